"""Runs an unpacked glucoedge package under Debian's own Python, of any release and architecture."""

import platform
import shlex
from pathlib import Path

from deb.archive import MACHINES, PYTHONS, unpack
from deb.environment import HOME, PROJECT

_LOADERS = {"amd64": "ld-linux-x86-64.so.2", "arm64": "ld-linux-aarch64.so.1"}
_PI_4_CORE = """processor\t: {number}
BogoMIPS\t: 108.00
Features\t: fp asimd evtstrm crc32 cpuid
CPU implementer\t: 0x41
CPU architecture: 8
CPU variant\t: 0x0
CPU part\t: 0xd08
CPU revision\t: 3

"""


def debian_python(suite, architecture, unpacked):
    """A script that stands for that Python. It is `sys.executable` too, so child processes need no binfmt."""
    version, machine = PYTHONS[suite], MACHINES[architecture]
    root = PROJECT / f"build/python/{suite}-{architecture}"
    unpack(suite, architecture, [f"python{version}", "libstdc++6"], root, dependencies=True)
    script = root / "usr/bin/python"
    folders = [root / prefix / f"{machine}-linux-gnu" for prefix in ("lib", "usr/lib")]
    loader = next(path for folder in folders if (path := folder / _LOADERS[architecture]).exists())
    command = [loader, "--library-path", ":".join(map(str, folders)), "--argv0", script, f"{script}{version}"]
    if machine != platform.machine():
        _describe_a_pi(root)
        processor = "cortex-a72" if architecture == "arm64" else "max"
        command = [f"qemu-{machine}-static", "-L", root, "-cpu", processor, *command]
    library = Path(unpacked) / HOME[1:] / f"lib/python{version}/site-packages"
    settings = [
        "env",
        "-u",
        "PYTHONDONTWRITEBYTECODE",
        f"PYTHONHOME={root}/usr",
        f"PYTHONPATH={library}",
        "PYTHONNOUSERSITE=1",
    ]
    script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, [*settings, *command]))} "$@"\n')
    script.chmod(0o755)
    return script


def _describe_a_pi(root):
    """qemu looks for each file under `root` first. LiteRT reads these, and crashes on those of an x86 computer."""
    (root / "proc").mkdir(exist_ok=True)
    (root / "proc/cpuinfo").write_text("".join(_PI_4_CORE.format(number=number) for number in range(4)))
    (cpu := root / "sys/devices/system/cpu").mkdir(parents=True, exist_ok=True)
    for name, content in {"possible": "0-3", "present": "0-3", "online": "0-3", "kernel_max": "255"}.items():
        (cpu / name).write_text(f"{content}\n")
