"""Telling systemd that the daemon is ready, that it is still working, or why it stopped."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

STOPPED = "Stopped: "
"""Before an error's code in the service's status, which the kiosk's screen reads."""


def notify(*lines: str) -> None:
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, suppress(OSError):
        sender.setblocking(False)
        sender.sendto("\n".join(lines).encode(), "\0" + address[1:] if address.startswith("@") else address)


@contextmanager
def reporting_failure() -> Iterator[None]:
    """Any user may read the status, so it gets the error's code alone."""
    try:
        yield
    except Exception as error:
        if os.environ.get("NOTIFY_SOCKET"):
            code = getattr(error, "code", type(error).__name__)
            logging.getLogger("glucoedge").error("The daemon stopped: %s", code)
            notify(f"STATUS={STOPPED}{code}")
        raise


async def feed_watchdog(ticks: Callable[[], int]) -> None:
    """Running here shows that the web loop turns, and `ticks` that the sensor's loop does."""
    limit_us, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not limit_us.isdecimal() or not int(limit_us) or os.environ.get("WATCHDOG_PID", pid) != pid:
        return
    last = None
    while True:
        if (now := ticks()) != last:
            notify("WATCHDOG=1")
        last = now
        # Twice as often as systemd asks, so that one look that finds no progress is not yet fatal.
        await asyncio.sleep(int(limit_us) / 4e6)
