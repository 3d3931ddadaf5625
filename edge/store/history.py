"""The kinds of fact, and how today's tables follow from them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from edge.grades import ALERTING
from edge.store import alerts, facts, merges, people, readings, revoked
from edge.store.database import Connection
from edge.store.facts import Fact


@dataclass(frozen=True)
class FactKind:
    derive: Callable[[Connection, str], object] | None = None
    """Writes the row of one subject afresh from its facts."""
    identifying: bool = False
    """It may hold a name or an ID, so it leaves the station with its person in a restore."""
    caution: Callable[[Connection, Fact], int] = lambda _connection, _fact: 0
    """Where two copies of a station changed the same thing, the fact with the most of this stands."""


def _medicated(_: Connection, fact: Fact) -> int:
    return ("none", "oral", "insulin").index(fact.content["value"])


def _followed_up(_: Connection, fact: Fact) -> int:
    return bool(fact.content["value"] == "active")


def _alarming(_: Connection, fact: Fact) -> int:
    return fact.content["grade"] in ALERTING


def _still_in(_: Connection, fact: Fact) -> int:
    return fact.content["left"] is None


def _works(connection: Connection, fact: Fact) -> int:
    return not revoked.has(connection, "card", fact.content["value"])


KINDS: dict[str, FactKind] = {
    "enrolment": FactKind(people.derive, identifying=True),
    "name": FactKind(people.derive, identifying=True),
    "medication": FactKind(people.derive, caution=_medicated),
    "language": FactKind(people.derive),
    "hba1c_percent": FactKind(people.derive),
    "target_low_mgdl": FactKind(people.derive),
    "target_high_mgdl": FactKind(people.derive),
    "status": FactKind(people.derive, caution=_followed_up),
    "merge": FactKind(merges.derive),
    "card": FactKind(people.derive, caution=_works),
    "hba1c": FactKind(readings.derive_hba1c),
    "prick": FactKind(readings.derive, caution=_alarming),
    "alert": FactKind(alerts.derive),
    "action": FactKind(alerts.derive, identifying=True),
    "study": FactKind(caution=_still_in),
    "consent": FactKind(identifying=True),
    "withdrawal": FactKind(),
    "control": FactKind(),
    "packet": FactKind(),
    "revocation": FactKind(),
    "import": FactKind(),
    "erasure": FactKind(),
    "retention": FactKind(),
}
"""The last two are the tombstones of what was deleted."""


def derive(connection: Connection, changed: Iterable[tuple[str, str]]) -> None:
    """Bring the tables up to date with the facts of these kinds and subjects, in the order given."""
    for work, subject in dict.fromkeys((KINDS[kind].derive, subject) for kind, subject in changed):
        if work:
            work(connection, subject)


def forget_absent_before(connection: Connection, day: date, spared_days: Sequence[str]) -> int:
    """Delete the old finger pricks and alerts of people whom a restore left out. Return how many."""
    absent = "SELECT DISTINCT person FROM facts INDEXED BY facts_by_person EXCEPT SELECT uuid FROM people"
    rows = connection.execute(
        f"""SELECT DISTINCT subject, substr(json_extract(content, '$.time'), 1, 10) FROM facts
        WHERE person IN ({absent}) AND kind IN ('prick', 'alert')"""
    )
    old = [(subject,) for subject, taken in rows if taken < str(day) and taken not in spared_days]
    connection.executemany("DELETE FROM facts WHERE subject = ?", old)
    return len(old)


def note_retention(connection: Connection, day: date, count: int, time: str) -> None:
    """Leave a tombstone. It keeps nothing from returning, since a backup is the cure for a wrong limit."""
    facts.add(connection, "retention", f"before {day}", None, {"records": count}, None, time)


def drop_outdated(connection: Connection) -> None:
    """Delete each finger prick that has come back without its correction or move, which has itself been deleted."""
    outdated = connection.execute(
        """SELECT substr(subject, 11) FROM facts AS tombstone WHERE subject > 'corrected ' AND subject < 'corrected!'
        AND sequence > (SELECT max(sequence) FROM facts WHERE subject = substr(tombstone.subject, 11))"""
    ).fetchall()
    for statement in (
        "UPDATE rounds SET training_day = NULL WHERE number = (SELECT round FROM readings WHERE uuid = ?)",
        "DELETE FROM outbox WHERE kind != 'estimate' AND round = (SELECT round FROM readings WHERE uuid = ?)",
        "DELETE FROM readings WHERE uuid = ?",
        "DELETE FROM facts WHERE subject = ?",
    ):
        connection.executemany(statement, outdated)
