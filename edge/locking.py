"""Keeping a job to one process at a time. The lock goes with the process, however that ends."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def exclusive_lock(path: Path, taken: Exception) -> Iterator[None]:
    """Hold the lock file for the block, or raise `taken` at once."""
    with path.open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise taken from None
        yield


@contextmanager
def waiting_for(folder: Path, patience_s: float, too_long: Exception) -> Iterator[None]:
    """Hold the lock of a folder for the block, once others have let it go. After `patience_s`, raise `too_long`."""
    descriptor, deadline_s = os.open(folder, os.O_RDONLY), time.monotonic() + patience_s
    try:
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline_s:
                    raise too_long from None
                time.sleep(0.002)
        yield
    finally:
        fcntl.flock(descriptor, fcntl.LOCK_UN)  # A child that was forked meanwhile shares the descriptor.
        os.close(descriptor)
