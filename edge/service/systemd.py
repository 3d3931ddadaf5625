"""Telling systemd that the daemon is ready, and that it is still working."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress


def notify(*lines: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, suppress(OSError):
        sender.setblocking(False)
        sender.sendto("\n".join(lines).encode(), "\0" + address[1:] if address.startswith("@") else address)


async def feed_watchdog(beats: Callable[[], int]) -> None:
    """Running here shows that the web loop turns, and `beats` that the sensor's loop does."""
    limit_us, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not limit_us.isdecimal() or not int(limit_us) or os.environ.get("WATCHDOG_PID", pid) != pid:
        return
    last = None
    while True:
        if (now := beats()) != last:
            notify("WATCHDOG=1")
        last = now
        # Twice as often as systemd asks, so that one look that finds no progress is not yet fatal.
        await asyncio.sleep(int(limit_us) / 4e6)
