"""The register as a nurse looks at it: each person's last value and target, who needs to be seen, and a month's sum."""

import re
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any, Literal, get_args

from edge.clock import clock
from edge.errors import InputError
from edge.records import Records
from edge.store import follow_up, people, programme, readings
from edge.store.database import Connection
from edge.store.people import Person

Who = Literal["overdue", "out_of_range"]


def target_mgdl(station: Records, person: Person) -> tuple[float, float]:
    """The person's own target band, or else the site's levels for low and high."""
    levels = station.settings.levels
    return person.target_low_mgdl or levels.low, person.target_high_mgdl or levels.high


def off_target(station: Records, person: Person, glucose_mgdl: float | None) -> Literal["below", "above"] | None:
    """On which side of their target band a value lies. One that the site's levels call in range may be outside it."""
    if glucose_mgdl is None:
        return None
    low, high = map(_whole, target_mgdl(station, person))
    return "below" if _whole(glucose_mgdl) < low else "above" if _whole(glucose_mgdl) > high else None


def _whole(mgdl: float) -> int:
    """Rounded as the lists' queries do it."""
    return int(mgdl + 0.5)


def listed(station: Records, everyone: list[Person]) -> list[dict[str, Any]]:
    """Each person with their `last_reading`."""
    with station.database.reading() as connection:
        today = station.clock.now(connection).time.date()
        return [asdict(each) | {"last_reading": _last_reading(station, connection, each, today)} for each in everyone]


def chart_facts(station: Records, person: Person) -> dict[str, Any]:
    """What `listed` gives, with their target band, laboratory HbA1c and medication over time."""
    with station.database.reading() as connection:
        hba1c, medications = readings.hba1c(connection, person.id), people.medications(connection, person)
    facts = {"target_mgdl": target_mgdl(station, person), "hba1c": hba1c, "medications": medications}
    return listed(station, [person])[0] | facts


def to_see(station: Records, who: Who, after: str = "", limit: int = -1, by_urgency: bool = False) -> list[Person]:
    """List who is overdue or out of range: in order of ID from the one that follows `after`, or `by_urgency`."""
    with station.database.reading() as connection:
        return [people.get(connection, each) for each in _ids(station, connection, who, after, limit, by_urgency)]


def _ids(station: Records, connection: Connection, who: Who, after: str, limit: int, by_urgency: bool) -> list[str]:
    settings = station.settings
    if who == "overdue":
        day = station.clock.now(connection).time.date() - timedelta(settings.overdue_days)
        return follow_up.overdue(connection, day, after, limit, by_urgency)
    return follow_up.out_of_range(connection, (settings.levels.low, settings.levels.high), after, limit, by_urgency)


def by_urgency(station: Records, who: Who, start: int, limit: int) -> tuple[list[Person], dict[str, Any]]:
    """A page of one list, with its `start`, the `totals` of both, and how many are `not_followed`.

    A page past the end, as when the last of it has been seen, becomes the last page.
    """
    with station.database.reading() as connection:
        lists = {each: _ids(station, connection, each, "", -1, each == who) for each in get_args(Who)}
        start = min(start, max(len(lists[who]) - 1, 0) // limit * limit)
        page = [people.get(connection, each) for each in lists[who][start : start + limit]]
        totals = {each: len(ids) for each, ids in lists.items()}
        return page, {"start": start, "totals": totals, "not_followed": follow_up.not_followed(connection)}


def summary(station: Records, month: str | None = None) -> dict[str, Any]:
    """Sum up a month, given as YYYY-MM, or else this one."""
    month, levels = month or f"{station.now().time:%Y-%m}", station.settings.levels
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month, re.ASCII):
        raise InputError("bad_date", "A month is written as YYYY-MM; give it so.")
    with station.database.reading() as connection:
        counts = follow_up.month(connection, month, (levels.low, levels.high))
        return counts | {"programme": programme.figures(connection, month)}


def _last_reading(station: Records, connection: Connection, person: Person, today: date) -> dict[str, Any] | None:
    if (last := readings.last(connection, person.id)) is None:
        return None
    shown = last.as_json() | {"off_target": off_target(station, person, last.glucose_mgdl)}
    if last.day <= today:
        return shown | {"days_ago": (today - last.day).days}
    days_ago = (today - last.day).days + clock.days_taken_back(connection)
    return shown | {"days_ago": max(days_ago, 0), "time_certain": False}
