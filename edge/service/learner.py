"""The thread that starts training in a child process while the kiosk is idle, and ends it when a visit begins.

The child is killed, not paused: a paused one could hold the database's lock, and would keep its memory. Its finished
fits are on disk, so the next child goes on from there.
"""

import subprocess
import sys
from collections.abc import Callable
from threading import Event, Thread

from edge.measuring import learning_due, settling
from edge.measuring.pulse_history import site_fit
from edge.service.errors import log, log_failure
from edge.station.station import Station
from edge.store import learning, rounds

LOOK_EVERY_S = 3.0
MOST_CRASHES = 3

_WATCH_EVERY_S = 0.05
_CRASHED = (
    "Training stopped unexpectedly {count} times, perhaps for lack of memory (status {status}); "
    "run 'glucoedge learn' to try again and see why."
)


class Learner:
    """Runs training while the kiosk is idle. `in_use` says whether anyone is at the kiosk."""

    def __init__(self, station: Station, in_use: Callable[[], bool], look_every_s: float = LOOK_EVERY_S) -> None:
        self._station = station
        self._in_use = in_use
        self._look_every_s = look_every_s
        self._stop = Event()
        self._thread = Thread(target=self._run, name="learner", daemon=True)
        self._settled: object = None
        """The state of the records when nobody was last found to be due."""
        self._crashes = 0

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(10)

    def _run(self) -> None:
        while not self._stop.wait(self._look_every_s * 2 ** min(self._crashes, 8)):
            try:
                if not self._in_use():
                    self._prepare()
                if self._station.settings.learn and not self._wanted_elsewhere() and self._anyone_due():
                    self._train()
            except Exception as error:  # noqa: BLE001  It is tried again, more and more seldom.
                log_failure("Learning", error)
                self._crashes += 1

    def _wanted_elsewhere(self) -> bool:
        return self._stop.is_set() or self._in_use()

    def _prepare(self) -> None:
        """Take in an earlier release's rounds, and fit the day's site model before anyone has to wait for it."""
        for _ in settling.steps(self._station):
            if self._wanted_elsewhere():
                return
        with self._station.database.reading() as connection:
            newest = rounds.newest(connection, None, 1)
        if newest and not self._wanted_elsewhere():
            site_fit(self._station.database, newest[0].simulated, self._station.now().time.date())

    def _anyone_due(self) -> bool:
        with self._station.database.reading() as connection:
            state = learning.last_prick(connection), learning.attempts(connection)
        if state != self._settled and learning_due.due(self._station):
            return True
        self._settled, self._crashes = state, 0
        return False

    def _train(self) -> None:
        command = [sys.executable, "-P", "-m", "converter.learning", str(self._station.data)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as child:
            while child.poll() is None:
                if self._stop.wait(_WATCH_EVERY_S) or self._in_use():
                    child.kill()
                    return
        self._crashes = self._crashes + 1 if child.returncode else 0
        if self._crashes >= MOST_CRASHES:
            log.error("Training keeps stopping with status %d.", child.returncode)
            learning_due.give_up(self._station, _CRASHED.format(count=MOST_CRASHES, status=child.returncode))
