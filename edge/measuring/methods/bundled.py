"""What the methods share whose models come in a bundle and run in an `Engine`."""

import logging
import math
from abc import abstractmethod
from dataclasses import replace
from functools import partial

from edge.clock import clock
from edge.errors import GlucoedgeError, RefusedError
from edge.measuring.calibrations import ActiveCalibration, lifts_skill, settle_calibration
from edge.measuring.deciding import RuleFacts
from edge.measuring.methods.interface import Estimate, Estimator, Method, MethodStatus, Subject
from edge.measuring.pulse_history import RoundPulse
from edge.measuring.with_models import WithModels
from edge.methods import screening
from edge.methods.replicate import Replicate
from edge.methods.result import Result
from edge.methods.screening import Screen
from edge.models.bundle import Bundle
from edge.models.bundle_store import BundleStore
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.signal.recording import Recording
from edge.store import estimates, pulses, samples
from edge.store.results import StoredResult

_log = logging.getLogger("glucoedge")


def is_bundle_fault(error: GlucoedgeError) -> bool:
    """A bundle that cannot be used is logged, and must not keep the round from being recorded."""
    found = isinstance(error, RefusedError) or error.code in ("bundle_missing", "bad_index", "bad_key")
    if found:
        _log.error("An installed bundle cannot be used: %s", error.code)
    return found


class BundledMethod(Method):
    @abstractmethod
    def find(self, bundle_store: BundleStore, subject: Subject) -> Bundle | None:
        """The bundle in use for this person."""

    @abstractmethod
    def active_calibration(self, subject: Subject, bundle: Bundle) -> ActiveCalibration | None:
        """The person's calibration for it."""

    @abstractmethod
    def imported_candidate(self, bundle: Bundle) -> str:
        """The name under which a bundle from elsewhere earns its evidence."""

    def candidates(self, station: WithModels) -> list[str]:
        names: list[str] = [self.name] if self.is_personal else []
        try:
            in_use = [
                each for each in station.bundle_store.installed() if (each.method, each.state) == (self.name, "in_use")
            ]
            return names + [self.imported_candidate(station.bundle_store.open(each.sha256)) for each in in_use[:1]]
        except GlucoedgeError as error:
            if not is_bundle_fault(error):
                raise
            return names

    def own_pulse(self, method_status: MethodStatus, pulse: RoundPulse) -> Screen | None:
        """The pulse, held against what the models have seen of this person."""
        return pulse.screen

    def method_status(self, subject: Subject, local: bool = False) -> MethodStatus:
        bundle_store = subject.station.learned if local else subject.station.bundle_store
        absent = MethodStatus(self.name, None, local=local)
        try:
            if (bundle := self.find(bundle_store, subject)) is None:
                return absent.given(RuleFacts(has_models=False))
            bundle_store.keys.check(bundle)
            facts = _facts_of(subject, bundle, local)
            if (refused := absent.given(facts)).obstacle:
                return refused
            active_calibration = self.active_calibration(subject, bundle)
        except GlucoedgeError as error:
            if not is_bundle_fault(error):
                raise
            return absent.given(RuleFacts(usable=False))
        found = replace(absent, bundle=bundle, candidate=self.name if local else self.imported_candidate(bundle))
        if active_calibration is None:
            return found.given(replace(facts, has_calibration=False))
        if not active_calibration.settled:
            return found.given(replace(facts, unsettled=True))
        return _calibrated(subject, found, facts, active_calibration)

    def settle(self, subject: Subject) -> set[str]:
        broken = set()
        for each in self.method_statuses(subject):
            if each.unsettled and (bundle := each.bundle):
                try:
                    settle_calibration(subject.station, partial(self.active_calibration, subject, bundle))
                except GlucoedgeError as error:
                    if not is_bundle_fault(error):
                        raise
                    broken.add(bundle.sha256)
        return broken

    def unsettled_people(self, station: WithModels) -> list[str]:
        try:
            return self.people_to_settle(station)
        except GlucoedgeError as error:
            if not is_bundle_fault(error):
                raise
            return []

    def people_to_settle(self, station: WithModels) -> list[str]:
        """As `unsettled_people`, but free to raise the fault of a bundle."""
        return []

    def start(self, subject: Subject, method_status: MethodStatus) -> Estimator:
        return _BundleEstimator(self, subject, method_status)


def _facts_of(subject: Subject, bundle: Bundle, local: bool) -> RuleFacts:
    terms = bundle.description
    return RuleFacts(
        simulated=subject.simulated,
        allow_demo=subject.station.settings.allow_demo,
        usable=not bundle.lacks() and bundle.sha256 not in subject.broken,
        demo=terms.demo,
        local=local,
        claims_skill=screening.skill(terms.skill).passed,
        validated=terms.history is None or screening.validation(terms.history, terms.limits).passed,
    )


def _calibrated(
    subject: Subject, found: MethodStatus, facts: RuleFacts, calibration: ActiveCalibration
) -> MethodStatus:
    terms = calibration.bundle.description
    with subject.station.database.reading() as connection:
        day = clock.day_for_age(connection, subject.now, calibration.since_mark)
        facts = replace(
            facts,
            agreements=calibration.agreements,
            valid_days=terms.limits.valid_days,
            calibration_days=(day - calibration.since).days,
            calibration_ahead=subject.day < calibration.since,
            anchor_days=(day - terms.anchor.day).days if terms.anchor else 0,
            age_known=clock.can_tell_age(connection, subject.now, calibration.since_mark),
        )
    found = found.given(facts)
    return replace(found, active_calibration=calibration, day=day, calibrated=found.obstacle is None)


class _BundleEstimator(Estimator):
    def __init__(self, method: BundledMethod, subject: Subject, method_status: MethodStatus) -> None:
        assert method_status.active_calibration is not None and method_status.day is not None  # noqa: PT018  It `runs`.
        self._method, self._subject, self._method_status, self._active_calibration = (
            method,
            subject,
            method_status,
            method_status.active_calibration,
        )
        # One that has lapsed runs as on its first day.
        self._day = method_status.day if method_status.calibrated else self._active_calibration.since
        self._research = lifts_skill(subject.station, self._active_calibration.bundle)
        self._engine = subject.station.engine(self._active_calibration.bundle, self._research)
        self._previous = self._active_calibration.start(self._engine, self._day)
        self._previous_level, self._previous_added = self._add_previous() if method_status.calibrated else (None, False)
        self._sitting = self._active_calibration.start(self._engine, self._day)

    def add(self, index: int, recording: Recording, replicate: Replicate) -> None:
        wanted = self._active_calibration.bundle.description.preprocessing
        self._sitting.add(index, replicate if wanted and wanted.detector == DEFAULT_DETECTOR else recording)

    def add_so_far(self, index: int, recording: Recording) -> None:
        self._sitting.add_so_far(index, recording)

    def finish(self, pulse: RoundPulse | None) -> Estimate:
        active_calibration, result = self._active_calibration, self._sitting.finish()
        screen = pulse and self._method.own_pulse(self._method_status, pulse)
        basis = replace(active_calibration.basis(self._day, self._research), screens=(screen,) if screen else ())
        previous_mgdl = None if self._previous_level is None else math.exp(self._previous_level)
        if self._previous_added:
            previous_mgdl = self._previous.finish().unscreened_mgdl
        if pulse and trained_on(active_calibration.bundle, pulse):
            previous_mgdl = None
        return Estimate(
            StoredResult("check", result, basis, active_calibration.key), previous_mgdl, active_calibration.identity
        )

    def close(self) -> None:
        self._engine.close()

    def _add_previous(self) -> tuple[float | None, bool]:
        """Find these models' stored estimate of the previous pulse, or else give them that round to work on."""
        subject = self._subject
        with subject.station.database.reading() as connection:
            if (previous := pulses.previous(connection, subject.person.id, subject.simulated, subject.day)) is None:
                return None, False
            level = estimates.level_of(
                connection, previous[0], self._method_status.candidate or "", self._active_calibration.identity
            )
            if level is None:
                for index, recording in enumerate(samples.get(connection, previous[0])):
                    self._previous.add(index, recording)
        return level, level is None


def trained_on(bundle: Bundle, pulse: RoundPulse) -> bool:
    """Whether the bundle lists one of the round's recordings among those that it was fitted on."""
    listed = bundle.description.provenance.get("recordings")
    return isinstance(listed, list) and any(digest.startswith(str(each)) for each in listed for digest in pulse.digests)


def open_bundle_of(bundle_stores: tuple[BundleStore, ...], result: Result) -> Bundle:
    """The bundle that gave a stored result. If it is in no store, the first one says so."""
    sha256 = result.bundle_sha256 or ""
    holding = (
        bundle_store
        for bundle_store in bundle_stores
        if any(each.sha256 == sha256 for each in bundle_store.installed())
    )
    return next(holding, bundle_stores[0]).open(sha256)
