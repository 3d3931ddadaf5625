"""The readings that stopped a person's estimates, and the estimates that could start them again."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from datetime import date

from edge.store import facts, people
from edge.store.database import Connection
from edge.store.readings import Reading


@dataclass(frozen=True)
class Hold:
    reading: str
    person: str
    day: str
    after_round: int
    missed: bool = False
    """An estimate was far from the reading, which was itself no cause for an alert."""


_SELECT = f"""SELECT reading, ?1, day, after_round, missed FROM holds
    WHERE person IN ({people.OF_ONE_PERSON.format("uuid", "?1")})"""


def add(connection: Connection, hold: Hold) -> None:
    person = people.owner(connection, hold.person, facts.about(connection, hold.reading))
    query = "INSERT INTO holds VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET day = ?3, missed = ?5"
    connection.execute(query, astuple(replace(hold, person=person)))


def redate(connection: Connection, reading: str, day: date) -> None:
    connection.execute("UPDATE holds SET day = ? WHERE reading = ?", [str(day), reading])


def remove(connection: Connection, reading: str) -> None:
    connection.execute("DELETE FROM holds WHERE reading = ?", [reading])


def latest(connection: Connection, person: str) -> Hold | None:
    query = f"{_SELECT} ORDER BY after_round DESC, day DESC LIMIT 1"
    row = connection.execute(query, [person]).fetchone()
    return Hold(*row) if row else None


def on_day(connection: Connection, person: str, day: date) -> bool:
    query = f"{_SELECT} AND day = ?2"
    return connection.execute(query, [person, str(day)]).fetchone() is not None


def of_person(connection: Connection, person: str) -> list[Hold]:
    return [Hold(*row) for row in connection.execute(_SELECT, [person])]


def estimates_after(
    connection: Connection, hold: Hold, candidate: str, simulated: bool
) -> Iterator[tuple[int, date, float]]:
    """The round, day and mg/dL of each of the candidate's later estimates that passed the screens. Oldest first."""
    rows = connection.execute(
        """SELECT number, substr(time, 1, 10), level FROM rounds INDEXED BY rounds_by_person
        JOIN estimates ON round = number AND candidate = ?
        WHERE person = ? AND number > ? AND simulated = ? AND scorable ORDER BY number""",
        [candidate, hold.person, hold.after_round, simulated],
    )
    return ((number, date.fromisoformat(day), math.exp(level)) for number, day, level in rows)


def estimates_tested_by(connection: Connection, reading: Reading) -> list[float]:
    """The estimates that a finger prick puts to the test.

    In mg/dL: what its own round offered, or with no round, what that day's rounds without a finger prick showed.
    """
    if reading.round:
        rows = connection.execute("SELECT level FROM estimates WHERE round = ? AND offered", [reading.round])
        query = "SELECT glucose_mgdl FROM results WHERE round = ? AND kind = 'measurement' AND glucose_mgdl IS NOT NULL"
        return [math.exp(row[0]) for row in rows] + [row[0] for row in connection.execute(query, [reading.round])]
    rows = connection.execute(
        """SELECT glucose_mgdl FROM rounds INDEXED BY rounds_by_time JOIN results ON round = rounds.number
        WHERE time BETWEEN ?1 AND ?1 || '~' AND person = ?2 AND kind = 'measurement' AND glucose_mgdl IS NOT NULL
            AND training_day IS NULL""",
        [str(reading.day), reading.person],
    )
    return [row[0] for row in rows]
