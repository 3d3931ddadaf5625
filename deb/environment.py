"""One virtual environment that serves both of Debian's Pythons, laid out on any computer for either architecture."""

import filecmp
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from deb.archive import MACHINES, PYTHONS, unpack

PROJECT = Path(__file__).parents[1]
WORK = PROJECT / "build/package"
HOME = "/opt/glucoedge/package"

_TOOLS = Path(sys.executable).parent
_PINS = PROJECT / "constraints.txt"
_COMMAND = f"""#!{HOME}/bin/python
from edge.cli.main import main

if __name__ == "__main__":
    main()
"""


def build_wheel() -> Path:
    shutil.rmtree(folder := WORK / "wheel", ignore_errors=True)
    subprocess.run([_TOOLS / "uv", "build", "--quiet", "--wheel", "--out-dir", folder, PROJECT], check=True)
    return next(folder.glob("*.whl"))


def lay_out(home: Path, wheel: Path, architecture: str) -> None:
    """Python looks in lib/pythonX.Y for its own version, so the same files go on working after Debian is upgraded."""
    (home / "bin").mkdir(parents=True)
    (home / "pyvenv.cfg").write_text("home = /usr/bin\ninclude-system-site-packages = false\n")
    (home / "bin/python").symlink_to("/usr/bin/python3")
    (home / "bin/glucoedge").write_text(_COMMAND)
    (home / "bin/glucoedge").chmod(0o755)
    libraries = []
    for suite, python in PYTHONS.items():
        libraries.append(library := home / f"lib/python{python}/site-packages")
        _install_wheels(library, wheel, python, architecture)
        _compile_spidev(library, suite, architecture)
    _link_identical_files(*libraries)


def _install_wheels(library: Path, wheel: Path, python: str, architecture: str) -> None:
    """uv, unlike pip, chooses the dependencies for the target's Python and not for its own."""
    # Debian 12 has glibc 2.36.
    target = ["--python-version", python, "--python-platform", f"{MACHINES[architecture]}-manylinux_2_36"]
    options = ["--quiet", "--only-binary=:all:", "--link-mode=copy", "--python", sys.executable, "-c", str(_PINS)]
    subprocess.run(
        [_TOOLS / "uv", "pip", "install", *options, *target, "--target", library, wheel, "gpiod"], check=True
    )
    for unused in [library / "bin", *library.glob("scipy/**/tests")]:
        shutil.rmtree(unused)
    # These name the computer that built the package.
    for path in [library / ".lock", *library.glob("*/direct_url.json"), *library.glob("*/uv_cache.json")]:
        path.unlink(missing_ok=True)


def _compile_spidev(library: Path, suite: str, architecture: str) -> None:
    """It is one C file, and has no wheels."""
    source, python, triplet = _spidev_source(), PYTHONS[suite], f"{MACHINES[architecture]}-linux-gnu"
    headers = unpack(suite, architecture, [f"libpython{python}-dev"], WORK / f"headers-{suite}-{architecture}")
    module = library / f"spidev.cpython-{python.replace('.', '')}-{triplet}.so"
    includes = [f"-I{headers}/usr/include/python{python}", f"-I{headers}/usr/include"]
    options = ["-shared", "-fPIC", "-O2", "-s", "-DNDEBUG", "-fstack-protector-strong", "-Wl,-z,relro"]
    subprocess.run([f"{triplet}-gcc", *options, *includes, "spidev_module.c", "-o", module], cwd=source, check=True)
    (record := library / f"{source.name}.dist-info").mkdir()
    shutil.copy(source / "PKG-INFO", record / "METADATA")
    shutil.copy(source / "LICENSE", record)


def _spidev_source() -> Path:
    pin = next(line for line in _PINS.read_text().split() if line.startswith("spidev=="))
    if not (source := WORK / pin.replace("==", "-")).exists():
        download = [_TOOLS / "pip", "download", "--quiet", "--no-deps", "--no-binary=spidev", "--dest", WORK, pin]
        subprocess.run(list(map(str, download)), check=True)
        with tarfile.open(f"{source}.tar.gz") as archive:
            (folder := WORK / "spidev.partial").mkdir(exist_ok=True)
            for name in ("spidev_module.c", "PKG-INFO", "LICENSE"):
                content = archive.extractfile(f"{source.name}/{name}")
                assert content
                (folder / name).write_bytes(content.read())
        folder.rename(source)
    return source


def _link_identical_files(first: Path, second: Path) -> None:
    """Most files are the same for both Pythons, and a hard link stores them once."""
    for path in list(second.rglob("*")):
        twin = first / path.relative_to(second)
        if path.is_file() and twin.is_file() and filecmp.cmp(path, twin, shallow=False):
            path.unlink()
            os.link(twin, path)
