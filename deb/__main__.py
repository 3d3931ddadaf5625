"""Puts the environment, the files of systemd/ and the maintainer scripts into dist/glucoedge_VERSION_ARCH.deb."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from deb.archive import MACHINES
from deb.environment import HOME, PROJECT, WORK, build_wheel, lay_out

VERSION = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["version"]
SCRIPTS = ("preinst", "postinst", "prerm", "postrm")
FILES = {
    "glucoedge": "usr/bin/glucoedge",
    "glucoedge-kiosk": f"{HOME[1:]}/bin/glucoedge-kiosk",
    "settings.yaml": f"{HOME[1:]}/settings.yaml",
    "glucoedge.service": "usr/lib/systemd/system/glucoedge.service",
    "glucoedge-kiosk.service": "usr/lib/systemd/system/glucoedge-kiosk.service",
    "60-glucoedge-journal.conf": "usr/lib/systemd/journald.conf.d/60-glucoedge-journal.conf",
    "70-glucoedge.rules": "usr/lib/udev/rules.d/70-glucoedge.rules",
    "71-glucoedge-sticks.rules": "usr/lib/udev/rules.d/71-glucoedge-sticks.rules",
}
"""Where each file of systemd/ goes."""


def package_path(architecture: str) -> Path:
    return PROJECT / f"dist/glucoedge_{VERSION}_{architecture}.deb"


def maintainer_script(name: str, architecture: str) -> str:
    """Each holds the steps that it shares with install.sh, since two of them run while the package's files are away."""
    steps, body = (PROJECT / "systemd/steps.sh").read_text(), (PROJECT / "deb" / name).read_text()
    return body.replace(". systemd/steps.sh\n", steps).replace("@ARCHITECTURE@", architecture)


def build(wheel: Path, architecture: str) -> Path:
    shutil.rmtree(tree := WORK / f"tree-{architecture}", ignore_errors=True)
    lay_out(tree / HOME[1:], wheel, architecture)
    for name, place in FILES.items():
        (tree / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(PROJECT / "systemd" / name, tree / place)
    shutil.copytree(PROJECT / "docs", tree / "usr/share/doc/glucoedge")
    for path in tree.rglob("*"):
        if not path.is_symlink():
            path.chmod(0o755 if path.is_dir() or path.stat().st_mode & 0o100 else 0o644)

    size_kb = subprocess.check_output(["du", "-sk", tree], text=True).split()[0]
    control = (PROJECT / "deb/control").read_text().format(version=VERSION, architecture=architecture, size_kb=size_kb)
    (folder := tree / "DEBIAN").mkdir()
    (folder / "control").write_text(control)
    (folder / "triggers").write_text("interest-noawait /usr/bin/python3\n")
    for name in SCRIPTS:
        (folder / name).write_text(maintainer_script(name, architecture))
        (folder / name).chmod(0o755)

    (package := package_path(architecture)).parent.mkdir(exist_ok=True)
    subprocess.run(["dpkg-deb", "--root-owner-group", "-Zzstd", "-z9", "--build", tree, package], check=True)
    shutil.rmtree(tree)
    return package


def main(architectures: list[str]) -> None:
    if unknown := set(architectures) - set(MACHINES):
        raise SystemExit(f"There is no package for {min(unknown)}: LiteRT needs a 64-bit system, arm64 or amd64.")
    os.umask(0o022)
    wheel = build_wheel()
    for architecture in architectures or MACHINES:
        package = build(wheel, architecture)
        print(f"{package.relative_to(PROJECT)}: {package.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main(sys.argv[1:])
