"""Taking a round: a measurement, or a calibration against a finger prick. Nothing is returned before it is on disk."""

from dataclasses import replace
from threading import Event

from afe4490.source import Source
from edge.grades import Value
from edge.measuring import holds, ledger
from edge.measuring.calibrations import derive_pretest
from edge.measuring.deciding import RoundFacts
from edge.measuring.eligibility import Eligibility, eligibility_of
from edge.measuring.estimating import Estimates, estimate_round
from edge.measuring.history import HistoryEntry, entry_of
from edge.measuring.methods.interface import MethodStatus, Subject
from edge.measuring.pricks import doubts_about, store_prick
from edge.measuring.round_capture import OnProgress, RoundCapture
from edge.measuring.settling import settle
from edge.measuring.showing import BLINDED, decided, without_numbers
from edge.measuring.suspension import agrees
from edge.measuring.with_models import WithModels
from edge.methods import own_pulse
from edge.methods.advice import CONFIRM
from edge.methods.result import MethodName, Result
from edge.register import alerts, register
from edge.signal.recording import Round
from edge.store import outbox, results, rounds, study
from edge.store.database import Connection
from edge.store.ledger import LedgerKey
from edge.store.results import Basis, StoredResult
from edge.store.rounds import Prick, StoredRound
from edge.units import in_unit


def measure(
    station: WithModels,
    person_id: str,
    origin: Source | Round,
    *,
    on_progress: OnProgress | None = None,
    cancel: Event | None = None,
    prick_follows: bool = False,
    away_s: float | None = None,
) -> HistoryEntry:
    """Record a fasting person, let every candidate estimate, and give the best proven one's result, or a reason.

    `prick_follows` says that a finger prick will be entered whatever the result, as in a replayed study. Without it,
    a round that is drawn for a check gives no number until its finger prick is in. `away_s` is as in `record_round`.
    """
    capture = RoundCapture(station, person_id, origin, away_s)
    found = _estimate(station, capture, on_progress, cancel)
    shown, outcome = found.for_showing() or (None, None)
    if outcome is None:
        basis = Basis(capture.moment.time.date().isoformat(), station.settings.research)
        outcome = StoredResult("measurement", _without_number(capture, found), basis)
    prick_follows = prick_follows or bool(shown and shown.exemption == "demo")
    unswayed = outcome.result.glucose_mgdl is None or outcome.result.check_asked
    with station.database.writing() as connection:
        stored = capture.store(connection)
        if shown and study.is_blinded(connection):  # The study was joined during the round.
            shown, basis = None, Basis(outcome.basis.day)
            outcome, unswayed = StoredResult("measurement", capture.without_models(None, BLINDED), basis), True
        if shown:
            shown, outcome = _against_pricks(station, connection, capture, shown, outcome)
        blind = not prick_follows and (unswayed or outcome.result.glucose_mgdl is None)
        results.add(
            connection,
            stored.number,
            replace(outcome, basis=replace(outcome.basis, blind=blind, prick_follows=prick_follows)),
        )
        ask_for_prick(connection, stored, entry_of(connection, stored).result or outcome.result)
        found.store(connection, stored, shown, prick_follows or unswayed)
        ledger.score_day(connection, stored)
        outbox.add(connection, stored.number, "estimate")
        return entry_of(connection, stored)


def calibrate(
    station: WithModels,
    person_id: str,
    origin: Source | Round,
    reference_mgdl: Value,
    operator: str,
    *,
    on_progress: OnProgress | None = None,
) -> HistoryEntry:
    """Record a round beside a fasting finger prick, which is in mg/dL, or HI or LO.

    It tests every candidate and is kept for training. Unless its pulse is unlike the person's own, it is also the new
    pretest of an unmedicated person, and renews a personal bundle that agrees.
    """
    glucose_mgdl, beyond = register.split(register.checked(reference_mgdl))
    capture = RoundCapture(station, person_id, origin)
    found = _estimate(station, capture, on_progress, None)
    unlike = found.pulse is not None and found.pulse.unlike
    with station.database.writing() as connection:
        stored = capture.store(connection, pretest=capture.person.medication == "none" and not (unlike or beyond))
        found.store(connection, stored, None, asked=True)
        store_prick(station, connection, stored, Prick(glucose_mgdl, True, capture.moment.time, operator, beyond))
        stored = rounds.get(connection, stored.uuid)
    eligibility = _settled(station, capture)
    if (bundle := eligibility.pretested.bundle) and stored.usable and stored.pretest:
        derive_pretest(station, stored, bundle)
    with station.database.writing() as connection:
        entry = entry_of(connection, stored)
        if not (entry.result and entry.result.status == "calibrated"):
            result = _renewal(capture, eligibility.personal, entry) or _kept(capture, eligibility, unlike)
            if entry.result is None or (result.status == "calibrated" and eligibility.personal.bundle):
                results.add(connection, stored.number, StoredResult("renewal", result, Basis(stored.day.isoformat())))
        entry = entry_of(connection, stored)
    return replace(entry, warnings=doubts_about(entry, found.eligibility.pretested, stored.pretest))


def ask_for_prick(connection: Connection, stored: StoredRound, result: Result) -> None:
    """List a measurement whose person was sent for a finger prick because of what the models made of it."""
    failed = {screen.name for screen in result.screens if not screen.passed}
    unusual = result.advice == CONFIRM or bool(failed & {"history", "plausible"})
    if unusual or result.check_asked or failed & {"unlike_pulse", "hold", "recent_pricks"}:
        alerts.await_prick(connection, stored, unusual, result.glucose_mgdl)


def _settled(station: WithModels, capture: RoundCapture) -> Eligibility:
    broken = settle(station, capture.person, capture.simulated)
    ledger.catch_up(station.database)
    return eligibility_of(station, capture.person, capture.simulated, capture.moment, broken)


def _estimate(
    station: WithModels, capture: RoundCapture, on_progress: OnProgress | None, cancel: Event | None
) -> Estimates:
    subject = Subject(station, capture.person, capture.simulated, capture.moment)
    return estimate_round(subject, _settled(station, capture), capture, on_progress, cancel)


def _against_pricks(
    station: WithModels, connection: Connection, capture: RoundCapture, shown: MethodStatus, outcome: StoredResult
) -> tuple[MethodStatus | None, StoredResult]:
    """Grade the estimate, or withhold it if a finger prick speaks against it. It is then kept as a check."""
    if (glucose_mgdl := outcome.result.glucose_mgdl) is None:
        return shown, outcome
    account = LedgerKey(shown.candidate or "", capture.simulated)
    person, now = capture.person.id, capture.moment
    if screen := holds.objection(station, connection, person, account, now, glucose_mgdl, shown.facts):
        basis = replace(outcome.basis, screens=(*outcome.basis.screens, screen))
        return None, StoredResult("measurement", decided(replace(outcome.result, check_asked=False), basis), basis)
    basis = replace(outcome.basis, grade=station.settings.levels.grade(in_unit(glucose_mgdl, "mg/dL")))
    return shown, replace(outcome, result=decided(outcome.result, basis), basis=basis)


def _method_of(method_status: MethodStatus) -> MethodName | None:
    return None if method_status.obstacle in ("no_models", "medication") else method_status.method


def _without_number(capture: RoundCapture, found: Estimates) -> Result:
    method_status, why = found.eligibility.chosen or found.eligibility.blocked, found.eligibility.why
    method = _method_of(method_status)
    if found.broken:
        return capture.without_models(method, "bundle_unusable")
    if found.eligibility.chosen and not capture.flaws():
        method_status = method_status.given(replace(method_status.facts, round=RoundFacts(answered=False)))
        why = method_status.why
    return capture.without_models(method, method_status.obstacle, why)


def _kept(capture: RoundCapture, eligibility: Eligibility, unlike: bool) -> Result:
    """How a calibration round ends that is neither a pretest nor a renewal."""
    method_status = eligibility.chosen or eligibility.blocked
    if capture.flaws():
        return capture.without_models(_method_of(method_status), None)
    if unlike and (method_status.obstacle is None or method_status.bundle):
        return capture.without_models(method_status.method, own_pulse.NAME)
    result = capture.without_models(_method_of(method_status), method_status.obstacle, eligibility.why)
    return result if method_status.obstacle else replace(result, status="calibrated", reason=None, advice=None)


def _renewal(capture: RoundCapture, personal: MethodStatus, entry: HistoryEntry) -> Result | None:
    """What the personal bundle made of the round, without its estimate. One that is not shown has no say."""
    key = personal.active_calibration and personal.active_calibration.key
    stored = next((each for each in entry.results if key and each.calibration == key), None)
    if stored is None or (personal.local and stored.basis.hidden):
        return None
    check, estimate_mgdl = stored.result, stored.result.glucose_mgdl
    if stored.basis.hidden:
        check = without_numbers(check)
    if estimate_mgdl is None or entry.round.reference_mgdl is None:
        return check
    if personal.obstacle != "suspended" and not agrees(estimate_mgdl, entry.round.reference_mgdl):
        refusal = capture.without_models(personal.method, "missed")
    elif personal.obstacle:
        refusal = capture.without_models(personal.method, personal.obstacle, personal.why)
    else:
        return replace(check, status="calibrated", glucose_mgdl=None, range_mgdl=None, reason=None, advice=None)
    return replace(refusal, replicates=check.replicates, screens=(*check.screens, *refusal.screens), demo=check.demo)
