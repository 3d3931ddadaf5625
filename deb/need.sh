#!/bin/sh
# Installs the Debian packages of the programs or files that are missing: need.sh PROGRAM:PACKAGE...
set -eu
if ! command -v apt-get >/dev/null; then
    echo "Error: This needs a Debian system, since it uses apt and dpkg." >&2
    exit 1
fi
missing=""
for need; do
    [ -e "${need%:*}" ] || PATH=$PATH:/usr/sbin command -v "${need%:*}" >/dev/null || missing="$missing ${need#*:}"
done
[ "$(id -u)" = 0 ] && sudo="" || sudo=sudo
if [ "$missing" ] || [ -z "$(apt-get indextargets)" ]; then
    $sudo apt-get update -qq
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
fi
