"""Unpacks Debian's packages for any release and architecture into a folder, and installs nothing."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

PYTHONS = {"bookworm": "3.11", "trixie": "3.13"}
"""Debian 12 and 13, which Raspberry Pi OS 12 and 13 are built on."""
MACHINES = {"arm64": "aarch64", "amd64": "x86_64"}

_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def mirror() -> str:
    """The one that this computer's apt uses, unless DEBIAN_MIRROR names another."""
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    found = os.environ.get("DEBIAN_MIRROR") or subprocess.check_output(query, text=True)
    if not found:
        raise SystemExit("No Debian mirror is known; run 'sudo apt-get update', or set DEBIAN_MIRROR to its address.")
    return found.split()[0]


def unpack(suite: str, architecture: str, names: Sequence[str], tree: Path, dependencies: bool = False) -> Path:
    """Return `tree`. One that is already there is taken as it is."""
    if tree.exists():
        return tree
    work = tree.with_name(f"{tree.name}.apt").absolute()
    shutil.rmtree(work, ignore_errors=True)
    for folder in ("lists/partial", "archives/partial", "none"):
        (work / folder).mkdir(parents=True)
    (work / "status").touch()
    (work / "sources.list").write_text(f"deb [signed-by={_KEYRING}] {mirror()} {suite} main\n")
    settings = {
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "APT::Install-Recommends": "false",
        "APT::Sandbox::User": "root",
        "Acquire::Languages": "none",
        "Dir::Cache": work,
        "Dir::Etc::SourceList": work / "sources.list",
        "Dir::Etc::SourceParts": work / "none",
        "Dir::State": work,
        "Dir::State::status": work / "status",
    }
    apt = ["apt-get", "-qq", "--yes", *(f"-o={key}={value}" for key, value in settings.items())]
    subprocess.run([*apt, "update", "--error-on=any"], check=True)
    fetch = ["install", "--download-only"] if dependencies else ["download"]
    subprocess.run([*apt, *fetch, *names], cwd=work / "archives", check=True)
    for package in (work / "archives").glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, work / "tree"], check=True)
    (work / "tree").rename(tree)
    shutil.rmtree(work)
    return tree
