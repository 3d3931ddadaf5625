"""Setting a station up, changing its settings, and confirming its date."""

from collections.abc import Mapping
from datetime import date, time

from edge.access import operators
from edge.clock.clock import Moment
from edge.station import changing_settings, first_start, upkeep
from edge.station.operations.acting import Actor, recorded
from edge.station.station import Station


def set_up(station: Station, by: Actor, settings: Mapping[str, object], name: str, password: str, pin: str) -> str:
    """Return the code of the first administrator's card. The event is put down to them."""
    with recorded(station, by, "set_up") as entry:
        code = first_start.set_up(station, settings, name, password, pin)
        entry.operator = operators.stored_name(name)
    return code


def change_settings(station: Station, by: Actor, changes: Mapping[str, object]) -> None:
    """Store settings. Only a change that is accepted is recorded, so the names in the trail are the program's own."""
    with recorded(station, by, "change_settings", detail=", ".join(sorted(changes))):
        changing_settings.change_settings(station, changes)


def confirm_date(station: Station, by: Actor, day: date, at: time | None, sure: bool) -> Moment:
    with recorded(station, by, "confirm_date"):
        return upkeep.confirm_date(station, day, at, by.operator, sure)
