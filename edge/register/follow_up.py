"""The register as a nurse looks at it: each person's last value and target, who needs to be seen, and a month's sum."""

import re
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any, Literal

from edge.clock import clock
from edge.errors import InputError
from edge.records import Records
from edge.store import follow_up, people, readings
from edge.store.database import Connection
from edge.store.people import Person

Who = Literal["overdue", "out_of_range"]


def target_mgdl(station: Records, person: Person) -> tuple[float, float]:
    """The person's own target band, or else the site's levels for low and high."""
    levels = station.settings.levels
    return person.target_low_mgdl or levels.low, person.target_high_mgdl or levels.high


def listed(station: Records, everyone: list[Person]) -> list[dict[str, Any]]:
    """Each person with their `last_reading`."""
    with station.database.reading() as connection:
        today = station.clock.now(connection).time.date()
        return [asdict(each) | {"last_reading": _last_reading(connection, each, today)} for each in everyone]


def chart_facts(station: Records, person: Person) -> dict[str, Any]:
    """What `listed` gives, with their target band, laboratory HbA1c and medication over time."""
    with station.database.reading() as connection:
        hba1c, medications = readings.hba1c(connection, person.id), people.medications(connection, person)
    facts = {"target_mgdl": target_mgdl(station, person), "hba1c": hba1c, "medications": medications}
    return listed(station, [person])[0] | facts


def to_see(station: Records, who: Who, after: str = "", limit: int = -1) -> list[Person]:
    """List who is overdue or out of range, in order of ID, from the one that follows `after`."""
    settings = station.settings
    with station.database.reading() as connection:
        if who == "overdue":
            day = station.clock.now(connection).time.date() - timedelta(settings.overdue_days)
            ids = follow_up.overdue(connection, day, after, limit)
        else:
            ids = follow_up.out_of_range(connection, (settings.levels.low, settings.levels.high), after, limit)
        return [people.get(connection, each) for each in ids]


def summary(station: Records, month: str | None = None) -> dict[str, Any]:
    """Sum up a month, given as YYYY-MM, or else this one."""
    month, levels = month or f"{station.now().time:%Y-%m}", station.settings.levels
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month, re.ASCII):
        raise InputError("bad_date", "A month is written as YYYY-MM; give it so.")
    with station.database.reading() as connection:
        return follow_up.month(connection, month, (levels.low, levels.high))


def _last_reading(connection: Connection, person: Person, today: date) -> dict[str, Any] | None:
    if (last := readings.last(connection, person.id)) is None:
        return None
    if last.day <= today:
        return last.as_json() | {"days_ago": (today - last.day).days}
    days_ago = (today - last.day).days + clock.days_taken_back(connection)
    return last.as_json() | {"days_ago": max(days_ago, 0), "time_certain": False}
