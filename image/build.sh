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

# The environment wins over pip's files, as it does in pip.
pip_setting() {
  local variable=PIP_${1^^}
  printenv "${variable//-/_}" ||
    python3 -m pip config list | sed -nE "s/^(global|install)\.$1='(.*)'$/\2/p" | tail -n 1
}

# How this machine's pip reaches its index. It is mounted for the build, so no layer holds it.
lent=$(mktemp -d)
trap 'rm -r "$lent"' EXIT
{
  echo "[global]"
  for key in index-url trusted-host proxy; do
    if value=$(pip_setting $key) && [[ $value ]]; then echo "$key = $value"; fi
  done
  if value=$(pip_setting cert) && [[ $value ]]; then
    cp "$value" "$lent/cert.pem"
    echo "cert = /etc/xdg/pip/cert.pem"
  fi
} >"$lent/pip.conf"

# Or each build would leave a gigabyte behind.
if buildah inspect --type image "$name" >/dev/null 2>&1; then buildah rmi "$name"; fi
# The OCI format has no HEALTHCHECK.
buildah bud --isolation chroot --format docker --build-arg "BASE=$base" \
  --volume "$lent:/etc/xdg/pip:ro" --tag "$name" .
