"""The one thread that touches the sensor.

It measures when a visit asks, and otherwise feeds the scope or keeps the sensor ready."""

import math
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any, Literal, TypeVar

from afe4490.errors import BadSettingError, SensorError
from afe4490.source import Source
from edge import disk
from edge.bench.scope import Scope
from edge.capture.progress import sensor_warnings
from edge.capture.round import Progress, RoundAbandonedError
from edge.capture.stream import SensorStream
from edge.errors import GlucoedgeError
from edge.measuring.measuring import measure
from edge.measuring.pricks import pair_round
from edge.service import visit_facts
from edge.service.errors import log, log_failure
from edge.service.views import TRACE_HZ
from edge.service.visit_steps import FINGER_OUT_S, VisitHappening, VisitStep
from edge.service.visits import Visit, Visits
from edge.station.station import Station

Outcome = TypeVar("Outcome")

CHECK_EVERY_S = 10.0
_BEAT_S = 0.5
_REPORTS_A_SECOND = 10
_STATES = {"adjusting": "settling", "done": "computing"}
STOPS = {
    "sensor": "The sensor is not answering. Ask the operator to check its cable.",
    "storage": "The station could not save the result, so it cannot be shown. Tell the operator.",
    "internal": "The station could not finish. Tell the operator.",
}
"""What a visit is told when it is not the finger's fault. The details are for operators."""


class MeasurementWorker:
    def __init__(
        self,
        station: Station,
        open_sensor: Callable[[], Source],
        before_round: Callable[[str], object] | None = None,
        check_every_s: float = CHECK_EVERY_S,
    ) -> None:
        self.visits = Visits(station.settings.result_seconds)
        self.scope = Scope()
        self.watchdog_ticks = 0
        """Rises for as long as the thread makes progress."""
        self.sensor_fault: SensorError | RoundAbandonedError | None = None
        self.sensor_warnings: dict[str, str] = {}
        self.simulated = False
        self.outcomes = Counter[tuple[str, str]]()
        self.samples_lost = 0
        self._station = station
        self._open_sensor = open_sensor
        self._before_round = before_round
        self._check_every_s = check_every_s
        self._source: SensorStream | None = None
        self._last_sensor: dict[str, Any] = {}
        self._queue = SimpleQueue[Visit | Callable[[], None] | None]()
        self._refreshing = Lock()
        self._thread = Thread(target=self._run, name="measurement", daemon=True)

    def open(self) -> None:
        """A sensor that is away may come back, but a wrong URL stays wrong."""
        try:
            if not self._station.settings.register_only:
                self._opened()
        except BadSettingError:
            raise
        except SensorError as fault:
            self._failed(fault)
        else:
            self._check()
        self._thread.start()

    def close(self) -> None:
        if visit := self.visits.current():
            self.visits.end(visit)
        self._queue.put(None)
        self._thread.join(15)

    def start(self, token: str) -> None:
        if visit := self.visits.start(token):
            self._queue.put(visit)

    def answer(self, visit: Visit, step: VisitStep, answer: VisitHappening) -> None:
        self.refresh(visit)
        if answer is VisitHappening.TREND:
            self.visits.update(visit, trend=visit_facts.trend(self._station, visit.person))
        if self.visits.answer(visit, step, answer):
            self._queue.put(visit)

    def refresh(self, visit: Visit) -> None:
        with self._refreshing:  # Or an older look at the records could undo a newer one.
            visit_facts.refresh(self._station, self.visits, visit, self.problem())

    def problem(self) -> Literal["sensor", "storage"] | None:
        """Why nobody can be measured now."""
        full = disk.free_bytes(self._station) < disk.REFUSE_BELOW_BYTES
        return "sensor" if self.sensor_fault else "storage" if full else None

    def with_sensor_closed(self, job: Callable[[], Outcome]) -> Outcome:
        """Run a job that opens the sensor itself, and wait for it. A visit that starts meanwhile waits too."""
        self.visits.check_free()
        outcome = Future[Outcome]()

        def run() -> None:
            try:
                try:
                    self._drop()
                    value = job()
                finally:
                    self._check()
                outcome.set_result(value)
            except Exception as error:  # noqa: BLE001  The caller gets it.
                outcome.set_exception(error)

        self._queue.put(run)
        return outcome.result()

    def reopen_sensor(self) -> None:
        """The settings name another one, or need none. A round that is under way ends on the old one."""
        self._queue.put(self._drop)
        self._queue.put(self._check)

    def sensor(self) -> dict[str, Any]:
        fault = self.sensor_fault
        problem = fault and {"code": fault.code, "message": fault.message}
        state = {"ready": fault is None, "problem": problem, "simulated": self.simulated}
        return state | {"needed": not self._station.settings.register_only, **self._last_sensor}

    def _run(self) -> None:
        checked_s = time.monotonic()
        try:
            while True:
                self.watchdog_ticks += 1
                if self._queue.empty() and self._fed_scope():
                    continue
                self.scope.rest()
                try:
                    visit = self._queue.get(timeout=_BEAT_S)
                except Empty:
                    self.visits.current()  # Forgets a visit whose time is up.
                    if time.monotonic() - checked_s >= self._check_every_s:
                        self._check()
                        checked_s = time.monotonic()
                    continue
                if visit is None:
                    return
                if callable(visit):
                    visit()
                else:
                    self._measure(visit)
        finally:
            self._drop()

    def _fed_scope(self) -> bool:
        """Read a block for the scope, if a page watches and nobody is at the kiosk."""
        if not self.scope.watched or self.visits.in_use or self._station.settings.register_only:
            return False
        try:
            self.scope.drive(self._opened())
        except Exception as error:  # noqa: BLE001  The page says what is wrong, and the idle check has its turn.
            if not isinstance(error, SensorError):
                log_failure("The scope", error)
            self.scope.problem = getattr(error, "message", STOPS["internal"])
            return False
        return True

    def _check(self) -> None:
        if self._station.settings.register_only:
            self._drop()
            self.sensor_fault, self.sensor_warnings = None, {}
            return
        try:
            source = self._opened()
            faults = source.diagnose()
            self._warn(sensor_warnings(source.traits))
            if faults:
                raise RoundAbandonedError("probe_fault", f"The probe has a fault: {' and '.join(faults)}.")
        except (SensorError, RoundAbandonedError) as fault:
            self._failed(fault)
        except Exception as error:  # noqa: BLE001  The next check may go better, and the pages must stay up.
            log_failure("Checking the sensor", error)
            self._failed(SensorError(getattr(error, "code", "internal"), str(error)))
        else:
            self._recovered()

    def _warn(self, warnings: dict[str, str]) -> None:
        for name in warnings.keys() - self.sensor_warnings.keys():
            log.warning("%s", warnings[name])
        self.sensor_warnings = warnings

    def _opened(self) -> SensorStream:
        if self._source is None:
            self._source = SensorStream(self._open_sensor(), self.scope.take)
            self.simulated = self._source.simulated
        return self._source

    def _drop(self) -> None:
        source, self._source = self._source, None
        if source:
            source.close()

    def _failed(self, fault: SensorError | RoundAbandonedError) -> None:
        if self.sensor_fault is None or self.sensor_fault.code != fault.code:
            log.error("The sensor is not ready: %s", fault.message)
        self.sensor_fault = fault.with_traceback(None)

    def _recovered(self) -> None:
        if self.sensor_fault:
            log.info("The sensor is ready again.")
        self.sensor_fault = None

    def _measure(self, visit: Visit) -> None:
        def show(progress: Progress) -> None:
            self.watchdog_ticks += 1
            if len(progress.trace):
                self._recovered()
            step = max(round(len(progress.trace) * _REPORTS_A_SECOND / TRACE_HZ), 1)
            self.visits.update(
                visit,
                [round(value, 1) if math.isfinite(value) else None for value in progress.trace[::step].tolist()],
                state=_STATES.get(progress.state, progress.state.value),
                fraction=round(progress.fraction, 4),
                problem=progress.problem,
                advice=progress.advice,
            )

        try:
            source = self._opened()
            if self._before_round:
                self._before_round(visit.person.id)
            away_s = FINGER_OUT_S if visit.guided else None
            entry = measure(self._station, visit.person.id, source, on_progress=show, cancel=visit.over, away_s=away_s)
            entry = pair_round(self._station, entry)
            assert entry.result is not None
            result = visit_facts.outcome(self._station, visit, entry)
            self.refresh(visit)
        except Exception as error:  # noqa: BLE001  Whatever it was, the person is told, and the next one is served.
            problem = self._explain(error)
            self.outcomes["stopped", problem] += 1
            log.info("A visit stopped: %s", problem)
            advice = STOPS.get(problem) or getattr(error, "message", None)
            self.visits.update(visit, state="stopped", problem=problem, advice=advice)
            return
        self.outcomes[entry.result.status, entry.result.reason or ""] += 1
        self.samples_lost += sum(replicate.lost for replicate in entry.result.replicates)
        self._last_sensor = {"link": source.traits.link, "last_round": entry.round.time.isoformat()}
        self.visits.update(visit, state="done", problem=None, advice=None, result=result)

    def _explain(self, error: Exception) -> str:
        match error:
            case SensorError() | RoundAbandonedError(code="probe_fault" | "unplugged" | "chip_reset"):
                self._failed(error)
                return "sensor"
            case RoundAbandonedError():
                return error.code
        log_failure("A measurement failed", error)
        of_the_store = isinstance(error, GlucoedgeError) and error.code.startswith(("disk_", "store_"))
        return "storage" if of_the_store or isinstance(error, OSError) else "internal"
