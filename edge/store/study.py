"""A station's part in a study, as facts: joining and leaving, consents and withdrawals, controls and packets.

Only a consent belongs to a person. The others hold no name or ID, so they outlast every erasure and restore. A restore
may bring in another site's facts, so a membership names the station whose it is.
"""

import json
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from edge.store import facts, ledger
from edge.store.database import Connection

_MEMBERSHIPS = """SELECT subject, content FROM facts INDEXED BY facts_of_the_station
    WHERE person IS NULL AND kind = 'study'
    AND json_extract(content, '$.station') IN (SELECT uuid FROM station UNION SELECT uuid FROM home)
    ORDER BY sequence, number"""


class HistoryPlace(NamedTuple):
    """A point in the station's history, which no clock can move."""

    round: int
    fact: int


def place_now(connection: Connection) -> HistoryPlace:
    return HistoryPlace(ledger.last_position(connection), facts.last_number(connection))


@dataclass(frozen=True)
class Membership:
    station: str
    terms: dict[str, Any]
    """As `edge.study.invitation.Terms` has them."""
    joined: str
    left: str | None = None
    until: HistoryPlace | None = None
    """Where it was left. Nothing later is sent."""
    rejoined: bool = False

    @property
    def study(self) -> str:
        return str(self.terms["study"])

    @property
    def subject(self) -> str:
        return f"study {self.study} {self.station}"


def memberships(connection: Connection) -> list[Membership]:
    """Those of these records and of this computer, the one that counts last. A replaced station may have two."""
    standing: dict[str, Membership] = {}
    for subject, text in connection.execute(_MEMBERSHIPS):
        content = json.loads(text)
        standing.pop(subject, None)
        standing[subject] = Membership(**content | {"until": content["until"] and HistoryPlace(*content["until"])})
    return sorted(standing.values(), key=lambda each: each.left is None)


def latest(connection: Connection) -> Membership | None:
    """The study that the station is in, or else the last that it left."""
    return next(reversed(memberships(connection)), None)


def current(connection: Connection) -> Membership | None:
    return found if (found := latest(connection)) and not found.left else None


def is_blinded(connection: Connection) -> bool:
    return any(each.terms["blinded"] and not each.left for each in memberships(connection))


def put(connection: Connection, membership: Membership, operator: str, time: str) -> None:
    facts.add(connection, "study", membership.subject, None, asdict(membership), operator, time)


def of_kind(connection: Connection, kind: str, study: str) -> list[facts.Fact]:
    """A study's controls, withdrawals or packets as they now stand, in the order of their first entry."""
    query = f"""SELECT {", ".join(facts.Fact._fields)} FROM facts INDEXED BY facts_of_the_station
        WHERE person IS NULL AND kind = ? AND json_extract(content, '$.study') = ? ORDER BY sequence, number"""
    return _last_of_each(connection, query, [kind, study])


def _last_of_each(connection: Connection, query: str, values: list[str]) -> list[facts.Fact]:
    rows = connection.execute(query, values)
    return list({row[2]: facts.Fact._make((*row[:5], json.loads(row[5]), *row[6:])) for row in rows}.values())


def consents(connection: Connection, person_uuid: str | None = None) -> list[facts.Fact]:
    """Every consent that one record has had, or that any has, as last amended. Oldest first."""
    whose = "INDEXED BY facts_by_person WHERE person = ? AND" if person_uuid else "INDEXED BY facts_of_consents WHERE"
    query = f"SELECT {', '.join(facts.Fact._fields)} FROM facts {whose} kind = 'consent' ORDER BY sequence, number"
    return _last_of_each(connection, query, [person_uuid] if person_uuid else [])


def withdraw(connection: Connection, person_uuid: str, operator: str | None = None, time: str | None = None) -> int:
    """Withdraw each consent of a record, and return how many. `time` is given only if the clock is certain."""
    standing = [each for each in consents(connection, person_uuid) if not facts.about(connection, _ended(each))]
    for each in standing:
        content = {name: each.content[name] for name in ("study", "record", "code_hash", "given")}
        facts.add(connection, "withdrawal", _ended(each), None, content | {"consent": each.subject}, operator, time)
    return len(standing)


def _ended(consent: facts.Fact) -> str:
    return f"withdrawal {consent.subject}"
