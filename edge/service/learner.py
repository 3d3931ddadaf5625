"""The idle jobs that keep the models up to date: settling, the day's site fit, and training."""

from edge.measuring import learning_due, settling
from edge.measuring.pulse_history import site_fit
from edge.service.errors import log
from edge.service.idle_job import IdleJob
from edge.store import learning, pulses, rounds

LOOK_EVERY_S = 3.0
MOST_CRASHES = 3

_CRASHED = (
    "Training stopped unexpectedly {count} times, perhaps for lack of memory (status {status}); "
    "run 'glucoedge learn' to try again and see why."
)


class Settler(IdleJob):
    """Takes in an earlier release's rounds, and settles whoever a change has left unsettled."""

    name, every_s, first_after_s = "Settling", 30.0, LOOK_EVERY_S

    def look(self) -> None:
        for _ in settling.steps(self.station):
            if self.must_give_way():
                return


class SiteFitter(IdleJob):
    """Fits the day's site model before anyone has to wait for it."""

    name, every_s = "Fitting the site model", LOOK_EVERY_S

    def look(self) -> None:
        if self.station.settings.register_only:
            return
        with self.station.database.reading() as connection:
            newest = [] if pulses.backlog(connection, 1) else rounds.newest(connection, None, 1)
        if newest:
            site_fit(self.station.database, newest[0].simulated, self.station.now().time.date())


class Learner(IdleJob):
    """Trains in a child process. Its finished fits are on disk, so after a visit the next child goes on from there."""

    name, every_s = "Learning", LOOK_EVERY_S
    _crashes = 0
    _nobody_due_at: object = None
    """The state of the records when nobody was last found to be due."""

    def look(self) -> None:
        if self.station.settings.register_only or not (self.station.settings.learn and self._anyone_due()):
            return
        if (status := self.run_child("converter.learning", self.station.data)) is None:
            return
        self._crashes = self._crashes + 1 if status else 0
        if status:
            self.back_off()
        if self._crashes >= MOST_CRASHES:
            log.error("Training keeps stopping with status %d.", status)
            learning_due.give_up(self.station, _CRASHED.format(count=MOST_CRASHES, status=status))

    def must_give_way(self) -> bool:
        return self.station.settings.register_only or super().must_give_way()

    def _anyone_due(self) -> bool:
        with self.station.database.reading() as connection:
            if pulses.backlog(connection, 1):
                return False
            state = learning.last_prick(connection), learning.attempts(connection)
        if state != self._nobody_due_at and learning_due.due(self.station):
            return True
        self._nobody_due_at, self._crashes = state, 0
        return False
