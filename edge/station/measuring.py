"""Taking a round: a measurement, or a calibration against a finger prick. Nothing is returned before it is on disk."""

from dataclasses import replace
from threading import Event

from afe4490.source import Source
from edge.errors import GlucoedgeError
from edge.methods.result import Result
from edge.methods.screening import check_reference
from edge.models.terms import Method
from edge.recordings.recording import Round
from edge.station.calibrations import agrees, derive_pretest
from edge.station.course import Standing, course_of, is_bundle_fault
from edge.station.history import Entry, entry_of
from edge.station.station import Station
from edge.station.take import OnProgress, Take
from edge.store import outbox, results, rounds
from edge.store.results import Basis, StoredResult
from edge.store.rounds import Prick


def _method_of(standing: Standing) -> Method | None:
    return None if standing.obstacle in ("no_models", "medication") else standing.method


def measure(
    station: Station,
    person_id: str,
    origin: Source | Round,
    *,
    on_progress: OnProgress | None = None,
    cancel: Event | None = None,
) -> Entry:
    """Record a fasting person and estimate by the method that is valid. With none, the round is kept for training."""
    take = Take(station, person_id, origin)
    course = course_of(station, take.person, take.simulated, take.moment)
    standing, research = course.chosen or course.blocked, station.settings.research
    outcome, obstacle = None, standing.obstacle
    if course.chosen and (footing := standing.footing) and (day := standing.day):
        with station.engine(footing.bundle) as engine:
            sitting = footing.start(engine, day)
            take.record(sitting.add, on_progress, cancel)
            try:
                if not take.hopeless:
                    outcome = StoredResult("measurement", sitting.finish(), footing.basis(day, research), footing.key)
            except GlucoedgeError as error:
                if not is_bundle_fault(error):
                    raise
                obstacle = "bundle_unusable"
    else:
        take.record(lambda *_: None, on_progress, cancel)
    if outcome is None:
        result = take.without_models(_method_of(standing), obstacle)
        outcome = StoredResult("measurement", result, Basis(take.moment.time.date().isoformat(), research))
    with station.database.writing() as connection:
        stored = take.store(connection)
        results.add(connection, stored.number, outcome)
        outbox.add(connection, stored.number, "estimate")
        return entry_of(connection, stored)


def calibrate(
    station: Station,
    person_id: str,
    origin: Source | Round,
    reference_mgdl: float,
    operator: str,
    *,
    on_progress: OnProgress | None = None,
) -> Entry:
    """Record a round beside a fasting finger prick.

    It is kept for training, is the new pretest of an unmedicated person, and renews a personal bundle that agrees.
    """
    check_reference(reference_mgdl)
    take = Take(station, person_id, origin)
    take.record(lambda *_: None, on_progress, None)
    with station.database.writing() as connection:
        stored = take.store(connection, pretest=take.person.medication == "none")
        rounds.add_prick(connection, stored.number, Prick(reference_mgdl, True, take.moment.time, operator))
        outbox.add(connection, stored.number, "prick")
        stored = rounds.get(connection, stored.uuid)
    course = course_of(station, take.person, take.simulated, take.moment)
    personal, bundle = course.deduction, course.implicit.bundle
    if bundle and stored.usable:
        derive_pretest(station, stored, bundle)
    with station.database.writing() as connection:
        entry = entry_of(connection, stored)
        if entry.result and (entry.result.status == "calibrated" or personal.bundle is None):
            return entry
        result = _renewal(take, personal, entry) or take.without_models(
            _method_of(course.blocked), None if take.flaws() else course.blocked.obstacle
        )
        if entry.result is None or result.status == "calibrated":
            results.add(connection, stored.number, StoredResult("renewal", result, Basis(stored.day.isoformat())))
        return entry_of(connection, stored)


def _renewal(take: Take, personal: Standing, entry: Entry) -> Result | None:
    """What the personal bundle made of the round, without its estimate."""
    key = personal.footing and personal.footing.key
    check = next((each.result for each in entry.results if key and each.calibration == key), None)
    if check is None or check.glucose_mgdl is None or entry.round.reference_mgdl is None:
        return check
    unnumbered = replace(check, glucose_mgdl=None, range_mgdl=None, advice=None)
    obstacle = personal.obstacle if agrees(check.glucose_mgdl, entry.round.reference_mgdl) else "missed"
    if obstacle is None:
        return replace(unnumbered, status="calibrated")
    refusal = take.without_models("deduction", "suspended" if personal.obstacle == "suspended" else obstacle)
    return replace(refusal, replicates=check.replicates, screens=(*check.screens, *refusal.screens), demo=check.demo)
