"""Rounds, and the finger pricks that go with them."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from sqlite3 import Row

from edge.errors import InputError
from edge.grades import Beyond, Levels
from edge.messages import Message
from edge.store import facts, people, readings
from edge.store.database import Connection
from edge.store.people import Medication

WITH_PRICK = "JOIN (SELECT round, glucose_mgdl, fasting FROM readings) AS prick ON prick.round = rounds.number"
"""Adds the value of each round's finger prick to a query of `rounds`."""

_SELECT = f"SELECT rounds.*, glucose_mgdl, fasting FROM rounds LEFT {WITH_PRICK}"
_NEWEST = 2**62


@dataclass(frozen=True)
class StoredRound:
    number: int
    uuid: str
    person: str
    time: datetime
    time_certain: bool
    mark: int
    medication: Medication
    hba1c_percent: float | None
    simulated: bool
    usable: bool
    """Both replicates are clear pulses."""
    pretest: bool = False
    prick_mgdl: float | None = None
    fasting: bool = True

    @property
    def day(self) -> date:
        return self.time.date()

    @property
    def reference_mgdl(self) -> float | None:
        """The methods know only fasting glucose."""
        return self.prick_mgdl if self.fasting else None


@dataclass(frozen=True)
class Prick:
    glucose_mgdl: float | None
    """None where the finger prick was withdrawn, or is `beyond`."""
    fasting: bool
    time: datetime
    """When it was typed in."""
    operator: str
    beyond: Beyond | None = None
    """The meter gave this in place of a value. No model can use it."""


def _select(connection: Connection, clause: str, values: Sequence[object]) -> Iterator[StoredRound]:
    return map(_round, connection.execute(f"{_SELECT} {clause}", values))


def _round(row: Row) -> StoredRound:
    return StoredRound(
        **{name: row[name] for name in ("number", "uuid", "person", "mark", "medication", "hba1c_percent")},
        time=datetime.fromisoformat(row["time"]),
        time_certain=bool(row["time_certain"]),
        simulated=bool(row["simulated"]),
        usable=bool(row["usable"]),
        pretest=bool(row["pretest"]),
        prick_mgdl=row["glucose_mgdl"],
        fasting=row["fasting"] != 0,
    )


def add(connection: Connection, new: StoredRound) -> int:
    """Return the round's number. Its own `number` and finger prick are not read."""
    row = [new.uuid, new.person, new.time.isoformat(), new.time_certain, new.mark, new.medication, new.hba1c_percent]
    row += [new.simulated, new.usable, new.pretest]
    query = "INSERT INTO rounds VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL)"
    return connection.execute(query, row).lastrowid or 0


def get(connection: Connection, uuid: str) -> StoredRound:
    """Find a round by its ID, or by eight or more characters from the start of it."""
    start = uuid.strip().lower().encode("ascii", "replace").decode()
    found = list(_select(connection, "WHERE uuid >= ? AND uuid < ? LIMIT 2", [start, f"{start}~"]))
    if len(found) != 1 or len(start) < 8:
        raise InputError("no_such_round", Message("error.no_such_round"))
    return found[0]


def exists(connection: Connection, uuid: str) -> bool:
    return connection.execute("SELECT 1 FROM rounds WHERE uuid = ?", [uuid]).fetchone() is not None


def uuids(connection: Connection) -> set[str]:
    return {row[0] for row in connection.execute("SELECT uuid FROM rounds")}


def by_number(connection: Connection, number: int) -> StoredRound | None:
    return next(iter(list(_select(connection, "WHERE rounds.number = ?", [number]))), None)


def newest(connection: Connection, person: str | None, limit: int = -1, before: int | None = None) -> list[StoredRound]:
    """One person's or everyone's, newest first."""
    clause = f"WHERE {_whose(connection, person)} rounds.number < ?2 ORDER BY rounds.number DESC LIMIT ?3"
    return list(_select(connection, clause, [person, before or _NEWEST, limit]))


def in_order(connection: Connection, person: str | None, since: date | None = None) -> Iterator[StoredRound]:
    clause = f"WHERE {_whose(connection, person)} +rounds.time >= ?2 ORDER BY rounds.number"
    return _select(connection, clause, [person, (since or date.min).isoformat()])


def _whose(connection: Connection, person: str | None) -> str:
    """A person's rounds are listed with those of the records that were merged into theirs."""
    if person and people.merged_into(connection, person):
        return f"person IN ({people.OF_ONE_PERSON.format('id', '?1')}) AND"
    return "" if person is None else "person = ?1 AND"


def count_before(connection: Connection, day: date) -> int:
    return int(connection.execute("SELECT count(*) FROM rounds WHERE time < ?", [str(day)]).fetchone()[0])


def pretests(connection: Connection, person: str) -> list[StoredRound]:
    """A person's pretests that are clear and have a fasting finger prick, newest first."""
    clause = "WHERE person = ? AND pretest AND training_day IS NOT NULL ORDER BY rounds.number DESC"
    return list(_select(connection, clause, [person]))


def for_training(connection: Connection, person: str) -> list[StoredRound]:
    """Clear rounds with a fasting finger prick: the last of each day, oldest first."""
    clause = "WHERE person = ? AND training_day IS NOT NULL ORDER BY rounds.number"
    by_day = {(each.day, each.simulated): each for each in _select(connection, clause, [person])}
    return sorted(by_day.values(), key=lambda each: each.day)


def count_for_training(connection: Connection, person: str, simulated: bool) -> int:
    query = """SELECT count(DISTINCT training_day) FROM rounds
        WHERE person = ? AND simulated = ? AND training_day IS NOT NULL"""
    return int(connection.execute(query, [person, simulated]).fetchone()[0])


def unchecked(
    connection: Connection, person: str, calibration: str, first: date, last: date, pretest_mgdl: float | None = None
) -> list[StoredRound]:
    """The person's own clear rounds of these days with a fasting finger prick and no result from this calibration.

    A result from before the calibration's pretest was corrected to `pretest_mgdl` counts as none.
    """
    clause = """WHERE person = ? AND training_day BETWEEN ? AND ?
        AND NOT EXISTS (SELECT 1 FROM pulses WHERE round = rounds.number AND likeness = 'unlike')
        AND (
            SELECT abs(coalesce(json_extract(basis, '$.reference_mgdl'), 0) - ?) < 1e-6 FROM results
            WHERE calibration = ? AND round = rounds.number ORDER BY results.number DESC LIMIT 1
        ) IS NOT 1 ORDER BY rounds.number"""
    return list(_select(connection, clause, [person, str(first), str(last), pretest_mgdl or 0, calibration]))


def make_pretest(connection: Connection, number: int) -> None:
    connection.execute("UPDATE rounds SET pretest = 1 WHERE number = ?", [number])


def as_reading(stored: StoredRound, prick: Prick) -> readings.Reading:
    """A round's finger prick has the round's `uuid` and time. It is graded here by the consensus levels."""
    return readings.Reading(
        stored.uuid,
        stored.person,
        stored.time.isoformat(),
        stored.time_certain,
        prick.glucose_mgdl,
        prick.beyond,
        prick.fasting,
        Levels().grade(prick.beyond or prick.glucose_mgdl),
        prick.operator,
        prick.time.isoformat(),
        stored.number,
        simulated=stored.simulated,
        round_uuid=stored.uuid,
    )


def add_prick(connection: Connection, number: int, prick: Prick) -> None:
    if stored := by_number(connection, number):
        readings.put(connection, as_reading(stored, prick))


def pricks(connection: Connection, number: int) -> list[Prick]:
    """A round's finger prick and its corrections, oldest first. The last one stands."""
    row = connection.execute("SELECT uuid FROM readings WHERE round = ?", [number]).fetchone()
    entries = facts.about(connection, row[0]) if row else []
    return [_prick(each) for each in entries if "mending" not in each.content or each is entries[0]]


def _prick(entry: facts.Fact) -> Prick:
    mgdl, time = entry.content["glucose_mgdl"], datetime.fromisoformat(entry.time or "")
    return Prick(
        mgdl and float(mgdl), bool(entry.content["fasting"]), time, entry.operator or "", entry.content["beyond"]
    )


def delete_before(connection: Connection, day: date, spare_unsent: bool, limit: int, spared_days: Sequence[str]) -> int:
    """Delete rounds from before that day.

    A pretest stays while a round that is kept rests on it, and any round while it has an open alert.
    """
    unsent = "AND NOT EXISTS (SELECT 1 FROM outbox WHERE round = old.number)" if spare_unsent else ""
    return connection.execute(
        f"""DELETE FROM rounds WHERE number IN (
            SELECT number FROM rounds AS old WHERE time < :day {unsent}
            AND substr(time, 1, 10) NOT IN (SELECT value FROM json_each(:spared)) AND NOT EXISTS (
                SELECT 1 FROM results JOIN rounds AS later ON later.number = results.round
                WHERE calibration = old.uuid AND later.time >= :day
            ) AND NOT EXISTS (
                SELECT 1 FROM alerts
                WHERE source IN (old.uuid, (SELECT uuid FROM readings WHERE round = old.number)) AND closed IS NULL
            ) LIMIT :limit
        )""",
        {"day": day.isoformat(), "limit": limit, "spared": json.dumps(spared_days)},
    ).rowcount
