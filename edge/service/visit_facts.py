"""What the register tells a person at the kiosk, whether or not there is an estimate."""

from typing import Any

from edge.grades import ALERTING
from edge.measuring.eligibility import training_rounds
from edge.measuring.history import HistoryEntry, unusual_pulse_bpm
from edge.measuring.holds import DISAGREES, HOLD
from edge.measuring.learning_due import ROUNDS_TO_TRAIN
from edge.measuring.suspension import agrees
from edge.methods.site import FEWEST_PAIRS
from edge.register import alerts, follow_up, register
from edge.service.views import ConcernView, PrickView, ProgressView, ResultView, TrendView
from edge.service.visits import Visit, Visits
from edge.station.station import Station
from edge.store import people, readings
from edge.store.database import Connection
from edge.store.people import Person
from edge.store.readings import Reading
from edge.units import in_unit

_TREND_READINGS = 20


def today(station: Station, person: Person) -> dict[str, Any]:
    """A visit's `see_nurse` and `todays_prick`."""
    with station.database.reading() as connection:
        prick = register.todays_prick(station, connection, person.id, station.clock.now(connection))
        see_nurse = alerts.must_see_nurse(connection, person.id)
    return {"see_nurse": see_nurse, "todays_prick": prick and PrickView.of(prick, station.settings.unit)}


def refresh(station: Station, visits: Visits, visit: Visit, closed: str | None) -> None:
    """Tell a visit how the records now stand, whoever changed them. It ends if its record was erased or merged away."""
    with station.database.reading() as connection:
        if people.id_of(connection, visit.person.uuid) != visit.person.id:
            return visits.end(visit)
        prick = register.todays_prick(station, connection, visit.person.id, station.clock.now(connection))
        concerns = _concerns(station, connection, visit, prick)
    against = None
    if any(each.cause == "prick" and key not in visit.known_at_start for key, each in concerns.items()):
        against = HOLD
    elif prick and visit.estimate_mgdl and not (prick.glucose_mgdl and agrees(visit.estimate_mgdl, prick.glucose_mgdl)):
        against = DISAGREES
    facts = today(station, visit.person)
    facts["see_nurse"] |= visit.pulse is not None
    return visits.learn(visit, concerns, against, closed=closed, **facts)


def _concerns(station: Station, connection: Connection, visit: Visit, prick: Reading | None) -> dict[str, ConcernView]:
    """Every reason to see the nurse, the most pressing first, by a key that stays the same for as long as it does."""
    unit, found, asking = station.settings.unit, {}, {}
    causes = [prick] if prick and prick.grade in ALERTING else []
    for alert in alerts.standing(connection, visit.person.id):
        if alert.kind != "confirm":
            causes += filter(None, [readings.find(connection, alert.source)])
        elif visit.view.state == "confirm" or alert.uuid in visit.told:  # Its own round's result asks for itself.
            asking[alert.uuid] = ConcernView(cause="estimate")
    for each in causes:
        found[f"{each.uuid} {each.grade}"] = ConcernView(cause="prick", prick=PrickView.of(each, unit))
    return found | ({"pulse": visit.pulse} if visit.pulse else {}) | asking


def outcome(station: Station, visit: Visit, entry: HistoryEntry) -> ResultView:
    """Note a round's estimate and pulse in its visit, and give its result. It asks for no second finger prick."""
    assert entry.result is not None
    pulse_bpm = unusual_pulse_bpm(entry.result)
    visit.pulse = ConcernView(cause="pulse", pulse_bpm=pulse_bpm) if pulse_bpm else None
    visit.estimate_mgdl = entry.result.glucose_mgdl
    result = ResultView.of(entry.result, station.settings.unit, progress(station, visit.person, entry))
    return result.model_copy(update={"finger_prick": False, "check_asked": False}) if entry.reading else result


def progress(station: Station, person: Person, entry: HistoryEntry) -> ProgressView | None:
    """Toward the site model's three days if that is all that is missing, and otherwise toward personal models."""
    reason = entry.result and entry.result.reason
    if reason not in ("few_pricks", "no_models", "medication", "skill"):
        return None
    days = training_rounds(station, person, entry.round.simulated)
    if reason == "few_pricks":  # Days with an unusual pulse do not count.
        return ProgressView(days=min(days, FEWEST_PAIRS - 1), days_needed=FEWEST_PAIRS)
    return ProgressView(days=days, days_needed=ROUNDS_TO_TRAIN) if days < ROUNDS_TO_TRAIN else None


def trend(station: Station, person: Person) -> TrendView:
    unit, (low, high) = station.settings.unit, follow_up.target_mgdl(station, person)
    latest = reversed(register.readings_of(station, person.id, _TREND_READINGS))
    shown = [PrickView.of(each, unit) for each in latest if not each.withdrawn]
    return TrendView(unit=unit, target=(in_unit(low, unit), in_unit(high, unit)), readings=shown)
