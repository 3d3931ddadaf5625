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

here=$(cd "$(dirname "$0")" && pwd)
project=$(dirname "$here")
root="" wheels="" kiosk=""
# shellcheck source=systemd/steps.sh
. "$here/steps.sh"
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
    fail "The kiosk needs a browser; run 'sudo apt install cage chromium polkitd fonts-noto-cjk' first."
fi

home=$root/opt/glucoedge
data=$root/var/lib/glucoedge
refuse_32_bits
[[ ! -d $home/package ]] ||
    fail "The Debian package runs this station; upgrade with a newer one, or run 'sudo apt remove glucoedge' first."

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

add_users
make_data_folder "$here/settings.yaml"
back_up_first ||
    fail "The station could not be backed up, so nothing was changed; mend what the message above names, and try again."
records_open "$release" || fail "The new release cannot open this station, so the old one stays; see the message above."

install -D -m 644 -t "$root/etc/systemd/system" "$here/glucoedge.service" "$here/glucoedge-kiosk.service"
install -D -m 644 -t "$root/etc/systemd/journald.conf.d" "$here/60-glucoedge-journal.conf"
install -D -m 644 -t "$root/etc/udev/rules.d" "$here/70-glucoedge.rules" "$here/71-glucoedge-sticks.rules"
install -D -m 755 -t "$root/usr/local/bin" "$here/glucoedge"
install -m 755 -t "$release/bin" "$here/glucoedge-kiosk"
link_browser_policy
make_current "$(basename "$release")"

if [[ ! $root ]]; then
    reload_system
    systemctl enable glucoedge.service ${kiosk:+glucoedge-kiosk.service}
    systemctl restart glucoedge.service || fail "The station did not start; see 'journalctl -u glucoedge'."
    start_kiosk $$
fi
for old in "$home"/release-*; do
    [[ $old -ef $release ]] || rm -rf "$old"
done
echo "Installed. The settings are in $data/settings.yaml. Set a new station up on its screen, or run 'glucoedge operators add NAME'."
