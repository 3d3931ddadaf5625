"""The glucose register: every finger prick is a patient's result, whether or not any model exists.

All routes end in `keep`, which grades the value, raises its alert and holds the person's estimates, in the
transaction that stores it.
"""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from uuid import UUID, uuid4, uuid5

from edge.clock import clock
from edge.clock.clock import Moment
from edge.errors import InputError
from edge.grades import Beyond, Value, check_reference
from edge.messages import Message
from edge.records import Records
from edge.register import alerts, enrolment, holding, pairing, strips
from edge.register.enrolment import EARLIEST
from edge.store import facts, outbox, people, readings, rounds
from edge.store.database import Connection
from edge.store.people import Person
from edge.store.readings import Mending, Reading
from edge.store.rounds import Prick, StoredRound
from edge.units import Unit, to_mgdl

_NUMBER = re.compile(r"\d{1,4}(\.\d{1,9}|,\d{1,2})?", re.ASCII)
_BEYOND: dict[str, Beyond] = {"HI": "HI", "HIGH": "HI", "LO": "LO", "LOW": "LO"}
_CLOCK_SLACK = timedelta(minutes=5)
_SAME_VISIT_S = 12 * 3600


def parse_value(text: str, unit: Unit) -> Value:
    """What a meter showed, as typed: HI, LO, or a number with a point or a comma. It is checked, and in mg/dL."""
    plain = unicodedata.normalize("NFKC", text[:40]).strip().upper()
    if plain in _BEYOND:
        return _BEYOND[plain]
    if not _NUMBER.fullmatch(plain):
        raise InputError("bad_reference", Message("error.not_a_reading"))
    return checked(to_mgdl(float(plain.replace(",", ".")), unit))


def parse_time(text: str) -> date:
    """A day, or a day with a time."""
    text = text.strip()
    try:
        if not re.match(r"\d{4}-\d\d-\d\d", text):
            raise ValueError
        return date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text)
    except ValueError:
        raise InputError("bad_date", Message("error.bad_time")) from None


def checked(value: Value) -> Value:
    if value not in ("HI", "LO"):
        check_reference(float(value))
    return value


def split(value: Value | None) -> tuple[float | None, Beyond | None]:
    return (None, value) if isinstance(value, str) else (value, None)


def add_reading(
    station: Records,
    person_id: str,
    value: Value,
    operator: str,
    *,
    fasting: bool = True,
    time: date | None = None,
    imported: bool = False,
    key: str | None = None,
) -> Reading:
    """Store a finger prick that has no round.

    `value` is in mg/dL, or HI or LO. `time` is a day or a local time, for one that was taken earlier. An `imported`
    one is graded, but raises no alert. A second call with the same `key` stores nothing, and gives the same reading.
    """
    with station.database.writing() as connection:
        person = people.get(connection, person_id)
        uuid = None if key is None else str(uuid5(UUID(person.uuid), key))
        if uuid and (saved := readings.find(connection, uuid)):
            first = facts.about(connection, uuid)[0].content
            same_time = time is None or first["time"].startswith(time.isoformat()[:16])
            if not same_time or (first["glucose_mgdl"], first["beyond"], first["fasting"]) != (*split(value), fasting):
                raise InputError("already_saved", Message("error.prick_already_saved"))
            return saved
        return record(
            station, connection, person, value, operator, fasting=fasting, time=time, imported=imported, uuid=uuid
        )


def record(
    station: Records,
    connection: Connection,
    person: Person,
    value: Value,
    operator: str,
    *,
    fasting: bool = True,
    time: date | None = None,
    imported: bool = False,
    now: Moment | None = None,
    uuid: str | None = None,
) -> Reading:
    """Store a finger prick inside the caller's transaction. Giving `now` saves reading the clock for each of many."""
    now = now or station.clock.now(connection)
    taken = time_taken(now, time, imported)
    entered = now.time.isoformat()
    certain = now.time_certain or taken != entered
    if not imported:
        clock.note(connection, now)
    new = Reading(
        uuid or str(uuid4()), person.id, taken, certain, *split(checked(value)), fasting, None, operator, entered
    )
    new = replace(new, imported=imported)
    if not imported:
        new = replace(new, **strips.in_use(connection)._asdict())
    new = keep(station, connection, new if imported and certain else by_uptime(new, now))
    outbox.add_reading(connection, new.number, "prick")
    return new


def record_for_round(station: Records, connection: Connection, stored: StoredRound, prick: Prick) -> Reading:
    """Store a round's finger prick, or a new value of it, inside the caller's transaction."""
    new = rounds.as_reading(stored, prick)
    if old := readings.of_round(connection, stored.number):
        kept = {
            name: getattr(old, name) for name in ("uuid", "time", "time_certain", "boot", "uptime_s", "meter", "lot")
        }
        return keep(station, connection, replace(new, **kept))
    if facts.about(connection, stored.uuid):  # Its first finger prick was moved away, and has kept the round's ID.
        new = replace(new, uuid=str(uuid4()))
    return _keep_beside(station, connection, stored, new)


def add_second(station: Records, round_id: str, value: Value, operator: str, fasting: bool | None = None) -> Reading:
    """Store a round's second finger prick, which goes with its second replicate. The evidence rests on the first."""
    glucose_mgdl, beyond = split(checked(value))
    with station.database.writing() as connection:
        stored = rounds.get(connection, round_id)
        if (first := readings.of_round(connection, stored.number)) is None or first.withdrawn:
            raise InputError("no_prick", Message("error.no_prick"))
        if taken := readings.second_of(connection, stored.uuid):
            raise InputError("two_pricks", Message("error.two_pricks", reading=taken.uuid[:8]))
        fasting = first.fasting if fasting is None else fasting
        new = rounds.as_reading(
            stored, Prick(glucose_mgdl, fasting, station.clock.now(connection).time, operator, beyond)
        )
        new = replace(new, uuid=str(uuid4()), round=None, round_uuid=None, second_of=stored.uuid)
        new = _keep_beside(station, connection, stored, new)
        outbox.add_reading(connection, new.number, "prick")
        return new


def _keep_beside(station: Records, connection: Connection, stored: StoredRound, new: Reading) -> Reading:
    _, boot, uptime_s = pairing.of_round(connection, stored)
    new = replace(new, boot=boot, uptime_s=uptime_s, **strips.in_use(connection)._asdict())
    return keep(station, connection, new if new.time_certain else redated(new, station.clock.now(connection)))


def correct_loose(
    station: Records,
    uuid: str,
    value: Value | None,
    operator: str,
    fasting: bool | None = True,
    version: str | None = None,
) -> Reading:
    """Correct a reading that has no round, or withdraw it with None. `pricks.correct_reading` takes either kind."""
    glucose_mgdl, beyond = split(None if value is None else checked(value))
    with station.database.writing() as connection:
        old, now = readings.get(connection, uuid), station.clock.now(connection)
        new = replace(
            old, glucose_mgdl=glucose_mgdl, beyond=beyond, fasting=old.fasting if fasting is None else fasting
        )
        if new == old:
            return old
        facts.check_version(old.version, version)
        new = keep(station, connection, replace(new, operator=operator, entered=now.time.isoformat()))
        outbox.add_reading(connection, new.number, "correction")
        return new


def has_no_round(station: Records, reading_id: str) -> bool:
    """Whether this names a reading that was taken without a round."""
    with station.database.reading() as connection, suppress(InputError):
        return readings.get(connection, reading_id).round is None
    return False


def readings_of(station: Records, person_id: str, limit: int = -1, before: str | None = None) -> list[Reading]:
    """List a person's finger pricks, newest first. `before` is a reading's ID, to page on from."""
    with station.database.reading() as connection:
        last = readings.get(connection, before) if before else None
        return readings.newest(connection, people.get(connection, person_id).id, limit, last)


def todays_prick(station: Records, connection: Connection, person: str, now: Moment) -> Reading | None:
    """The latest of this day or of the last 12 hours. One that was entered before the date was put right counts too."""
    since_s, today = station.clock.system.uptime_s() - _SAME_VISIT_S, now.time.date()
    lately = readings.undated_since(connection, person, now.run.boot, since_s)
    undated = [each for each in lately if not each.time_certain or each.day > today]
    first = min(str(today), (now.time - timedelta(seconds=_SAME_VISIT_S)).isoformat())
    dated = readings.between(connection, person, first, f"{today}~")
    return max([*dated[-1:], *undated[-1:]], key=lambda each: each.number, default=None)


def add_hba1c(station: Records, person_id: str, percent: float, operator: str, day: date | None = None) -> Person:
    """Store a laboratory's HbA1c of that day, or of today. A second value for one day corrects the first."""
    with station.database.writing() as connection:
        return record_hba1c(station, connection, people.get(connection, person_id), percent, operator, day)


def record_hba1c(
    station: Records, connection: Connection, person: Person, percent: float, operator: str, day: date | None = None
) -> Person:
    """Store a laboratory HbA1c inside the caller's transaction."""
    enrolment.check_hba1c(percent)
    now = station.clock.now(connection)
    taken = date.fromisoformat(time_taken(now, day)[:10])
    readings.put_hba1c(connection, person.id, taken, percent, operator, now.time.isoformat())
    return follow_hba1c(connection, person, now.time, operator)


def withdraw_hba1c(station: Records, person_id: str, day: date | None, operator: str) -> Person:
    """Withdraw that day's laboratory value, or with None the one that has no day. It stays on record."""
    with station.database.writing() as connection:
        person, now = people.get(connection, person_id), station.clock.now(connection).time
        if (day and str(day)) not in [each["day"] for each in readings.hba1c(connection, person.id)]:
            raise InputError("no_such_hba1c", Message("error.no_such_hba1c"))
        readings.put_hba1c(connection, person.id, day, None, operator, now.isoformat())
        return follow_hba1c(connection, person, now, operator)


def follow_hba1c(connection: Connection, person: Person, now: datetime, operator: str) -> Person:
    """Give a person's details their latest laboratory value."""
    values = readings.hba1c(connection, person.id)
    latest = replace(person, hba1c_percent=values[-1]["percent"] if values else None)
    people.correct(connection, person, latest, now, operator)
    return latest


def time_taken(now: Moment, time: date | None, imported: bool = False) -> str:
    """Check a typed day or time, and write it as it is stored. Today alone is now, so that it counts as the latest."""
    if time is None or (time == now.time.date() and not imported):
        return now.time.isoformat()
    if isinstance(time, datetime):
        time = time.astimezone(now.time.tzinfo) if time.tzinfo else time.replace(tzinfo=now.time.tzinfo)
        day, future, time = time.date(), time > now.time + _CLOCK_SLACK, time.replace(microsecond=0)
    else:
        day, future = time, time > now.time.date()
    if future:
        raise InputError("bad_date", Message("error.date_ahead", day=day, time=f"{now.time:%Y-%m-%d %H:%M}"))
    if day < EARLIEST:
        raise InputError("bad_date", Message("error.date_too_early", day=day, year=EARLIEST.year))
    return time.isoformat()


def by_uptime(reading: Reading, now: Moment) -> Reading:
    """Note how long after the boot a finger prick of today was taken, which no setting of the clock can change."""
    if reading.day != now.time.date() or not reading.time[10:]:
        return replace(reading, boot=None, uptime_s=None)
    ago_s = (now.time - datetime.fromisoformat(reading.time)).total_seconds()
    return replace(reading, boot=now.run.boot, uptime_s=now.uptime_s - ago_s)


def redated(reading: Reading, now: Moment) -> Reading:
    """A finger prick of this boot with the time that the uptime gives it, once the date is certain."""
    if not now.certain or reading.boot != now.run.boot or reading.uptime_s is None:
        return reading
    ago_s = now.uptime_s - reading.uptime_s
    time = now.time - timedelta(seconds=round(ago_s))
    if not now.time_certain and ago_s < _SAME_VISIT_S:  # With no hour given, the clock counts from midnight.
        time = max(time, now.time.replace(hour=0, minute=0, second=0))
    if abs(time - datetime.fromisoformat(reading.time)) < timedelta(minutes=1):
        time = datetime.fromisoformat(reading.time)
    return replace(reading, time=time.isoformat(), time_certain=now.time_certain)


def keep(station: Records, connection: Connection, new: Reading, mending: Mending | None = None) -> Reading:
    """Store a finger prick or a new state of one, and all that follows from it. Mending keeps its grade."""
    if mending is None:
        new = replace(new, grade=station.settings.levels.grade(new.beyond or new.glucose_mgdl))
    new = readings.by_number(connection, readings.put(connection, new, mending)) or new
    holding.follow(connection, new)
    if not new.imported:
        alerts.follow(connection, new, mending)
    if not (new.imported or new.round):
        station.score_reading(connection, new)
    return new
