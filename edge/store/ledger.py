"""The scores of stored estimates, in the order of their rounds, each with the state that it led to."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from datetime import date
from sqlite3 import Row

from edge.evidence.betting import Evidence
from edge.evidence.interval import ScoreSums
from edge.evidence.proof import PersonalRecord, Proof, Score
from edge.store.database import Connection

END = 2**62

_FACTS = "estimate, candidate, simulated, position, (SELECT id FROM people WHERE uuid = person), calibration, mark"
_SCORE = "day, asked, against_guess, against_previous, error, guess_error, at_best"
_HERE = "(SELECT uuid FROM station)"
_ACCOUNT = f"station = {_HERE} AND candidate = ? AND simulated = ?"
"""Lines that were earned under another station's identity are kept, and count for nothing here."""
_UUID = "(SELECT uuid FROM people WHERE id = ?)"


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
    """Their ID. None once they are erased, or while a restore has left them out."""
    calibration: str | None
    mark: int
    score: Score
    proof: Proof
    personal: PersonalRecord
    reading: str | None = None
    """The `uuid` of the finger prick that was scored, where that is known."""


def _proof(text: str) -> Proof:
    if not (facts := json.loads(text)):
        return Proof()
    parts = {rival: Evidence(*map(tuple, facts[rival].values())) for rival in ("guess", "previous", "against")}
    day = facts["checked_on"] and date.fromisoformat(facts["checked_on"])
    return Proof(
        **facts | parts | {"checked_on": day, "alarms": tuple(facts["alarms"]), "sums": ScoreSums(**facts["sums"])}
    )


def _personal(text: str) -> PersonalRecord:
    own = json.loads(text)
    return PersonalRecord(own["stopped"], tuple(own["alarms"])) if own else PersonalRecord()


def _text(state: Proof | PersonalRecord) -> str:
    return json.dumps(state, default=lambda part: str(part) if isinstance(part, date) else vars(part))


def _line(row: Row) -> Line:
    (
        estimate,
        candidate,
        simulated,
        position,
        person,
        calibration,
        mark,
        day,
        asked,
        *scores,
        proof,
        personal,
        reading,
    ) = row
    account, score = LedgerKey(candidate, bool(simulated)), Score(date.fromisoformat(day), bool(asked), *scores)
    return Line(
        estimate, account, position, person, calibration, mark, score, _proof(proof), _personal(personal), reading
    )


def _select(connection: Connection, clause: str, values: Sequence[object]) -> list[Line]:
    return list(
        map(
            _line,
            connection.execute(f"SELECT {_FACTS}, {_SCORE}, proof, personal, reading FROM ledger {clause}", values),
        )
    )


def put(connection: Connection, line: Line) -> None:
    """Add the line, or replace that of the same estimate."""
    facts = [line.estimate, *astuple(line.account), line.position, line.person, line.calibration, line.mark]
    score = [str(line.score.day), *astuple(line.score)[1:]]
    connection.execute(
        f"""INSERT OR REPLACE INTO ledger (
            estimate, candidate, simulated, position, person, calibration, mark, {_SCORE},
            proof, personal, reading, station
        ) VALUES (?, ?, ?, ?, {_UUID}, {", ".join("?" * 12)}, {_HERE})""",
        [*facts, *score, _text(line.proof), _text(line.personal), line.reading],
    )


def remove(connection: Connection, line: Line) -> None:
    connection.execute("DELETE FROM ledger WHERE estimate = ?", [line.estimate])


def of_estimates(connection: Connection, uuids: Iterable[str]) -> list[Line]:
    return [line for uuid in uuids for line in _select(connection, "WHERE estimate = ?", [uuid])]


def estimates_of(connection: Connection, person: str) -> list[str]:
    return [row[0] for row in connection.execute(f"SELECT estimate FROM ledger WHERE person = {_UUID}", [person])]


def latest(
    connection: Connection, account: LedgerKey, most: int, before: int = END, person: str | None = None
) -> list[Line]:
    """The last `most` lines before a position, of everyone or of one person. Oldest first."""
    whose, values = ("", []) if person is None else (f"AND person = {_UUID}", [person])
    clause = f"WHERE {_ACCOUNT} AND position < ? {whose} ORDER BY position DESC LIMIT ?"
    return _select(connection, clause, [*astuple(account), before, *values, most])[::-1]


def count(connection: Connection, account: LedgerKey, person: str) -> int:
    query = f"SELECT count(*) FROM ledger WHERE {_ACCOUNT} AND person = {_UUID}"
    return int(connection.execute(query, [*astuple(account), person]).fetchone()[0])


def from_position(connection: Connection, account: LedgerKey, position: int, most: int) -> list[Line]:
    clause = f"WHERE {_ACCOUNT} AND position >= ? ORDER BY position LIMIT ?"
    return _select(connection, clause, [*astuple(account), position, most])


def latest_errors(
    connection: Connection, account: LedgerKey, most: int, before: int = END, checks_only: bool = False
) -> list[float]:
    """A candidate's latest errors, oldest first."""
    wanted = f"{_ACCOUNT} AND asked >= {checks_only:d} AND position < ?"
    query = f"SELECT error FROM ledger WHERE {wanted} ORDER BY position DESC"
    return [row[0] for row in connection.execute(f"{query} LIMIT ?", [*astuple(account), before, most])][::-1]


def last_of_each_day(connection: Connection, account: LedgerKey, most: int) -> list[Line]:
    """The last line of each of the latest `most` days that have any, oldest first."""
    clause = f"""WHERE {_ACCOUNT} AND position IN (
        SELECT max(position) FROM ledger WHERE {_ACCOUNT} GROUP BY day ORDER BY 1 DESC LIMIT ?
    ) ORDER BY position"""
    return _select(connection, clause, [*astuple(account) * 2, most])


def scores_from(
    connection: Connection, account: LedgerKey, position: int, most: int
) -> list[tuple[str, int, str | None, Score]]:
    """The estimate, position, person's `uuid` and score of about `most` lines. It never parts those of one position."""
    where = f"FROM ledger WHERE {_ACCOUNT} AND position >= ?"
    last = f"SELECT max(position) FROM (SELECT position {where} ORDER BY position LIMIT ?)"
    query = f"SELECT estimate, position, person, {_SCORE} {where} AND position <= ({last}) ORDER BY position, rowid"
    rows = connection.execute(query, [*(*astuple(account), position) * 2, most])
    return [(row[0], row[1], row[2], Score(date.fromisoformat(row[3]), bool(row[4]), *row[5:])) for row in rows]


def personal_before(connection: Connection, account: LedgerKey, position: int, person_uuid: str) -> PersonalRecord:
    query = f"SELECT personal FROM ledger WHERE {_ACCOUNT} AND position < ? AND person = ? ORDER BY position DESC"
    row = connection.execute(f"{query} LIMIT 1", [*astuple(account), position, person_uuid]).fetchone()
    return _personal(row[0]) if row else PersonalRecord()


def set_states(connection: Connection, estimate: str, proof: Proof, personal: PersonalRecord) -> None:
    query = "UPDATE ledger SET proof = ?, personal = ? WHERE estimate = ?"
    connection.execute(query, [_text(proof), _text(personal), estimate])


def out_of_date(connection: Connection) -> dict[LedgerKey, int]:
    """For each candidate whose states are out of date, the position from which they are."""
    query = f"SELECT candidate, simulated, min(position) FROM replays WHERE station = {_HERE} GROUP BY 1, 2"
    return {LedgerKey(candidate, bool(simulated)): first for candidate, simulated, first in connection.execute(query)}


def set_out_of_date(connection: Connection, account: LedgerKey, position: int | None) -> None:
    connection.execute(f"DELETE FROM replays WHERE {_ACCOUNT}", astuple(account))
    if position is not None:
        connection.execute(f"INSERT INTO replays VALUES ({_HERE}, ?, ?, ?)", [*astuple(account), position])


def thresholds(connection: Connection, simulated: bool) -> dict[str, float]:
    """The evidence that each candidate needs, in the order in which they were first scored."""
    query = f"SELECT name, threshold FROM candidates WHERE station = {_HERE} AND simulated = ? ORDER BY rowid"
    return dict(map(tuple, connection.execute(query, [simulated])))


def open_account(connection: Connection, account: LedgerKey, threshold: float) -> None:
    connection.execute(f"INSERT OR REPLACE INTO candidates VALUES (?, ?, ?, {_HERE})", [*astuple(account), threshold])


def last_position(connection: Connection) -> int:
    """The highest number that a round has ever had."""
    row = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = 'rounds'").fetchone()
    return int(row[0]) if row else 0
