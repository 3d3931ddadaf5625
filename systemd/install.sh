#!/usr/bin/env bash
# Installs or upgrades a station from this checkout. Running it again is safe: records and settings are kept.
#
#   sudo systemd/install.sh [--kiosk] [--wheels DIR] [--root DIR]
#
#   --kiosk       also show the kiosk page on the attached screen (needs cage and chromium)
#   --wheels DIR  take every package from this folder, with no network (see docs/install.md)
#   --root DIR    only lay the files out under DIR, as for an image; no user is made and nothing is started
set -euo pipefail
umask 022

fail() {
    echo "Error: $1" >&2
    exit "${2:-1}"
}

here=$(cd "$(dirname "$0")" && pwd)
project=$(dirname "$here")
root="" wheels="" kiosk=""
while (($#)); do
    case $1 in
    --kiosk) kiosk=yes ;;
    --wheels | --root)
        [[ -d ${2:-} ]] || fail "$1 needs a folder that exists; check the path." 2
        if [[ $1 == --root ]]; then root=$(realpath "$2"); else wheels=$(realpath "$2"); fi
        shift
        ;;
    *) fail "There is no option $1; use --kiosk, --wheels DIR or --root DIR." 2 ;;
    esac
    shift
done
[[ $root || $EUID == 0 ]] || fail "This changes the system; run it with sudo." 2
if [[ $kiosk && ! $root && ! (-x /usr/bin/cage && -x /usr/bin/chromium) ]]; then
    fail "The kiosk needs a browser; run 'sudo apt install cage chromium fonts-noto-cjk' first."
fi

home=$root/opt/glucoedge
data=$root/var/lib/glucoedge

# Each release gets an environment of its own, so that a failed upgrade leaves the running one as it was.
mkdir -p "$home"
release=$(mktemp -d "$home/release-XXXXXX")
chmod 755 "$release"
trap '[[ $release -ef $home/current ]] || rm -rf "$release"' EXIT
"${PYTHON:-python3}" -m venv "$release" || fail "Python cannot make an environment; run 'sudo apt install python3-venv'."
package=("${project}[pi]")
[[ $wheels ]] && package=(--no-index --find-links "$wheels" "glucoedge[pi]")
"$release/bin/pip" install --quiet -c "$project/constraints.txt" "${package[@]}" ||
    fail "The packages could not be installed, and nothing was changed; see pip's message above."

if [[ ! $root ]]; then
    for group in spi gpio dialout; do
        groupadd --system --force "$group"
    done
    id glucoedge &>/dev/null ||
        useradd --system --user-group --home-dir "$data" --shell /usr/sbin/nologin glucoedge
    usermod --append --groups spi,gpio,dialout glucoedge
    if [[ $kiosk ]] && ! id glucoedge-kiosk &>/dev/null; then
        useradd --system --user-group --create-home --shell /usr/sbin/nologin glucoedge-kiosk
    fi
fi

install -d "$root/var/lib"
install -d -m 700 "$data"
[[ -e $data/settings.yaml ]] || install -m 600 "$here/settings.yaml" "$data/settings.yaml"
as_service=()
if [[ ! $root ]]; then
    chown -R glucoedge: "$data"
    as_service=(runuser -u glucoedge --)
fi

# Opening the records brings them to the new format in one transaction, or fails and leaves them as they were.
if [[ -e $data/station.db ]]; then
    (cd / && "${as_service[@]}" "$release/bin/glucoedge" status --data "$data" >/dev/null) ||
        fail "The new release cannot open this station, so the old one stays; see the message above."
fi

install -D -m 644 -t "$root/etc/systemd/system" "$here/glucoedge.service" "$here/glucoedge-kiosk.service"
install -D -m 644 -t "$root/etc/udev/rules.d" "$here/70-glucoedge.rules"
[[ ! $kiosk ]] || install -m 644 -t "$root/etc/udev/rules.d" "$here/71-glucoedge-sticks.rules"
install -D -m 755 -t "$root/usr/local/bin" "$here/glucoedge"
sync -f "$release"
ln -sfn "$(basename "$release")" "$home/next"
mv -T "$home/next" "$home/current"
sync -f "$home"

if [[ ! $root ]]; then
    udevadm control --reload
    udevadm trigger --subsystem-match=spidev --subsystem-match=gpio --subsystem-match=tty
    systemctl daemon-reload
    systemctl enable glucoedge.service ${kiosk:+glucoedge-kiosk.service}
    systemctl restart glucoedge.service || fail "The station did not start; see 'journalctl -u glucoedge'."
    if systemctl --quiet is-enabled glucoedge-kiosk.service; then
        systemctl restart glucoedge-kiosk.service
    fi
fi
for old in "$home"/release-*; do
    [[ $old -ef $release ]] || rm -rf "$old"
done
echo "Installed. The settings are in $data/settings.yaml. Set a new station up on its screen, or run 'glucoedge operators add NAME'."
