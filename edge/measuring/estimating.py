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
from edge.measuring.deciding import RoundFacts, decide, open_to_operators
from edge.measuring.eligibility import Eligibility
from edge.measuring.holds import HOLD
from edge.measuring.methods.bundled import is_bundle_fault
from edge.measuring.methods.interface import Estimate, Estimator, MethodStatus, Subject
from edge.measuring.methods.registry import METHODS
from edge.measuring.pulse_history import RoundPulse, round_pulse
from edge.measuring.round_capture import OnProgress, RoundCapture
from edge.measuring.showing import decided
from edge.methods import own_pulse
from edge.methods.replicate import Replicate
from edge.methods.screening import Screen
from edge.signal.recording import Recording
from edge.store import estimates, pulses, results, rounds
from edge.store.database import Connection
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound

ASK_ONE_IN = 5

SELDOM_DAYS = 21
"""For someone who comes less often, the 90 days of their last finger prick make a check of one round in five anyway."""
_DOUBTS = {"spread", "consistency", "agreement"}
"""These say that one model is unsure. The other screens speak of the round, so no other model may answer for it."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """All that the candidates made of one round."""

    eligibility: Eligibility
    pulse: RoundPulse | None
    made: list[tuple[MethodStatus, Estimate]]
    check_drawn: bool
    """Decided before the recording: if there is a number, ask for a finger prick first."""
    broken: bool
    """A bundle failed while it ran."""

    def for_showing(self) -> tuple[MethodStatus, StoredResult] | None:
        """The best candidate's result, or the next one's if its models only disagreed among themselves."""
        found = []
        for method_status in self.eligibility.showable:
            if outcome := self._as_shown(method_status):
                found.append((method_status, outcome))
                failed = {each.name for each in outcome.result.screens if not each.passed}
                if not failed or not failed <= _DOUBTS:
                    return method_status, outcome
        return next(iter(found), None)

    def store(self, connection: Connection, stored: StoredRound, shown: MethodStatus | None, asked: bool) -> None:
        """Keep the pulse and every estimate. The result of `shown` is the caller's to store."""
        if self.pulse is None:
            return
        pulses.add(connection, stored.number, self.pulse.to_store(asked))
        pricked = pulses.pricked_on(connection, stored.person, stored.simulated, stored.day, stored.number)
        could_show = self.eligibility.showable or [
            each for each in self.eligibility.method_statuses if each.obstacle == HOLD
        ]
        for method_status, estimate in self.made:
            basis = replace(estimate.outcome.basis, hidden=not open_to_operators(method_status.facts))
            result = decided(estimate.outcome.result, basis)
            if method_status is not shown and method_status.bundle:
                results.add(connection, stored.number, replace(estimate.outcome, result=result, basis=basis))
            if method_status.candidate and (glucose_mgdl := result.unscreened_mgdl):
                new = estimates.StoredEstimate(
                    method_status.candidate,
                    estimate.calibration,
                    math.log(glucose_mgdl),
                    estimate.previous_mgdl and math.log(estimate.previous_mgdl),
                    method_status.calibrated and result.status == "estimated" and not pricked,
                    estimates.uuid_of(stored.uuid, method_status.candidate),
                    result.status == "estimated" and method_status in could_show[:1],
                    result.reason if method_status.calibrated else method_status.why,
                )
                estimates.add(connection, stored.number, new)

    def _as_shown(self, method_status: MethodStatus) -> StoredResult | None:
        estimate = next((estimate for each, estimate in self.made if each is method_status), None)
        if estimate is None or method_status.verdict is None:
            return None
        basis, verdict = estimate.outcome.basis, method_status.verdict
        if method_status.exemption == "research":
            basis = replace(basis, unvalidated=True, check_asked=self.check_drawn)
        elif method_status.exemption is None:
            screened = self.pulse is None or any(each.name == own_pulse.NAME for each in basis.screens)
            allowed = decide(replace(method_status.facts, round=RoundFacts(pulse_screened=screened))).rule is None
            proof = Screen("skill", math.exp(min(verdict.proof.log_evidence, 30)), verdict.threshold, allowed)
            asked = self.check_drawn or verdict.check_due
            screens = (proof, *basis.screens)
            basis = replace(basis, screens=screens, range_factor=verdict.factor, unvalidated=False, check_asked=asked)
        return replace(
            estimate.outcome, kind="measurement", result=decided(estimate.outcome.result, basis), basis=basis
        )


def estimate_round(
    subject: Subject,
    eligibility: Eligibility,
    capture: RoundCapture,
    on_progress: OnProgress | None,
    cancel: Event | None,
) -> Estimates:
    """Record the round, with the candidates at work on each replicate as it arrives."""
    check_drawn = _draw_check(subject, eligibility.chosen)
    running = sorted(
        (each for each in eligibility.method_statuses if each.runs), key=lambda each: each is not eligibility.chosen
    )
    # A memory budget is for one bundle, so with one the others wait their turn.
    at_once = len(running) if subject.station.settings.memory_budget_mb is None else 1
    made: list[tuple[MethodStatus, Estimate]] = []
    faults: list[MethodStatus] = []

    def finish(method_status: MethodStatus, estimator: Estimator) -> None:
        with _noting_fault(method_status, faults):
            if estimate := estimator.finish(pulse):
                made.append((method_status, estimate))

    with ExitStack() as stack:
        live = [(each, stack.enter_context(_started(subject, each))) for each in running[:at_once]]

        def add(index: int, recording: Recording, replicate: Replicate) -> None:
            for _, estimator in live:
                estimator.add(index, recording, replicate)

        capture.record(add, partial(_watch, [estimator for _, estimator in live], on_progress), cancel)
        if capture.hopeless:
            return Estimates(eligibility, None, [], check_drawn, broken=False)
        database, person = subject.station.database, subject.person.id
        pulse = (
            None
            if capture.flaws()
            else round_pulse(database, person, subject.day, capture.replicates, subject.now.time.time())
        )
        for method_status, estimator in live:
            finish(method_status, estimator)
    for method_status in running[at_once:]:
        with _started(subject, method_status) as estimator:
            for index, (recording, replicate) in enumerate(zip(capture.recordings, capture.replicates, strict=True)):
                estimator.add(index, recording, replicate)
            finish(method_status, estimator)
    return Estimates(eligibility, pulse, made, check_drawn, any(each.obstacle is None for each in faults))


def _draw_check(subject: Subject, chosen: MethodStatus | None) -> bool:
    """Draw one round in five. Measuring again does not get round a check that is waiting."""
    with subject.station.database.reading() as connection:
        if results.check_waits(connection, subject.person.id, subject.day):
            return True
        seldom = any(
            (subject.day - last.day).days > SELDOM_DAYS for last in rounds.newest(connection, subject.person.id, 1)
        )
    if seldom and chosen and METHODS[chosen.method].checked_when_old:
        return False
    return secrets.randbelow(ASK_ONE_IN) == 0


def _watch(estimators: list[Estimator], on_progress: OnProgress | None, progress: Progress) -> None:
    if progress.so_far:
        for estimator in estimators:
            estimator.add_so_far(progress.replicate, progress.so_far)
    if on_progress:
        on_progress(progress)


def _started(subject: Subject, method_status: MethodStatus) -> "closing[Estimator]":
    return closing(METHODS[method_status.method].start(subject, method_status))


@contextmanager
def _noting_fault(method_status: MethodStatus, faults: list[MethodStatus]) -> Iterator[None]:
    try:
        yield
    except GlucoedgeError as error:
        if not is_bundle_fault(error):
            raise
        faults.append(method_status)
