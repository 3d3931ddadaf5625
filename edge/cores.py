"""Keeps the loading of models off the core on which the sensor is read.

Real-time priority lets the reader interrupt any work but a stall of the core itself. A virtual machine's core stalls
for milliseconds whenever it touches memory that its host has yet to provide, and a large model touches hundreds of
megabytes as it loads. So the reader keeps to the last core, and models load on the others.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def _allowed() -> set[int]:
    """The cores of the calling thread, or none where the system does not tell."""
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()


def _threads() -> set[int]:
    with suppress(OSError):
        return set(map(int, os.listdir("/proc/self/task")))  # noqa: PTH208  Only the names are wanted.
    return set()


def keep_to_the_sensors_core() -> None:
    if cores := _allowed():
        with suppress(OSError):
            os.sched_setaffinity(0, {max(cores)})


@contextmanager
def off_the_sensors_core() -> Iterator[None]:
    """Keep the calling thread off it for a while. Threads that it starts meanwhile get every core afterwards too."""
    cores, before = _allowed(), _threads()
    if len(cores) < 2 or not before:
        yield
        return
    others = cores - {max(cores)}
    with suppress(OSError):
        os.sched_setaffinity(0, others)
    try:
        yield
    finally:
        for thread in {0} | _threads() - before:
            with suppress(OSError):  # It may have ended.
                if os.sched_getaffinity(thread) == others:
                    os.sched_setaffinity(thread, cores)
