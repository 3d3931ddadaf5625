#!/usr/bin/env bash
# Builds the guest's disk: a Debian with the package's dependencies and without glucoedge. It needs root.
#
#   tests/boot/make_image.sh SUITE FOLDER MIRROR  leaves vmlinuz, initrd.img and disk.raw in FOLDER
set -euo pipefail
suite=$1 folder=$2 tree=$2/tree
export DEBIAN_FRONTEND=noninteractive LC_ALL=C

mkdir -p "$folder"
rm -rf --one-file-system "$tree"
debootstrap --variant=minbase "$suite" "$tree" "$3"

# No package may start a service or talk to this computer's udev while it is put into the tree.
printf '#!/bin/sh\nexit 101\n' >"$tree/usr/sbin/policy-rc.d"
chmod +x "$tree/usr/sbin/policy-rc.d"
echo force-unsafe-io >"$tree/etc/dpkg/dpkg.cfg.d/building"
diverted=(/bin/systemctl /bin/udevadm)
[[ $suite == bookworm ]] || diverted=("${diverted[@]/#//usr}")
for program in "${diverted[@]}"; do
    chroot "$tree" dpkg-divert --local --rename --add "$program"
    ln -s true "$tree$program"
done
mkdir -p "$tree/etc/initramfs-tools/conf.d"
printf 'MODULES=list\nRESUME=none\n' >"$tree/etc/initramfs-tools/conf.d/guest"
chroot "$tree" apt-get install -y -qq --no-install-recommends -o Dpkg::Options::=--force-confold \
    systemd-sysv udev dbus libpam-systemd kmod login sudo procps e2fsprogs tzdata ca-certificates python3 python3-venv \
    cage chromium polkitd fonts-noto-cjk fonts-dejavu-core initramfs-tools zstd
for program in "${diverted[@]}"; do
    rm "$tree$program"
    chroot "$tree" dpkg-divert --local --rename --remove "$program"
done
printf 'virtio_pci\nvirtio_blk\next4\n' >>"$tree/etc/initramfs-tools/modules"
chroot "$tree" apt-get install -y -qq --no-install-recommends linux-image-amd64
chroot "$tree" apt-get clean
rm -r "$tree/usr/sbin/policy-rc.d" "$tree/etc/dpkg/dpkg.cfg.d/building" "$tree"/var/lib/apt/lists/*

echo station >"$tree/etc/hostname"
echo '127.0.0.1 localhost station' >"$tree/etc/hosts"
: >"$tree/etc/resolv.conf"
echo '/dev/vda / ext4 defaults,noatime 0 1' >"$tree/etc/fstab"
# As on Raspberry Pi OS: the journal is in memory, and the first user may use sudo.
mkdir -p "$tree/usr/lib/systemd/journald.conf.d"
printf '[Journal]\nStorage=volatile\n' >"$tree/usr/lib/systemd/journald.conf.d/40-rpi-volatile-storage.conf"
chroot "$tree" useradd --create-home --shell /bin/bash --groups sudo pi
chmod 700 "$tree/home/pi"
echo pi:raspberry | chroot "$tree" chpasswd
echo 'pi ALL=(ALL) NOPASSWD: ALL' >"$tree/etc/sudoers.d/010_pi-nopasswd"

# The test's way in. The agent itself comes on a second disk, so that changing it needs no new image.
cat >"$tree/etc/systemd/system/test-agent.service" <<'UNIT'
[Service]
ExecStartPre=-/usr/bin/mount --mkdir -o ro /dev/vdb /srv/test
ExecStart=/usr/bin/python3 /srv/test/agent.py
Restart=always
KillMode=process
UNIT
systemd=$tree/etc/systemd/system
mkdir -p "$systemd/multi-user.target.wants" "$systemd/getty.target.wants"
ln -s ../test-agent.service "$systemd/multi-user.target.wants/"
ln -sf /lib/systemd/system/getty@.service "$systemd/getty.target.wants/getty@tty1.service"

cp -L "$tree/vmlinuz" "$tree/initrd.img" "$folder"
mke2fs -q -F -t ext4 -d "$tree" "$folder/disk.new" 8G
mv "$folder/disk.new" "$folder/disk.raw"
rm -rf --one-file-system "$tree"
