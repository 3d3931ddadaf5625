"""The guest's second disk: the package, release 0.1, and the test's own programs."""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from deb.__main__ import package_path
from deb.archive import PYTHONS
from deb.environment import HOME, PROJECT
from tests.debian_python import debian_python

RELEASED = "baa7694"
_OURS = ("afe4490", "converter", "edge", "glucoedge_moved", "hw_sim", "glucoedge-*")


def _run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, **options)


def make_supplies(suite, folder):
    """What would take long under emulation is done here: compiling bytecode, and unpacking release 0.1's libraries."""
    shutil.rmtree(tree := folder / "supplies", ignore_errors=True)
    (tree / "released").mkdir(parents=True)
    for name in ("agent.py", "live_days.py", "text_board.py", "python_with_libraries"):
        shutil.copy(Path(__file__).with_name(name), tree)
    shutil.copy(package_path("amd64"), tree / "glucoedge.deb")
    _foreign_package(tree)

    _run("dpkg-deb", "--extract", package_path("amd64"), unpacked := tree / "unpacked")
    library = unpacked / HOME[1:] / f"lib/python{PYTHONS[suite]}/site-packages"
    python = debian_python(suite, "amd64", unpacked)
    _run(python, "-m", "compileall", "-q", "-x", "/tests/", "-s", unpacked, "-p", "/", library)
    with tarfile.open(tree / "bytecode.tar", "w") as archive:
        for cache in library.rglob("__pycache__"):
            archive.add(cache, cache.relative_to(unpacked))
    _run(python, "-P", "-m", "edge", "cohort", "--out", tree / "study", "--people", 1, "--rounds", 12)

    library.rename(tree / "libraries")
    shutil.rmtree(unpacked)
    for ours in [path for name in _OURS for path in (tree / "libraries").glob(name)]:
        shutil.rmtree(ours)
    _run("git", "archive", "--output", tree / "released.tar", RELEASED, cwd=PROJECT)
    _run("tar", "-xf", tree / "released.tar", "-C", tree / "released")
    uv = Path(sys.executable).with_name("uv")
    _run(uv, "build", "--quiet", "--wheel", "--out-dir", tree / "wheels", tree / "released")
    (tree / "released/constraints.txt").write_text("")  # It gets today's libraries.

    _run("chmod", "-R", "a+rX", tree)
    _run("mke2fs", "-q", "-F", "-t", "ext4", "-d", tree, folder / "supplies.raw", "1G")
    shutil.rmtree(tree)


def _foreign_package(tree):
    """The arm64 package's control files alone, since it is to be refused before anything is unpacked."""
    (empty := tree / "empty").mkdir()
    _run("dpkg-deb", "--control", package_path("arm64"), empty / "DEBIAN")
    _run("dpkg-deb", "--root-owner-group", "--build", empty, tree / "foreign.deb")
