"""How the last training of each person's own networks went."""

from dataclasses import astuple, dataclass
from datetime import date
from sqlite3 import Row
from typing import Literal

from edge.store import facts
from edge.store.database import Connection

State = Literal["training", "trained", "refused", "failed"]


@dataclass(frozen=True)
class Attempt:
    person: str
    simulated: bool
    rounds: int
    """How many days with a finger prick the person had."""
    last_round: int
    last_prick: int
    """The highest numbers that it could have seen."""
    state: State
    message: str
    time: str


def _attempt(row: Row) -> Attempt:
    return Attempt(row[0], bool(row[1]), *row[2:])


def get(connection: Connection, person: str) -> Attempt | None:
    row = connection.execute("SELECT * FROM learning WHERE person = ?", [person]).fetchone()
    return _attempt(row) if row else None


def put(connection: Connection, attempt: Attempt) -> None:
    """Store how a training went, unless its person was erased meanwhile."""
    query = "INSERT OR REPLACE INTO learning SELECT id, ?2, ?3, ?4, ?5, ?6, ?7, ?8 FROM people WHERE id = ?1"
    connection.execute(query, astuple(attempt))


def last_prick(connection: Connection) -> int:
    """A number that no finger prick so far is above, and every later one is."""
    return facts.last_number(connection)


def outdated(connection: Connection, attempt: Attempt) -> bool:
    """Whether a finger prick that it saw has been corrected or withdrawn since."""
    row = connection.execute(
        """SELECT 1 FROM rounds LEFT JOIN readings ON round = rounds.number
        JOIN facts ON subject IN (rounds.uuid, readings.uuid) WHERE rounds.person = :person AND rounds.number <= :round
        GROUP BY subject HAVING min(facts.number) <= :prick AND max(facts.number) > :prick""",
        {"person": attempt.person, "round": attempt.last_round, "prick": attempt.last_prick},
    ).fetchone()
    return row is not None


def shown_bundles(connection: Connection, person: str) -> set[str]:
    """The hashes of the bundles that one of this person's measurements rests on."""
    query = """SELECT DISTINCT json_extract(result, '$.bundle_sha256') FROM rounds JOIN results ON round = rounds.number
        WHERE person = ? AND kind = 'measurement'"""
    return {row[0] for row in connection.execute(query, [person]) if row[0]}


def attempts(connection: Connection) -> int:
    return int(connection.execute("SELECT count(*) FROM learning WHERE state != 'training'").fetchone()[0])


def unfinished(connection: Connection) -> list[Attempt]:
    return list(map(_attempt, connection.execute("SELECT * FROM learning WHERE state = 'training'")))


def training_days(connection: Connection) -> list[tuple[str, bool, int]]:
    """Each person's count of days with a clear round and a fasting finger prick: simulated ones, then real ones."""
    rows = connection.execute(
        """SELECT person, simulated, count(DISTINCT training_day) FROM rounds WHERE training_day IS NOT NULL
        AND person NOT IN (SELECT id FROM people WHERE merged_into IS NOT NULL)
        GROUP BY person, simulated ORDER BY person, simulated DESC"""
    )
    return [(person, bool(simulated), count) for person, simulated, count in rows]


def days_since(connection: Connection, attempt: Attempt) -> int:
    """How many such days the person has gained that the attempt could not see."""
    query = """SELECT count(*) FROM (
        SELECT 1 FROM rounds JOIN readings ON round = rounds.number JOIN facts ON subject = readings.uuid
        WHERE rounds.person = ? AND rounds.simulated = ? AND training_day IS NOT NULL
        GROUP BY training_day HAVING min(facts.number) > ?)"""
    return int(connection.execute(query, [attempt.person, attempt.simulated, attempt.last_prick]).fetchone()[0])


def last_training_day(connection: Connection, person: str, simulated: bool) -> date | None:
    """That of the last such round to be recorded, whatever the dates of the others."""
    query = "SELECT training_day FROM rounds WHERE person = ? AND simulated = ? AND training_day IS NOT NULL"
    row = connection.execute(f"{query} ORDER BY number DESC LIMIT 1", [person, simulated]).fetchone()
    return date.fromisoformat(row[0]) if row else None
