"""What the operating system knows of the time."""

import ctypes
import time
from datetime import UTC, date, datetime
from pathlib import Path

_SYNCHRONIZED = Path("/run/systemd/timesync/synchronized")
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_TIME_ERROR = 5
_TIMEX_BYTES = 512


def has_time_source() -> bool:
    """systemd-timesyncd leaves a file. chrony and ntpd tell only the kernel, which a zeroed `adjtimex` asks."""
    if _SYNCHRONIZED.exists():
        return True
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    return adjtimex is not None and 0 <= adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR


class SystemClock:
    earliest_year = 2025
    """A clock that shows an earlier one has never been set."""

    def now(self) -> datetime:
        return datetime.now().astimezone()

    def uptime_s(self) -> float:
        return time.clock_gettime(time.CLOCK_BOOTTIME)

    def boot(self) -> str:
        return _BOOT_ID.read_text().strip()

    def synchronized(self) -> bool:
        return has_time_source()


class SetClock(SystemClock):
    """A clock that stands at eight in the morning of a chosen day, to replay a study."""

    earliest_year = 1

    def __init__(self) -> None:
        self.go_to(date.today())

    def go_to(self, day: date) -> None:
        self._now = datetime(day.year, day.month, day.day, 8, tzinfo=UTC)

    def now(self) -> datetime:
        return self._now

    def uptime_s(self) -> float:
        return (self._now - datetime.min.replace(tzinfo=UTC)).total_seconds()

    def boot(self) -> str:
        return "replay"

    def synchronized(self) -> bool:
        return True
