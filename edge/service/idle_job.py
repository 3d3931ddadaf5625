"""The one loop of the daemon's background jobs: when to look, how to back off, and how to give way to a visit."""

import random
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from threading import Event, Thread

from edge.service.errors import log_failure
from edge.station.station import Station

LONGEST_WAIT_S = 900.0
_WATCH_EVERY_S = 0.05


class IdleJob(ABC):
    """Work that the daemon looks for again and again. Each job has a thread, so that none can hold up another.

    `in_use` says whether anyone is at the kiosk.
    """

    name: str
    """For the log."""
    every_s: float
    first_after_s: float | None = None
    """Left out, it is `every_s`."""
    retry_s: float | None = None
    """The wait after a failure. Left out, `every_s` doubles with each failure in a row, up to `LONGEST_WAIT_S`."""
    waits_for_visits = True

    def __init__(self, station: Station, in_use: Callable[[], bool], look_every_s: float | None = None) -> None:
        self.station, self.in_use, self.every_s = station, in_use, look_every_s or self.every_s
        self.stopping, self.failures, self._failed = Event(), 0, False
        self._woken, self._wait_s = Event(), self.every_s if self.first_after_s is None else self.first_after_s
        self._thread = Thread(target=self._run, name=self.name, daemon=True)

    @abstractmethod
    def look(self) -> None:
        """Do what is due. A look that neither raises nor calls `back_off` ends the run of failures."""

    def open(self) -> None:
        self._thread.start()

    def close(self, patience_s: float = 10) -> None:
        self.stopping.set()
        self._woken.set()
        self._thread.join(patience_s)

    def soon(self) -> None:
        """Look now, whatever has failed."""
        self.failures = 0
        self._woken.set()

    def back_off(self, at_least_s: float = 0) -> None:
        """Wait longer before the next look: unevenly, or stations that lost the network together would return so."""
        self.failures, self._failed = min(self.failures + 1, 20), True
        doubled_s = min(self.every_s * 2**self.failures, LONGEST_WAIT_S) * random.uniform(0.75, 1)
        self._wait_s = max(self.retry_s or doubled_s, at_least_s)

    def must_give_way(self) -> bool:
        return self.stopping.is_set() or self.in_use()

    def run_child(self, module: str, *given: object, to_the_end: bool = False) -> int | None:
        """Run a module in a child process, and return its status, or None if it gave way to a visit or to closing.

        The child is killed, not paused: a paused one could hold the database's lock, and would keep its memory. Its
        standard input closes if the daemon dies. With `to_the_end`, a visit does not end it.
        """
        command = [sys.executable, "-P", "-m", module, *map(str, given)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as child:
            while child.poll() is None:
                if self.stopping.wait(_WATCH_EVERY_S) or (not to_the_end and self.must_give_way()):
                    child.kill()
                    return None
        return child.returncode

    def _run(self) -> None:
        while True:
            if self._woken.wait(self._wait_s):
                self._woken.clear()
            if self.stopping.is_set():
                return
            self._wait_s, self._failed = self.every_s, False
            try:
                if self.waits_for_visits and self.in_use():
                    continue
                self.look()
            except Exception as error:  # noqa: BLE001  It is tried again.
                log_failure(self.name, error)
                self.back_off()
            if not self._failed:
                self.failures = 0
