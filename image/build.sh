#!/usr/bin/env bash
# Builds the Dockerfile as the image NAME with buildah, which needs no daemon.
# Usage: build.sh NAME [BASE]. Without BASE, the base image is a stand-in.
set -euo pipefail
cd "$(dirname "$0")/.."
name=$1 base=${2:-}

if ((EUID)) || ! command -v buildah >/dev/null || ! command -v debootstrap >/dev/null; then
  echo "make image needs root, and: apt-get install buildah debootstrap" >&2
  exit 1
fi
if [[ -z $base ]]; then
  base=localhost/trackmean-stand-in
  image/stand_in.sh "$base"
fi

# What pip needs to get out of this machine is mounted for the build, so no layer holds it.
lent=$(mktemp -d)
trap 'rm -r "$lent"' EXIT
mounts=(--volume "$lent:/etc/xdg/pip:ro")
if [[ ${PIP_CERT:-} ]]; then
  cp "$PIP_CERT" "$lent/cert.pem"
  printf '[global]\ncert = /etc/xdg/pip/cert.pem\n' >"$lent/pip.conf"
fi
if [[ ${PIP_CONFIG_FILE:-} ]]; then
  mounts+=(--volume "$(realpath "$PIP_CONFIG_FILE"):/etc/pip.conf:ro")
fi

# Or each build would leave a gigabyte behind.
if buildah inspect --type image "$name" >/dev/null 2>&1; then buildah rmi "$name"; fi
# The OCI format has no HEALTHCHECK.
buildah bud --isolation chroot --format docker --build-arg "BASE=$base" \
  "${mounts[@]}" --tag "$name" .
