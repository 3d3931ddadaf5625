"""What the register tells a person at the kiosk, whether or not there is an estimate."""

from typing import Any

from edge.measuring.eligibility import training_rounds
from edge.measuring.history import HistoryEntry
from edge.measuring.learning_due import ROUNDS_TO_TRAIN
from edge.methods.site import FEWEST_PAIRS
from edge.register import alerts, follow_up, register
from edge.service.views import PrickView, ProgressView, TrendView
from edge.station.station import Station
from edge.store.people import Person
from edge.units import in_unit

_TREND_READINGS = 20


def today(station: Station, person: Person) -> dict[str, Any]:
    """A visit's `see_nurse` and `todays_prick`."""
    with station.database.reading() as connection:
        prick = register.todays_prick(station, connection, person.id, station.clock.now(connection))
        see_nurse = alerts.must_see_nurse(connection, person.id)
    return {"see_nurse": see_nurse, "todays_prick": prick and PrickView.of(prick, station.settings.unit)}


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
    readings = [PrickView.of(each, unit) for each in latest if not each.withdrawn]
    return TrendView(unit=unit, target=(in_unit(low, unit), in_unit(high, unit)), readings=readings)
