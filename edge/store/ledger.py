"""The scores of stored estimates, in the order of their rounds, each with the state that it led to."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, astuple, dataclass
from datetime import date
from sqlite3 import Row

from edge.evidence.betting import Evidence
from edge.evidence.proof import PersonalRecord, Proof, Score
from edge.store.database import Connection

END = 2**62

_FACTS = "estimate, candidate, simulated, position, person, calibration, mark"
_SCORE = "day, asked, against_guess, against_previous, error, guess_error"


@dataclass(frozen=True)
class LedgerKey:
    """Names one candidate's rows. Simulated rounds have accounts of their own, and prove nothing for a real finger."""

    candidate: str
    simulated: bool


@dataclass(frozen=True)
class Line:
    estimate: str
    """The estimate's `uuid`."""
    account: LedgerKey
    position: int
    person: str | None
    """None once they are erased."""
    calibration: str | None
    mark: int
    score: Score
    proof: Proof
    personal: PersonalRecord


def _proof(text: str) -> Proof:
    if not (facts := json.loads(text)):
        return Proof()
    parts = {rival: Evidence(*map(tuple, facts[rival].values())) for rival in ("guess", "previous")}
    day = facts["checked_on"] and date.fromisoformat(facts["checked_on"])
    return Proof(**facts | parts | {"checked_on": day, "alarms": tuple(facts["alarms"])})


def _line(row: Row) -> Line:
    estimate, candidate, simulated, position, person, calibration, mark, day, asked, *scores, proof, personal = row
    score, own = Score(date.fromisoformat(day), bool(asked), *scores), json.loads(personal)
    record = PersonalRecord(own["stopped"], tuple(own["alarms"])) if own else PersonalRecord()
    account = LedgerKey(candidate, bool(simulated))
    return Line(estimate, account, position, person, calibration, mark, score, _proof(proof), record)


def _select(connection: Connection, clause: str, values: Sequence[object]) -> list[Line]:
    return list(
        map(_line, connection.execute(f"SELECT {_FACTS}, {_SCORE}, proof, personal FROM ledger {clause}", values))
    )


def put(connection: Connection, line: Line) -> None:
    """Add the line, or replace that of the same estimate."""
    facts = [line.estimate, *astuple(line.account), line.position, line.person, line.calibration, line.mark]
    states = [json.dumps(asdict(state), default=str) for state in (line.proof, line.personal)]
    score = [str(line.score.day), *astuple(line.score)[1:]]
    connection.execute(f"INSERT OR REPLACE INTO ledger VALUES ({', '.join('?' * 15)})", [*facts, *score, *states])


def remove(connection: Connection, line: Line) -> None:
    connection.execute("DELETE FROM ledger WHERE estimate = ?", [line.estimate])


def of_estimates(connection: Connection, uuids: Iterable[str]) -> list[Line]:
    return [line for uuid in uuids for line in _select(connection, "WHERE estimate = ?", [uuid])]


def estimates_of(connection: Connection, person: str) -> list[str]:
    return [row[0] for row in connection.execute("SELECT estimate FROM ledger WHERE person = ?", [person])]


def latest(
    connection: Connection, account: LedgerKey, most: int, before: int = END, person: str | None = None
) -> list[Line]:
    """The last `most` lines before a position, of everyone or of one person. Oldest first."""
    whose, values = ("", []) if person is None else ("AND person = ?", [person])
    clause = f"WHERE candidate = ? AND simulated = ? AND position < ? {whose} ORDER BY position DESC LIMIT ?"
    return _select(connection, clause, [*astuple(account), before, *values, most])[::-1]


def count(connection: Connection, account: LedgerKey, person: str) -> int:
    query = "SELECT count(*) FROM ledger WHERE candidate = ? AND simulated = ? AND person = ?"
    return int(connection.execute(query, [*astuple(account), person]).fetchone()[0])


def from_position(connection: Connection, account: LedgerKey, position: int, most: int) -> list[Line]:
    clause = "WHERE candidate = ? AND simulated = ? AND position >= ? ORDER BY position LIMIT ?"
    return _select(connection, clause, [*astuple(account), position, most])


def latest_errors(connection: Connection, account: LedgerKey, most: int, before: int = END) -> list[float]:
    """A candidate's latest errors, oldest first."""
    query = "SELECT error FROM ledger WHERE candidate = ? AND simulated = ? AND position < ? ORDER BY position DESC"
    return [row[0] for row in connection.execute(f"{query} LIMIT ?", [*astuple(account), before, most])][::-1]


def last_of_each_day(connection: Connection, account: LedgerKey, most: int) -> list[Line]:
    """The last line of each of the latest `most` days that have any, oldest first."""
    clause = """WHERE candidate = ?1 AND simulated = ?2 AND position IN (
        SELECT max(position) FROM ledger WHERE candidate = ?1 AND simulated = ?2 GROUP BY day ORDER BY 1 DESC LIMIT ?3
    ) ORDER BY position"""
    return _select(connection, clause, [*astuple(account), most])


def missing_from(connection: Connection, other: Connection, account: LedgerKey) -> Iterator[Line]:
    """The lines that another database lacks."""
    query = f"SELECT {_FACTS}, {_SCORE}, proof, personal FROM ledger WHERE candidate = ? AND simulated = ?"
    for row in connection.execute(query, astuple(account)):
        if not other.execute("SELECT 1 FROM ledger WHERE estimate = ?", [row["estimate"]]).fetchone():
            yield _line(row)


def same_person(connection: Connection, other: Connection, person: str) -> bool:
    """Whether this ID is the same person's in another database."""
    ours, theirs = (
        each.execute("SELECT uuid FROM people WHERE id = ?", [person]).fetchone() for each in (connection, other)
    )
    return bool(ours and theirs) and ours[0] == theirs[0]


def thresholds(connection: Connection, simulated: bool) -> dict[str, float]:
    """The evidence that each candidate needs, in the order in which they were first scored."""
    query = "SELECT name, threshold FROM candidates WHERE simulated = ? ORDER BY rowid"
    return dict(map(tuple, connection.execute(query, [simulated])))


def open_account(connection: Connection, account: LedgerKey, threshold: float) -> None:
    connection.execute("INSERT OR REPLACE INTO candidates VALUES (?, ?, ?)", [*astuple(account), threshold])


def last_position(connection: Connection) -> int:
    """The highest number that a round has ever had."""
    row = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = 'rounds'").fetchone()
    return int(row[0]) if row else 0


def reserve_positions(connection: Connection, position: int) -> None:
    """Make later rounds come after this position."""
    position = max(position, last_position(connection))
    connection.execute("DELETE FROM sqlite_sequence WHERE name = 'rounds'")
    connection.execute("INSERT INTO sqlite_sequence VALUES ('rounds', ?)", [position])
