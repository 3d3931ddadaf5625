"""Every finger prick as it now stands, with a round or without, and laboratory HbA1c. Both follow from facts."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from itertools import pairwise
from sqlite3 import Row
from typing import Any, Literal, NamedTuple

from edge.errors import InputError
from edge.grades import Beyond, Grade
from edge.messages import Message
from edge.store import facts, people
from edge.store.database import Connection

STANDING = "(glucose_mgdl IS NOT NULL OR beyond IS NOT NULL)"
"""The condition for a reading that was not withdrawn."""

Mending = Literal["moved", "joined", "dated", "labelled"]
"""Why a fact follows the last with the same value. It was `moved` to another person or time, `joined` to a round,
`dated` by a clock that has been put right, or `labelled` with its meter. Only a move counts as a correction."""


class Strips(NamedTuple):
    """A meter and a lot of its strips, as the site names them."""

    meter: str | None = None
    lot: str | None = None


@dataclass(frozen=True)
class Reading:
    uuid: str
    person: str
    time: str
    """In ISO 8601. A day alone where no more is known."""
    time_certain: bool
    glucose_mgdl: float | None
    beyond: Beyond | None
    fasting: bool
    grade: Grade | None
    operator: str
    entered: str
    """When this value was typed in."""
    round: int | None = None
    imported: bool = False
    simulated: bool = False
    earlier: tuple[dict[str, Any], ...] = ()
    """Its former values, oldest first."""
    boot: str | None = None
    uptime_s: float | None = None
    number: int = 0
    version: str = ""
    """It changes with every correction."""
    round_uuid: str | None = None
    """Of its round. That is its own `uuid` if it was entered beside the round."""
    meter: str | None = None
    lot: str | None = None
    second_of: str | None = None
    """The `uuid` of the round whose second finger prick it is. To the register it is a plain reading."""

    @property
    def day(self) -> date:
        return date.fromisoformat(self.time[:10])

    @property
    def withdrawn(self) -> bool:
        return self.glucose_mgdl is None and self.beyond is None

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.uuid,
            "person": self.person,
            "time": self.time,
            "time_certain": self.time_certain,
            "glucose_mgdl": self.glucose_mgdl and round(self.glucose_mgdl, 1),
            "beyond": self.beyond,
            "fasting": self.fasting,
            "alert": self.grade,
            "round": self.round_uuid,
            "imported": self.imported,
            "withdrawn": self.withdrawn,
            "earlier": list(self.earlier),
            "version": self.version,
            "operator": self.operator,
        } | {name: value for name in _OF_A_STUDY if (value := getattr(self, name))}


_OF_THE_VALUE = ("glucose_mgdl", "beyond", "fasting", "grade")
_CONTENT = (*_OF_THE_VALUE, "time", "time_certain", "imported", "simulated", "boot", "uptime_s")
_OF_A_STUDY = ("meter", "lot", "second_of")
"""These are left out where they are empty."""
_COLUMNS = (*_CONTENT, *_OF_A_STUDY, "uuid", "person", "operator", "entered", "earlier", "version", "round")
_SELECTED = ", ".join(each.name for each in fields(Reading) if each.name != "round_uuid")
_SELECTED += ", (SELECT uuid FROM rounds WHERE rounds.number = round) AS round_uuid"
_SORT_TIME = """iif(
    :imported OR substr(:time, 1, 10) != substr(:entered, 1, 10)
        OR EXISTS (SELECT 1 FROM readings WHERE person = :person AND time > :time AND time <= :entered),
    :time, max(:time, coalesce((SELECT max(time) FROM readings WHERE person = :person), ''))
)"""
"""A reading of today comes after those that were entered before it, even if a wrong clock dated them next month."""
_PUT = f"""INSERT INTO readings ({", ".join(_COLUMNS)}, sort_time)
    VALUES ({", ".join(f":{name}" for name in _COLUMNS)}, {_SORT_TIME})
    ON CONFLICT (uuid) DO UPDATE SET {", ".join(f"{name} = :{name}" for name in _COLUMNS if name != "uuid")},
        sort_time = iif(time = :time AND person = :person, sort_time, :time)
    RETURNING number"""
LATEST_FIRST = "ORDER BY sort_time DESC, number DESC"


def _reading(row: Row) -> Reading:
    flags: dict[str, Any] = {name: bool(row[name]) for name in ("time_certain", "fasting", "imported", "simulated")}
    flags["earlier"] = tuple(json.loads(row["earlier"]))
    return Reading(**dict(row) | flags)


def _select(connection: Connection, clause: str, values: Sequence[object]) -> list[Reading]:
    return list(map(_reading, connection.execute(f"SELECT {_SELECTED} FROM readings {clause}", values)))


def put(connection: Connection, reading: Reading, mending: Mending | None = None) -> int:
    """Add a finger prick to the history, or a new state of the one with this `uuid`. Return its number."""
    known = facts.about(connection, reading.uuid)
    person = people.owner(connection, reading.person, known)
    content = {name: getattr(reading, name) for name in _CONTENT} | ({"mending": mending} if mending else {})
    content |= {name: value for name in _OF_A_STUDY if (value := getattr(reading, name))}
    link = reading.round_uuid
    if link is None and mending in (None, "dated", "labelled"):  # Its round may only have left with a restore.
        link = round_named(known[-1]) if known else reading.uuid
    if link != reading.uuid:
        content["round"] = link
    if known and known[-1].person != person:
        # If the right person is erased, no backup may then bring it back as the wrong one's.
        facts.add(connection, "retention", f"corrected {reading.uuid}", known[-1].person, {})
    facts.add(connection, "prick", reading.uuid, person, content, reading.operator, reading.entered)
    return derive(connection, reading.uuid)


def derive(connection: Connection, uuid: str) -> int:
    """Write a finger prick's row from its facts, and return its number. It has a round if that is stored here."""
    entries = facts.about(connection, uuid)
    here = ((each, people.id_of(connection, each.person)) for each in reversed(entries))
    last, person = next(((each, person) for each, person in here if person), (None, None))
    if not (last and person):
        return 0
    row = dict.fromkeys(_OF_A_STUDY) | last.content
    row |= {"uuid": uuid, "person": person, "operator": last.operator, "entered": last.time}
    if last is not entries[-1]:  # It was moved to someone whom a restore has left out.
        row |= {"glucose_mgdl": None, "beyond": None, "grade": None}
    earlier = [
        _former(each, then) for each, then in pairwise(entries) if then.content.get("mending") in (None, "moved")
    ]
    row |= {"earlier": json.dumps(earlier), "version": last.uuid, "round": _round_of(connection, last)}
    if len(entries) > 1:
        _leave_round(connection, uuid, row["round"])
    number = connection.execute(_PUT, row).fetchall()[0][0]
    if row["round"]:
        query = "UPDATE rounds SET training_day = iif(usable AND ?, substr(time, 1, 10), NULL) WHERE number = ?"
        connection.execute(query, [row["fasting"] and row["glucose_mgdl"] is not None, row["round"]])
    return int(number)


def round_named(fact: facts.Fact) -> str | None:
    """The `uuid` of a finger prick's round, which is its own unless the fact says otherwise."""
    link: str | None = fact.content.get("round", fact.subject)
    return link


def _round_of(connection: Connection, fact: facts.Fact) -> int | None:
    """The number of the round that a fact names, unless that has another finger prick."""
    query = """SELECT number FROM rounds WHERE uuid = ?
        AND NOT EXISTS (SELECT 1 FROM readings WHERE round = rounds.number AND uuid != ?)"""
    row = connection.execute(query, [round_named(fact), fact.subject]).fetchone()
    return row[0] if row else None


def _leave_round(connection: Connection, uuid: str, now_with: int | None) -> None:
    query = "SELECT round, number FROM readings WHERE uuid = ? AND round IS NOT NULL AND round IS NOT ?"
    for left, number in connection.execute(query, [uuid, now_with]).fetchall():
        connection.execute("UPDATE rounds SET training_day = NULL WHERE number = ?", [left])
        waiting = "UPDATE outbox SET round = NULL, reading = ? WHERE round = ? AND kind != 'estimate'"
        connection.execute(waiting, [number, left])
        connection.execute("DELETE FROM site_fits")


def _former(entry: facts.Fact, following: facts.Fact) -> dict[str, Any]:
    mgdl, beyond = entry.content["glucose_mgdl"], entry.content["beyond"]
    return {
        "glucose_mgdl": mgdl and float(round(mgdl, 1)),
        "beyond": beyond,
        "time": entry.time,
        "operator": entry.operator,
    } | ({"moved": True} if following.content.get("mending") else {})


def places(connection: Connection, reading: Reading, ended_by: Sequence[Mending] = ("moved",)) -> list[Reading]:
    """The finger prick as it stood before each of its moves, with the ID of the record that it was on. Oldest first."""
    return [
        replace(
            reading,
            **{name: each.content[name] for name in ("time", "time_certain", "boot", "uptime_s")},
            person=record.id,
            round=None,
            round_uuid=round_named(each),
            second_of=each.content.get("second_of"),
        )
        for each, then in pairwise(facts.about(connection, reading.uuid))
        if then.content.get("mending") in ended_by and (record := people.record(connection, str(each.person)))
    ]


def was_joined(connection: Connection, reading: Reading) -> bool:
    return any(each.content.get("mending") == "joined" for each in facts.about(connection, reading.uuid))


def moved_from(connection: Connection, person: str, own: Sequence[Reading]) -> list[Reading]:
    """The places that finger pricks had with this person before they were moved. `own` are those that they have now."""
    query = f"""SELECT substr(subject, 11) FROM facts INDEXED BY facts_by_person
        WHERE person IN ({people.OF_ONE_PERSON.format("uuid", "?1")}) AND kind = 'retention'"""
    away = (find(connection, row[0]) for row in connection.execute(query, [person]).fetchall())
    moved = {each.uuid: each for each in (*own, *away) if each and any("moved" in then for then in each.earlier)}
    former = (place for each in moved.values() for place in places(connection, each))
    return [each for each in former if people.get(connection, each.person).id == person]


def ever_of(connection: Connection, person_uuid: str) -> dict[str, tuple[int, int]]:
    """Each finger prick that a record has or that was moved from it, with the first and last `sequence` of that."""
    query = """SELECT iif(kind = 'prick', subject, substr(subject, 11)), min(sequence), max(sequence)
        FROM facts INDEXED BY facts_by_person
        WHERE person = ? AND (kind = 'prick' OR kind = 'retention' AND uuid NOT LIKE 'gone %') GROUP BY 1"""
    return {uuid: (first, last) for uuid, first, last in connection.execute(query, [person_uuid])}


def of_round(connection: Connection, round_number: int) -> Reading | None:
    return next(iter(_select(connection, "WHERE round = ?", [round_number])), None)


def second_of(connection: Connection, round_uuid: str) -> Reading | None:
    """A round's second finger prick, unless that was withdrawn."""
    return next(iter(_select(connection, f"WHERE second_of = ? AND {STANDING} ORDER BY number", [round_uuid])), None)


def last_strips(connection: Connection) -> Strips | None:
    query = (
        "SELECT meter, lot FROM readings INDEXED BY readings_with_meter WHERE meter IS NOT NULL ORDER BY number DESC"
    )
    row = connection.execute(f"{query} LIMIT 1").fetchone()
    return Strips(*row) if row else None


def find(connection: Connection, uuid: str) -> Reading | None:
    return next(iter(_select(connection, "WHERE uuid = ?", [uuid])), None)


def get(connection: Connection, uuid: str) -> Reading:
    """Find a reading by its ID or else its round's, or by eight or more characters from the start of that."""
    start = uuid.strip().lower().encode("ascii", "replace").decode()
    named, ends = "uuid >= ? AND uuid < ? LIMIT 2", [start, f"{start}~"]
    found = _select(connection, f"WHERE {named}", ends)
    found = found or _select(connection, f"WHERE round IN (SELECT number FROM rounds WHERE {named})", ends)
    if len(found) != 1 or len(start) < 8:
        raise InputError("no_such_reading", Message("error.no_such_reading"))
    return found[0]


def by_number(connection: Connection, number: int) -> Reading | None:
    return next(iter(_select(connection, "WHERE number = ?", [number])), None)


def newest(connection: Connection, person: str, limit: int = -1, before: Reading | None = None) -> list[Reading]:
    """A person's readings, newest first, with those that were withdrawn."""
    place = "(coalesce((SELECT sort_time FROM readings WHERE number = ?2), '~'), ?2)"
    clause = f"WHERE person = ?1 AND (sort_time, number) < {place} {LATEST_FIRST} LIMIT ?3"
    return _select(connection, clause, [person, before.number if before else 0, limit])


def last(connection: Connection, person: str) -> Reading | None:
    clause = f"WHERE person = ? AND {STANDING} {LATEST_FIRST} LIMIT 1"
    return next(iter(_select(connection, clause, [person])), None)


def of_day(connection: Connection, person: str, day: date) -> list[Reading]:
    """A person's readings of one day that were not withdrawn, oldest first."""
    clause = f"WHERE person = ? AND time >= ? AND time < ? AND {STANDING} ORDER BY time, number"
    return _select(connection, clause, [person, str(day), str(day + timedelta(1))])


def between(connection: Connection, person: str, first: str, last: str) -> list[Reading]:
    """A person's readings between two days or times that were not withdrawn, oldest first."""
    clause = f"WHERE person = ? AND time BETWEEN ? AND ? AND {STANDING} ORDER BY time, number"
    return _select(connection, clause, [person, first, last])


def undated_since(connection: Connection, person: str, boot: str, uptime_s: float) -> list[Reading]:
    """A person's readings taken since that moment of this boot, whatever their dates, unless withdrawn."""
    clause = f"WHERE person = ? AND boot = ? AND uptime_s >= ? AND {STANDING} ORDER BY number"
    return _select(connection, clause, [person, boot, uptime_s])


def dated_by_clock(connection: Connection, boot: str) -> list[Reading]:
    """Everyone's readings of this boot whose time nothing vouched for, or was put right along with the clock."""
    dated = "SELECT 1 FROM facts WHERE subject = readings.uuid AND json_extract(content, '$.mending') = 'dated'"
    wanted = f"boot = ? AND uptime_s IS NOT NULL AND (NOT time_certain OR EXISTS ({dated}))"
    return _select(connection, f"INDEXED BY readings_uncertain WHERE {wanted} ORDER BY number", [boot])


def in_order(connection: Connection, person: str | None, since: date | None, loose: bool = False) -> Iterator[Reading]:
    """Yield readings, oldest first. With `loose`, only those that have no round."""
    clause = "WHERE time >= :since AND (:person IS NULL OR person = :person) AND (NOT :loose OR round IS NULL)"
    values = {"since": str(since or date.min), "person": person, "loose": loose}
    return map(_reading, connection.execute(f"SELECT {_SELECTED} FROM readings {clause} ORDER BY time, number", values))


def delete_before(
    connection: Connection, day: date, spare_unsent: bool, spared_days: Sequence[str], limit: int = -1
) -> int:
    """Delete up to `limit` readings with no round from before that day. One with an open alert stays."""
    return connection.execute(
        """DELETE FROM readings WHERE number IN (SELECT number FROM readings WHERE time < ? AND round IS NULL
        AND substr(time, 1, 10) NOT IN (SELECT value FROM json_each(?))
        AND NOT (? AND EXISTS (SELECT 1 FROM outbox WHERE reading = readings.number))
        AND NOT EXISTS (SELECT 1 FROM alerts WHERE source = readings.uuid AND closed IS NULL) LIMIT ?)""",
        [str(day), json.dumps(spared_days), spare_unsent, limit],
    ).rowcount


def count_before(connection: Connection, day: date) -> int:
    return int(connection.execute("SELECT count(*) FROM readings WHERE time < ?", [str(day)]).fetchone()[0])


def put_hba1c(
    connection: Connection,
    person: str,
    day: date | None,
    percent: float | None,
    operator: str | None = None,
    time: str | None = None,
) -> None:
    """Set that day's value, or with None withdraw it."""
    subjects = _hba1c_subjects(connection, people.get(connection, person).id, str(day or ""))
    known = [each for each in subjects if facts.about(connection, each)]
    for subject in known if percent is None else (known or subjects)[:1]:
        facts.add(connection, "hba1c", subject, subject.partition(" ")[0], {"value": percent}, operator, time)
        derive_hba1c(connection, subject)


def _hba1c_subjects(connection: Connection, person: str | None, day: str) -> list[str]:
    return [f"{uuid} {day}" for (uuid,) in connection.execute(people.OF_ONE_PERSON.format("uuid", "?1"), [person])]


def derive_hba1c(connection: Connection, subject: str) -> None:
    """Write the row of one person's day from its facts."""
    uuid, day = subject.split(" ")
    derive_hba1c_of_day(connection, people.id_of(connection, uuid), day)


def derive_hba1c_of_day(connection: Connection, person: str | None, day: str) -> None:
    """Their own record's value comes before that of one which was merged into it."""
    connection.execute("DELETE FROM hba1c WHERE person = ? AND day = ?", [person, day])
    adding = "INSERT OR IGNORE INTO hba1c SELECT id, ?2, ?3 FROM people WHERE id = ?1 AND merged_into IS NULL"
    for subject in _hba1c_subjects(connection, person, day):
        for last in facts.about(connection, subject)[-1:]:
            if last.content["value"] is not None:
                connection.execute(adding, [person, day, last.content["value"]])


def hba1c(connection: Connection, person: str) -> list[dict[str, Any]]:
    """A person's laboratory HbA1c values, oldest first."""
    query = "SELECT nullif(day, '') AS day, percent FROM hba1c WHERE person = ? ORDER BY hba1c.day"
    return [dict(row) for row in connection.execute(query, [person])]


@dataclass(frozen=True)
class LabValue:
    """One day's laboratory HbA1c with its corrections, for exports."""

    subject: str
    person: str
    day: str | None
    values: tuple[float | None, ...]
    """In percent, oldest first. The last one stands, and None is a withdrawal."""


def lab_value(connection: Connection, subject: str) -> LabValue | None:
    uuid, _, day = subject.partition(" ")
    person, values = (
        people.id_of(connection, uuid),
        [each.content["value"] for each in facts.about(connection, subject)],
    )
    return LabValue(subject, person, day or None, tuple(values)) if person and values else None


def lab_values(connection: Connection, person: str | None, since: date | None) -> list[LabValue]:
    """One person's or everyone's, by day. One with no day is left out only by `since`."""
    whose = "" if person is None else f"AND person IN ({people.OF_ONE_PERSON.format('uuid', '?1')})"
    query = f"SELECT DISTINCT subject FROM facts WHERE kind = 'hba1c' {whose}"
    found = (lab_value(connection, row[0]) for row in connection.execute(query, [person] if whose else []).fetchall())
    wanted = [each for each in found if each and (each.day or "") >= str(since or "")]
    return sorted(wanted, key=lambda each: (each.day or "", each.person))
