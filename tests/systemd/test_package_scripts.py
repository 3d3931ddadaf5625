"""The package's scripts on a folder, as DPKG_ROOT, with stand-ins for every program."""

import os
import subprocess
import tarfile
from pathlib import Path

import pytest

from deb.__main__ import FILES, maintainer_script

PROJECT = Path(__file__).parents[2]
_NEVER_REAL = ("systemctl", "systemd-run", "udevadm", "journalctl", "useradd", "usermod", "groupadd", "runuser", "sync")


def program(path, script):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


class System:
    def __init__(self, folder):
        self.root, self.tools, self.calls = folder / "root", folder / "tools", folder / "calls"
        self.home, self.data = self.root / "opt/glucoedge", self.root / "var/lib/glucoedge"
        self.root.mkdir()
        self.calls.touch()
        for name in _NEVER_REAL:
            program(self.tools / name, f'echo {name} "$@" >>{self.calls}')
        self.is_a("arm64", 64)

    def is_a(self, architecture, bits):
        program(self.tools / "dpkg", f"echo {architecture}")
        program(self.tools / "getconf", f"echo {bits}")

    def run(self, *command):
        environment = {"PATH": f"{self.tools}:{os.environ['PATH']}", "DPKG_ROOT": str(self.root)}
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    def script(self, name, action):
        return self.run("sh", "-c", maintainer_script(name, "arm64"), name, action)

    def unpack(self, opens_records=True):
        program(self.home / "package/bin/glucoedge", "true" if opens_records else "false")
        (self.home / "package/settings.yaml").write_text("name: new")

    def made_by_install_sh(self, backs_up=True):
        program(self.home / "release-1/bin/glucoedge", 'echo "by the old release" >"$2"' if backs_up else "false")
        (self.home / "current").symlink_to("release-1")
        self.data.mkdir(parents=True)
        (self.data / "station.db").write_text("records")
        (self.data / "settings.yaml").write_text("name: ours")
        program(self.root / "usr/local/bin/glucoedge", "old")
        program(units := self.root / "etc/systemd/system/glucoedge.service", "edited")
        (units.parent / "multi-user.target.wants").mkdir()
        (units.parent / "multi-user.target.wants/glucoedge.service").symlink_to("/etc/systemd/system/glucoedge.service")

    def enabled(self):
        return [line.split()[-1] for line in self.calls.read_text().splitlines() if " enable " in line]


@pytest.fixture
def system(tmp_path):
    return System(tmp_path)


def test_the_package_has_every_file_of_the_installer():
    assert {path.name for path in (PROJECT / "systemd").iterdir()} - set(FILES) == {"install.sh", "steps.sh"}


def test_a_32_bit_system_is_refused_by_name(system):
    system.is_a("armhf", 32)
    installer = system.run(PROJECT / "systemd/install.sh", "--root", system.root)
    for done in (system.script("preinst", "install"), installer):
        assert (done.returncode, "32-bit system (armhf)" in done.stderr) == (1, True)
    assert list(system.root.iterdir()) == []


def test_the_other_architectures_file_is_named(system):
    system.is_a("amd64", 64)
    done = system.script("preinst", "install")
    assert (done.returncode, "_amd64.deb" in done.stderr) == (1, True)


@pytest.mark.parametrize("missing", [None, "cage", "chromium", "polkitd"])
def test_a_first_install_has_a_kiosk_if_there_is_a_browser_and_a_way_to_a_shell(system, missing):
    for name, folder in {"cage": "usr/bin", "chromium": "usr/bin", "polkitd": "usr/lib/polkit-1"}.items():
        if name != missing:
            program(system.root / folder / name, "")
    assert system.script("preinst", "install").returncode == 0
    system.unpack()
    done = system.script("postinst", "configure")
    assert (done.returncode, "no kiosk" in done.stdout) == (0, bool(missing))
    assert system.enabled() == ["glucoedge.service", *["glucoedge-kiosk.service"] * (not missing)]
    assert (system.data.stat().st_mode & 0o777, (system.data / "settings.yaml").read_text()) == (0o700, "name: new")


def test_a_station_of_install_sh_is_backed_up_by_its_own_release_and_taken_over(system):
    system.made_by_install_sh()
    assert system.script("preinst", "install").returncode == 0
    assert [path.read_text() for path in system.data.glob("before-upgrade/*.zip")] == ["by the old release\n"]
    system.unpack()
    assert system.script("postinst", "configure").returncode == 0
    assert {path.name: path.resolve().name for path in system.home.iterdir()} == {
        "current": "package",
        "package": "package",
    }
    units = system.root / "etc/systemd/system"
    assert not (units / "glucoedge.service").exists()
    assert (units / "multi-user.target.wants/glucoedge.service").readlink() == Path("/", FILES["glucoedge.service"])
    assert "edited" in (system.root / "var/backups/glucoedge-install.sh/glucoedge.service").read_text()
    assert ((system.data / "settings.yaml").read_text(), system.enabled()) == ("name: ours", [])

    refused = system.run(PROJECT / "systemd/install.sh", "--root", system.root)
    assert (refused.returncode, "apt remove glucoedge" in refused.stderr) == (1, True)


def test_nothing_is_installed_without_a_backup(system):
    system.made_by_install_sh(backs_up=False)
    done = system.script("preinst", "install")
    assert (done.returncode, "nothing was changed" in done.stderr) == (1, True)


def test_the_old_release_stays_if_the_package_cannot_open_the_records_and_outlives_its_removal(system):
    system.made_by_install_sh()
    system.unpack(opens_records=False)
    assert system.script("postinst", "configure").returncode == 1
    assert system.script("prerm", "remove").returncode == 0
    assert (system.home / "current/bin/glucoedge").resolve() == system.home / "release-1/bin/glucoedge"
    assert (system.root / "etc/systemd/system/multi-user.target.wants/glucoedge.service").is_symlink()


def test_a_purge_keeps_the_records_and_the_next_install_copies_them_first(system):
    system.made_by_install_sh()
    system.unpack()
    for step in (("postinst", "configure"), ("prerm", "remove"), ("postrm", "remove"), ("postrm", "purge")):
        assert system.script(*step).returncode == 0
    assert [path for path in system.root.rglob("*") if path.is_symlink()] == []
    assert system.script("preinst", "install").returncode == 0
    with tarfile.open(*system.data.glob("before-upgrade/*.tar")) as copy:
        assert copy.extractfile("./station.db").read() == (system.data / "station.db").read_bytes() == b"records"


def test_damaged_records_do_not_keep_the_package_and_its_restore_command_away(system):
    system.data.mkdir(parents=True)
    (system.data / "station.db").touch()
    system.unpack(opens_records=False)
    done = system.script("postinst", "configure")
    assert (done.returncode, "do not open" in done.stderr, (system.home / "current").exists()) == (0, True, True)
