# shellcheck shell=sh
# The steps that install.sh and the Debian package's scripts share. With $root, they only lay files out under it.

root=${root-${DPKG_ROOT:-}}
home=$root/opt/glucoedge
data=$root/var/lib/glucoedge

fail() {
    echo "Error: $1" >&2
    exit "${2:-1}"
}

refuse_32_bits() {
    [ "$(getconf LONG_BIT)" = 64 ] ||
        fail "This is a 32-bit system ($(dpkg --print-architecture 2>/dev/null || uname -m)), for which there is no \
LiteRT; put the 64-bit Raspberry Pi OS or Debian on the card. A Pi 3, 4, 5 or Zero 2 can run it."
}

systemd_runs() {
    [ -z "$root" ] && [ -d /run/systemd/system ]
}

as_service() (
    cd /
    [ "$root" ] || set -- runuser -u glucoedge -- env HOME="$data" "$@"
    "$@"
)

add_users() {
    [ -z "$root" ] || return 0
    for group in spi gpio dialout; do
        groupadd --system --force "$group"
    done
    id glucoedge >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir "$data" --shell /usr/sbin/nologin glucoedge
    usermod --append --groups spi,gpio,dialout glucoedge
    id glucoedge-kiosk >/dev/null 2>&1 ||
        useradd --system --user-group --create-home --shell /usr/sbin/nologin glucoedge-kiosk
}

# make_data_folder FIRST_SETTINGS
make_data_folder() {
    install -d "$root/var/lib"
    install -d -m 700 "$data"
    [ -e "$data/settings.yaml" ] || install -m 600 "$1" "$data/settings.yaml"
    [ "$root" ] || chown -R -H glucoedge: "$data"
}

# The installed release makes the backup, because a newer one would first change the records to its own format.
# Where that release was removed, the folder is copied as it is.
back_up_first() {
    [ -e "$data/station.db" ] || return 0
    saved=$data/before-upgrade/glucoedge-$(date +%F-%H%M%S)
    while [ -e "$saved.zip" ] || [ -e "$saved.tar" ]; do saved=${saved}_; done
    if [ -x "$home/current/bin/glucoedge" ]; then
        as_service mkdir -p -m 700 "$data/before-upgrade" &&
            as_service "$home/current/bin/glucoedge" backup "$saved.zip" --data "$data"
    elif (umask 077 && mkdir -p "$data/before-upgrade" &&
        tar -C "$data" --exclude='./before-*' --exclude=./backups -cf "$saved.tar" .) && sync "$saved.tar"; then
        echo "Saved a copy of the station's folder in $saved.tar."
    else
        rm -f "$saved.tar"
        return 1
    fi
}

# records_open ENVIRONMENT: opening brings them to the new format in one transaction, or leaves them as they were.
records_open() {
    [ ! -e "$data/station.db" ] || as_service "$1/bin/glucoedge" status --data "$data" >/dev/null
}

# make_current NAME: the units and the command run whatever $home/current points to.
make_current() {
    sync -f "$home/$1"
    ln -sfn "$1" "$home/next"
    mv -T "$home/next" "$home/current"
    sync -f "$home"
}

# Chromium reads policies only from /etc. This link leads into a folder that the kiosk's user alone can read, so other
# users' browsers stay as they are.
link_browser_policy() {
    install -d "$root/etc/chromium/policies/managed"
    ln -sfn /run/glucoedge-kiosk/policy.json "$root/etc/chromium/policies/managed/glucoedge.json"
}

reload_system() {
    systemctl daemon-reload
    systemctl restart systemd-journald.service && journalctl --flush || true
    # A container has no udev.
    udevadm control --reload && udevadm trigger -s spidev -s gpio -s tty || true
}

# Without polkit, logind refuses to let the kiosk change to another console, and the station would have no shell.
has_polkit() {
    [ -x "$root/usr/lib/polkit-1/polkitd" ]
}

# start_kiosk INSTALLER_PID: the kiosk takes the first console. That would hang up on an installer that was typed there,
# so it waits for the installer to end.
start_kiosk() {
    if ! has_polkit && systemctl --quiet is-enabled glucoedge-kiosk.service; then
        echo "Warning: Ctrl+Alt+F2 cannot lead from the kiosk to a shell; run 'sudo apt install polkitd'." >&2
    fi
    if systemctl --quiet is-active glucoedge-kiosk.service; then
        systemctl restart glucoedge-kiosk.service
    elif systemctl --quiet is-enabled glucoedge-kiosk.service; then
        systemd-run --quiet --collect sh -c "tail --pid=$1 -f /dev/null; sleep 5; systemctl start glucoedge-kiosk.service"
        echo "The kiosk is about to take the screen. Ctrl+Alt+F2 leads to a shell, and Ctrl+Alt+F1 back."
    fi
}
