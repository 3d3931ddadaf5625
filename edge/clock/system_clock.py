"""What the operating system knows of the time."""

import ctypes
import struct
import time
from datetime import UTC, date, datetime
from pathlib import Path

_SYNCHRONIZED = Path("/run/systemd/timesync/synchronized")
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_TIMEX_BYTES = 512
_TIMEX_START = struct.Struct("Illl")
"""The fields of `struct timex` up to the error bound: modes, offset, freq and maxerror."""
_UNKNOWN_ERROR_US = 16_000_000


def has_time_source() -> bool:
    """systemd-timesyncd leaves a file. chrony and ntpd tell only the kernel, which a zeroed `adjtimex` asks.

    The kernel's error bound is read, and not its unsynchronized flag, which chrony clears only with `rtcsync`. The
    bound is back at its limit after about 9 hours with no server, so the station's clock remembers the answer.
    """
    if _SYNCHRONIZED.exists():
        return True
    adjtimex, timex = getattr(ctypes.CDLL(None), "adjtimex", None), ctypes.create_string_buffer(_TIMEX_BYTES)
    return adjtimex is not None and adjtimex(timex) >= 0 and _TIMEX_START.unpack_from(timex)[-1] < _UNKNOWN_ERROR_US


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
