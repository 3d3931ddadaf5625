"""What someone who helps from afar needs to know of a station, with nothing about a person.

Each part names what it lets in, so a new setting or a stranger's line in the log is left out until it is listed here.
"""

import json
import platform
import re
import shutil
import subprocess
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import distributions, version
from pathlib import Path

from edge.doctor.host import check_host, likely_devices
from edge.errors import GlucoedgeError
from edge.settings import read_settings
from edge.station.station import Station
from edge.station.upkeep import health

_LOG_LINES = 2000
_UNITS = ("glucoedge.service", "glucoedge-kiosk.service")
_PLAIN_SETTINGS = {
    *("device", "unit", "language", "time_zone", "result_seconds", "allow_demo", "research", "learn", "battery_clock"),
    *("memory_budget_mb", "retention_days", "levels", "overdue_days"),
}
_OUR_LINE = re.compile(
    r"(INFO|WARNING|ERROR) .*|[\d:.]+ \[ERROR\] \[[\w/.-]+\.c:\d+\] .*|  File \"[^\"]+\", line \d+, in \S+"
)
"""The daemon's and the screen's own log, the compositor's errors, and the places in a trace but not its message."""
_KERNEL_LINE = re.compile(
    r"(?i)voltage|throttl|I/O error|out of memory|ext4-fs|fat-fs|mmc\d|spi\d|USB disconnect|ttyACM|ttyUSB"
)
_HOME = re.compile(r"/(home|media|run/media)/[^/\s]+")


def support_text(data: Path) -> str:
    """Write the support file's text. It works on a damaged station too: a part that fails gives its error's code."""
    parts: dict[str, Callable[[], Iterable[str]]] = {
        "System": _system,
        "Checks": lambda: _checks(data),
        "Settings": lambda: _settings(data),
        "Records": lambda: _records(data),
        "Services": _services,
        "Log": _log,
        "Kernel": _kernel,
        "Libraries": lambda: sorted(f"{each.name} {each.version}" for each in distributions()),
    }
    lines = ["glucoedge support file. It holds no names, IDs, readings or secrets."]
    for title, gather in parts.items():
        lines += ["", f"== {title}"]
        try:
            lines.extend(gather())
        except Exception as error:  # noqa: BLE001  Its text may quote what it tripped on.
            lines.append(f"failed: {error.code if isinstance(error, GlucoedgeError) else type(error).__name__}")
    return _HOME.sub(r"/\1/…", "\n".join(lines)) + "\n"


def _output(*command: str) -> list[str]:
    return subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=120).stdout.splitlines()


def _system() -> Iterator[str]:
    yield f"glucoedge {version('glucoedge')}, Python {platform.python_version()}"
    yield f"Linux {platform.release()} on {platform.machine()}"
    yield platform.freedesktop_os_release()["PRETTY_NAME"]
    for name in ("device-tree/model", "uptime", "loadavg"):
        if (path := Path("/proc", name)).exists():
            yield f"{path.name}: " + path.read_text().strip("\0\n")
    yield from Path("/proc/meminfo").read_text().splitlines()[:3]


def _checks(data: Path) -> Iterator[str]:
    yield from (f"{'ok' if each.passed else 'FAIL'} {each.name}: {each.detail}" for each in check_host(data))
    yield f"sensors in sight: {', '.join(likely_devices()) or 'none'}"


def _settings(data: Path) -> Iterator[str]:
    settings = read_settings(data)
    shown = settings.model_dump(mode="json", include=_PLAIN_SETTINGS)
    shown["device"] = settings.device and re.sub(r"(replay|faults)=[^&]*", r"\1=…", settings.device)
    shown |= {"upload": settings.upload and settings.upload.mode, "tls": bool(settings.listen.certificate)}
    yield from (f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in sorted(shown.items()))


def _records(data: Path) -> Iterator[str]:
    with Station(data, create=False, damaged_ok=True) as station:
        yield f"database: {station.database.path.stat().st_size} bytes, {len(station.database.problems())} problems"
        facts = health(station)
        yield from (f"{key}: {facts[key]}" for key in ("people", "rounds", "time_certain", "date_certain"))
        yield f"warnings: {', '.join(facts['warnings']) or 'none'}"
        if uploads := facts["uploads"]:
            yield f"uploads: {uploads['waiting']} waiting, {uploads['refused']} refused"
        yield f"bundles: {len(station.bundle_store.installed())} installed, {len(station.learned.installed())} learned"


def _services() -> list[str]:
    if not shutil.which("systemctl"):
        return ["There is no systemd."]
    return _output("systemctl", "show", "-p", "Id,UnitFileState,SubState,Result,NRestarts,StatusText", *_UNITS)


def _journal(*matches: str) -> Iterator[tuple[str, str, str]]:
    """The time, the sender and the message of each entry, over all boots."""
    if shutil.which("journalctl"):
        for line in _output("journalctl", "-q", "-o", "short-iso", "--no-hostname", "-n", str(_LOG_LINES), *matches):
            if entry := re.fullmatch(r"(\d\S+) ([^\s\[:]+)(?:\[\d+\])?: (.*)", line):
                yield entry[1], entry[2], entry[3]


def _log() -> Iterator[str]:
    matches = [word for unit in _UNITS for word in (f"_SYSTEMD_UNIT={unit}", "+", f"UNIT={unit}", "+")]
    left_out = 0
    for time, sender, message in _journal(*matches, "SYSLOG_IDENTIFIER=glucoedge-kiosk"):
        if sender == "systemd" or _OUR_LINE.fullmatch(message):
            yield f"{time} {sender}: {message}"
        else:
            left_out += 1
    yield f"Left out: {left_out} other lines."


def _kernel() -> Iterator[str]:
    return (f"{time} {message}" for time, _, message in _journal("_TRANSPORT=kernel") if _KERNEL_LINE.search(message))
