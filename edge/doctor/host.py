"""Checks of the computer, which need no sensor."""

import os
import platform
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from afe4490.links import pi
from afe4490.links.port import usb_ports
from edge.clock.system_clock import has_time_source
from edge.doctor import Check, verdict
from edge.errors import GlucoedgeError

_DAY_S = 86_400
_LEAST_FREE_MB = 100


def check_host(data: Path) -> Iterator[Check]:
    yield _runtime()
    yield _clock()
    yield _storage(data)


def _runtime() -> Check:
    try:
        from edge.models import interpreter
    except GlucoedgeError as error:
        return Check("runtime", False, error.message)
    library = vars(interpreter)["Interpreter"].__module__.partition(".")[0]
    return Check("runtime", True, f"{library} loads under Python {platform.python_version()} on {platform.machine()}.")


def _clock() -> Check:
    """A Pi with no battery or network wakes in the past, which would stretch every calibration's 90 days."""
    now = f"It is {time.strftime('%Y-%m-%d %H:%M %Z')}"
    if time.time() < Path(__file__).stat().st_mtime - _DAY_S:
        fix = "connect to a network, or run 'sudo timedatectl set-time' with the date and time"
        return Check("clock", False, f"{now}, before this program was installed; {fix}.")
    if has_time_source():
        return Check("clock", True, f"{now}, from a time server.")
    return Check("clock", True, f"{now}, with no time server; a station needs 'glucoedge clock confirm YYYY-MM-DD'.")


def _storage(data: Path) -> Check:
    folder = next(path for path in (data.absolute(), *data.absolute().parents) if os.path.lexists(path))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        return Check("storage", False, f"{folder} is not a folder that you can write to; give another with --data.")
    free_mb = shutil.disk_usage(folder).free // 10**6
    return verdict(
        "storage", free_mb >= _LEAST_FREE_MB, f"{data} has {free_mb:,} MB free", f"free at least {_LEAST_FREE_MB} MB"
    )


def likely_devices() -> list[str]:
    """URLs worth trying, from names and USB IDs alone: nothing is opened."""
    kinds = {(0x2047, 0x0300): "evm", (0x2E8A, 0x0005): "bridge"}
    urls = ["spi://0.0?ready=25"] if (pi.DEVICES / "spidev0.0").exists() else []
    return urls + [f"{kinds.get((port.vid or 0, port.pid or 0), 'openview')}://{port.device}" for port in usb_ports()]
