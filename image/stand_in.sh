#!/usr/bin/env bash
# Makes the image NAME, a stand-in for python:slim where no container registry can be reached:
# a minimal Debian with its own Python. Usage: stand_in.sh NAME
set -euo pipefail
name=$1
if buildah inspect --type image "$name" >/dev/null 2>&1; then exit; fi

# shellcheck disable=SC2016
read -r mirror suite < <(
  apt-get indextargets --format '$(REPO_URI) $(CODENAME)' 'Label: Debian' 'Component: main' |
    grep -v -- '-[a-z]*$'
) || { echo "apt knows no Debian mirror: run apt-get update, or give BASE" >&2; exit 1; }

container=$(buildah from scratch)
trap 'buildah rm "$container" >/dev/null' EXIT
root=$(buildah mount "$container")
echo "Making $name from Debian $suite."
debootstrap --variant=minbase --include=ca-certificates,python3-venv,python-is-python3 \
  "$suite" "$root" "$mirror" | { grep -v '^I: ' || true; }
# These tell of this machine and its mirror.
rm -rf "$root"/{etc/apt/sources.list,etc/hostname,etc/resolv.conf,var/lib/apt/lists,var/cache/apt,var/log/bootstrap.log}
buildah config --env PATH=/usr/local/bin:/usr/local/sbin:/usr/sbin:/usr/bin:/sbin:/bin --env LANG=C.UTF-8 "$container"
buildah commit --quiet "$container" "$name"
