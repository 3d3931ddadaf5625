"""Letting every candidate estimate a round, choosing what the person is shown, and storing all of it."""

import math
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

from edge.capture.progress import Progress
from edge.errors import GlucoedgeError
from edge.methods import own_pulse
from edge.methods.replicate import Replicate
from edge.methods.screening import Screen
from edge.signal.recording import Recording
from edge.station.course import Course
from edge.station.holds import HOLD
from edge.station.methods.bundled import is_bundle_fault
from edge.station.methods.interface import Estimate, Estimator, Standing, Subject
from edge.station.methods.registry import METHODS
from edge.station.pulse_history import RoundPulse, round_pulse
from edge.station.showing import decided
from edge.station.take import OnProgress, Take
from edge.store import estimates, pulses, results
from edge.store.database import Connection
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound

ASK_ONE_IN = 5

_DOUBTS = {"spread", "consistency", "agreement"}
"""These say that one model is unsure. The other screens speak of the round, so no other model may answer for it."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """All that the candidates made of one round."""

    course: Course
    pulse: RoundPulse | None
    made: list[tuple[Standing, Estimate]]
    check_drawn: bool
    """Decided before the recording: if a proven number is shown, ask for a finger prick too."""
    broken: bool
    """A bundle failed while it ran."""

    def for_showing(self) -> tuple[Standing, StoredResult] | None:
        """The best candidate's result, or the next one's if its models only disagreed among themselves."""
        found = []
        for standing in self.course.showable:
            if outcome := self._as_shown(standing):
                found.append((standing, outcome))
                failed = {each.name for each in outcome.result.screens if not each.passed}
                if not failed or not failed <= _DOUBTS:
                    return standing, outcome
        return next(iter(found), None)

    def store(self, connection: Connection, stored: StoredRound, shown: Standing | None, asked: bool) -> None:
        """Keep the pulse and every estimate. The result of `shown` is the caller's to store."""
        if self.pulse is None:
            return
        pulses.add(connection, stored.number, self.pulse.to_store(asked))
        pricked = pulses.pricked_on(connection, stored.person, stored.simulated, stored.day, stored.number)
        could_show = self.course.showable or [each for each in self.course.standings if each.obstacle == HOLD]
        for standing, estimate in self.made:
            basis = replace(estimate.outcome.basis, hidden=not _open(standing))
            result = decided(estimate.outcome.result, basis)
            if standing is not shown and standing.bundle:
                results.add(connection, stored.number, replace(estimate.outcome, result=result, basis=basis))
            if standing.candidate and (glucose_mgdl := result.unscreened_mgdl):
                new = estimates.StoredEstimate(
                    standing.candidate,
                    estimate.calibration,
                    math.log(glucose_mgdl),
                    estimate.previous_mgdl and math.log(estimate.previous_mgdl),
                    standing.calibrated and result.status == "estimated" and not pricked,
                    estimates.uuid_of(stored.uuid, standing.candidate),
                    result.status == "estimated" and standing in could_show[:1],
                )
                estimates.add(connection, stored.number, new)

    def _as_shown(self, standing: Standing) -> StoredResult | None:
        estimate = next((estimate for each, estimate in self.made if each is standing), None)
        if estimate is None or standing.verdict is None:
            return None
        basis, verdict = estimate.outcome.basis, standing.verdict
        if standing.exemption == "research":
            basis = replace(basis, unvalidated=True, check_asked=self.check_drawn)
        elif standing.exemption is None:
            # A proven number needs the own-pulse screen, which a site that has erased most of its rounds lacks.
            screened = self.pulse is None or any(each.name == own_pulse.NAME for each in basis.screens)
            proof = Screen("skill", math.exp(min(verdict.proof.log_evidence, 30)), verdict.threshold, screened)
            asked = self.check_drawn or verdict.check_due
            screens = (proof, *basis.screens)
            basis = replace(basis, screens=screens, range_factor=verdict.factor, unvalidated=False, check_asked=asked)
        return replace(
            estimate.outcome, kind="measurement", result=decided(estimate.outcome.result, basis), basis=basis
        )


def estimate_round(
    subject: Subject, course: Course, take: Take, on_progress: OnProgress | None, cancel: Event | None
) -> Estimates:
    """Record the round, with the candidates at work on each replicate as it arrives."""
    check_drawn = secrets.randbelow(ASK_ONE_IN) == 0
    running = sorted((each for each in course.standings if each.runs), key=lambda each: each is not course.chosen)
    # A memory budget is for one bundle, so with one the others wait their turn.
    at_once = len(running) if subject.station.settings.memory_budget_mb is None else 1
    made: list[tuple[Standing, Estimate]] = []
    faults: list[Standing] = []

    def finish(standing: Standing, estimator: Estimator) -> None:
        with _noting_fault(standing, faults):
            if estimate := estimator.finish(pulse):
                made.append((standing, estimate))

    with ExitStack() as stack:
        live = [(each, stack.enter_context(_started(subject, each))) for each in running[:at_once]]

        def add(index: int, recording: Recording, replicate: Replicate) -> None:
            for _, estimator in live:
                estimator.add(index, recording, replicate)

        take.record(add, partial(_watch, [estimator for _, estimator in live], on_progress), cancel)
        if take.hopeless:
            return Estimates(course, None, [], check_drawn, broken=False)
        database, person = subject.station.database, subject.person.id
        pulse = None if take.flaws() else round_pulse(database, person, subject.day, take.replicates)
        for standing, estimator in live:
            finish(standing, estimator)
    for standing in running[at_once:]:
        with _started(subject, standing) as estimator:
            for index, (recording, replicate) in enumerate(zip(take.recordings, take.replicates, strict=True)):
                estimator.add(index, recording, replicate)
            finish(standing, estimator)
    return Estimates(course, pulse, made, check_drawn, any(each.obstacle is None for each in faults))


def _watch(estimators: list[Estimator], on_progress: OnProgress | None, progress: Progress) -> None:
    if progress.so_far:
        for estimator in estimators:
            estimator.add_so_far(progress.replicate, progress.so_far)
    if on_progress:
        on_progress(progress)


def _open(standing: Standing) -> bool:
    """Whether operators may see its estimates."""
    return standing.exemption is not None or (standing.verdict is not None and standing.verdict.obstacle is None)


def _started(subject: Subject, standing: Standing) -> "closing[Estimator]":
    return closing(METHODS[standing.method].start(subject, standing))


@contextmanager
def _noting_fault(standing: Standing, faults: list[Standing]) -> Iterator[None]:
    try:
        yield
    except GlucoedgeError as error:
        if not is_bundle_fault(error):
            raise
        faults.append(standing)
