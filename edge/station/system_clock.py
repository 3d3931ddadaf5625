"""What the operating system knows of the time."""

import ctypes
import time
from datetime import datetime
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
    def now(self) -> datetime:
        return datetime.now().astimezone()

    def uptime_s(self) -> float:
        return time.clock_gettime(time.CLOCK_BOOTTIME)

    def boot(self) -> str:
        return _BOOT_ID.read_text().strip()

    def synchronized(self) -> bool:
        return has_time_source()
