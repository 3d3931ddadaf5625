"""A calibration's life: what lets a bundle estimate one person's glucose, and what ends that.

Models alone do not know a person's level. A calibration ties them to a finger prick. For a personal bundle that is its
last training round, the anchor. For the implicit method it is a pretest. Either goes stale as the person changes, so
every later fasting finger prick is held against the calibration's estimate of that round.

| state     | begins when                                       | ends when                                           |
|-----------|---------------------------------------------------|-----------------------------------------------------|
| none      | the person is enrolled                            | a pretest passes, or a personal bundle arrives      |
| valid     | it is made, or a personal bundle is renewed       | it lapses or is suspended                           |
| lapsed    | 90 days pass since its finger prick               | a new pretest; or the personal bundle agrees again  |
| too old   | a personal bundle's anchor is a year old          | the bundle is trained again                         |
| suspended | it misses three of five finger pricks in a row    | a new pretest or bundle; or a mistake is corrected  |

A valid calibration does not yet show a number: its candidate must also be proven, as ledger.py explains.
deciding.py turns these states into reasons, and clock.py says which day the 90 are counted to.

A pretest's outcome and these checks follow from stored rounds and finger pricks. Looking up a calibration only reads,
and says which of them are missing. `settle_calibration` runs the models for those.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import TYPE_CHECKING

from edge.clock import clock
from edge.measuring import ledger, suspension
from edge.measuring.with_models import WithModels
from edge.methods import screening
from edge.methods.result import Result
from edge.models.bundle import Bundle
from edge.records import Records
from edge.register import holding
from edge.signal.recording import Round
from edge.store import agreements, estimates, readings, results, rounds, samples
from edge.store.database import Connection
from edge.store.results import Basis, Comparison, StoredResult
from edge.store.rounds import StoredRound

if TYPE_CHECKING:
    from edge.engine import Engine, Sitting

LEARNED_HERE = "learned_on_station"
"""A key of a bundle's provenance."""


def lifts_skill(station: WithModels, bundle: Bundle) -> bool:
    """Whether to run the bundle without the engine's skill screen. A station's own proof takes that screen's place."""
    return station.settings.research or not screening.skill(bundle.description.skill).passed


def models_hash(bundle: Bundle, *prefix: str) -> str:
    """A bundle's name by its models alone, so that stamping or signing it again does not wipe its record."""
    models = [bundle.manifest.members[stage].sha256 for model in bundle.manifest.models for stage in model.stages]
    return hashlib.sha256("\n".join([*prefix, *models]).encode()).hexdigest()


def identity_of(key: str, pretest_mgdl: float | None) -> str:
    """A calibration's name that changes when its pretest's finger prick is corrected."""
    return hashlib.sha256(f"{key} {pretest_mgdl and float(pretest_mgdl)}".encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class ActiveCalibration:
    """One person's calibration for one bundle."""

    person: str
    bundle: Bundle
    key: str
    since: date
    """The day of the finger prick from which its time runs."""
    since_mark: int
    pretest: StoredResult | None = None
    comparisons: tuple[Comparison, ...] = ()
    agreements: tuple[bool, ...] = ()
    """With each later finger prick, also those whose rounds are gone. Oldest first."""
    unjudged: StoredRound | None = None
    """Its pretest, if these models have yet to be run on that."""
    unchecked: tuple[StoredRound, ...] = ()
    """The later rounds with a finger prick that it has yet to estimate."""

    @property
    def settled(self) -> bool:
        return not (self.unjudged or self.unchecked)

    @property
    def suspended(self) -> bool:
        return suspension.keeps_missing(self.agreements)

    @property
    def identity(self) -> str:
        return identity_of(self.key, self.pretest.basis.reference_mgdl if self.pretest else None)

    def basis(self, day: date, research: bool) -> Basis:
        if self.pretest:
            return Basis(day.isoformat(), research, None, self.key, self.pretest.basis.reference_mgdl)
        return Basis(day.isoformat(), research, self.since.isoformat())

    def start(self, engine: "Engine", day: date) -> "Sitting[Result]":
        from edge.engine import Calibration

        if self.pretest:
            calibration = Calibration(self.pretest.result, self.since, self.pretest.basis.hba1c_percent)
            return engine.start_measurement(self.person, day, calibration)
        return engine.start_measurement(self.person, day, confirmed_on=self.since)


def recordings_of(station: Records, stored: StoredRound) -> Round:
    with station.database.reading() as connection:
        first, second = samples.get(connection, stored.number)
    return first, second


def personal_calibration(station: WithModels, person: str, bundle: Bundle, simulated: bool) -> ActiveCalibration:
    anchor = bundle.description.anchor
    assert anchor is not None
    key = models_hash(bundle, person)
    with station.database.reading() as connection:
        came = clock.first_mark_of(connection, bundle.sha256)
    active_calibration = _compared(
        station, ActiveCalibration(person, bundle, key, anchor.day, came), simulated, anchor.day + timedelta(1)
    )
    # The last one recorded counts, whatever its date, so that one from a clock set far ahead can be replaced.
    for each in active_calibration.comparisons:
        day = date.fromisoformat(each.day)
        if day > anchor.day and suspension.agrees(each.estimate_mgdl, each.reference_mgdl):
            active_calibration = replace(active_calibration, since=day, since_mark=each.mark)
    return active_calibration


def implicit_calibration(station: WithModels, person: str, bundle: Bundle, simulated: bool) -> ActiveCalibration | None:
    """The newest pretest that these models have not refused. A simulated round never calibrates a real finger."""
    with station.database.reading() as connection:
        candidates = [each for each in rounds.pretests(connection, person) if simulated or not each.simulated]
    valid_for = timedelta(bundle.description.limits.valid_days)
    for stored in candidates:
        if candidates[0].day - stored.day > valid_for:
            break
        if (pretest := _judged(station, stored, bundle)) is None:
            return ActiveCalibration(person, bundle, stored.uuid, stored.day, stored.mark, unjudged=stored)
        if pretest.result.status == "calibrated":
            active_calibration = ActiveCalibration(person, bundle, stored.uuid, stored.day, stored.mark, pretest)
            return _compared(station, active_calibration, simulated, stored.day, stored.day + valid_for, stored.number)
    return None


def settle_calibration(station: WithModels, look_up: Callable[[], ActiveCalibration | None]) -> None:
    """Judge pretests until one passes, and hold the calibration against the finger pricks that it has not met."""
    while (found := look_up()) and found.unjudged:
        derive_pretest(station, found.unjudged, found.bundle)
    if found and found.unchecked:
        _check(station, found)


def _judged(station: Records, stored: StoredRound, bundle: Bundle) -> StoredResult | None:
    """What these models made of a pretest with its present finger prick, if that is stored."""
    with station.database.reading() as connection:
        earlier = [each for each in results.of_round(connection, stored.number) if each.kind == "pretest"]
    for each in earlier[-1:]:
        same = (each.result.bundle_sha256, each.basis.reference_mgdl) == (bundle.sha256, stored.reference_mgdl)
        if same and (each.basis.research or screening.skill(bundle.description.skill).passed):
            return each
    return None


def derive_pretest(station: WithModels, stored: StoredRound, bundle: Bundle) -> StoredResult:
    """Run the models on a pretest and store the outcome, unless that is done."""
    assert stored.reference_mgdl is not None
    if judged := _judged(station, stored, bundle):
        return judged
    basis = Basis(stored.day.isoformat(), lifts_skill(station, bundle), reference_mgdl=stored.reference_mgdl)
    with station.engine(bundle, basis.research) as engine:
        found = engine.calibrate(stored.person, recordings_of(station, stored), stored.day, stored.reference_mgdl)
    derived = StoredResult("pretest", found.result, replace(basis, hba1c_percent=found.hba1c_percent))
    with station.database.writing() as connection:
        results.add(connection, stored.number, derived)
    return derived


def _compared(
    station: WithModels,
    active_calibration: ActiveCalibration,
    simulated: bool,
    first: date,
    last: date = date.max,
    after_round: int = 0,
) -> ActiveCalibration:
    key, pretest = active_calibration.key, active_calibration.pretest
    pretest_mgdl = pretest.basis.reference_mgdl if pretest else None
    with station.database.reading() as connection:
        due = rounds.unchecked(connection, active_calibration.person, key, first, last, pretest_mgdl)
        return replace(
            active_calibration,
            comparisons=tuple(results.comparisons(connection, key, simulated)),
            agreements=tuple(agreements.of_calibration(connection, key, simulated)),
            unchecked=tuple(each for each in due if each.number > after_round and (simulated or not each.simulated)),
        )


def _check(station: WithModels, active_calibration: ActiveCalibration) -> None:
    terms, key = active_calibration.bundle.description, active_calibration.key
    local, research = terms.provenance.get(LEARNED_HERE) is True, lifts_skill(station, active_calibration.bundle)
    # Run as on its first day: a lapsed bundle is renewed by agreeing with a finger prick.
    first = replace(active_calibration, since=terms.anchor.day) if terms.anchor else active_calibration
    with station.engine(first.bundle, research) as engine:
        for stored in first.unchecked:
            result = first.start(engine, first.since).finish(recordings_of(station, stored))
            hidden = not (station.settings.research or (terms.demo and stored.simulated and not research and not local))
            basis = replace(first.basis(first.since, research), hidden=hidden)
            with station.database.writing() as connection:
                made = [each for each in results.of_round(connection, stored.number) if each.calibration == key]
                if made and made[-1].basis.reference_mgdl == basis.reference_mgdl:
                    continue  # Another process has just settled this round.
                results.add(connection, stored.number, StoredResult("check", result, basis, key))
                _follow_check(connection, rounds.get(connection, stored.uuid), key)


def _follow_check(connection: Connection, stored: StoredRound, key: str) -> None:
    """Count a new check. One that follows a corrected pretest also undoes what the mistyped one's miss had stopped."""
    suspension.compare(connection, stored)
    made = [each for each in results.of_round(connection, stored.number) if each.calibration == key]
    both, reading = suspension.first_and_counted(made), readings.of_round(connection, stored.number)
    if len(made) > 1 and both and reading and (reference_mgdl := stored.reference_mgdl):
        holding.judge_again(connection, reading, *both)
        excused = not suspension.agrees(both[0], reference_mgdl) and suspension.agrees(both[1], reference_mgdl)
        identity = identity_of(key, made[0].basis.reference_mgdl)
        days = estimates.of_day(connection, stored.person, stored.simulated, stored.day)
        uuids = [each.uuid for number, each in days if (number, each.calibration) == (stored.number, identity)]
        ledger.attribute(connection, uuids, None if excused else stored.person)
