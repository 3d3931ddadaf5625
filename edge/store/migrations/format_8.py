"""Turns the records of format 7 into facts. It uses none of today's code, since it must always give the same.

A fact's `uuid` follows from what happened. So a station and its backups, upgraded at different times, agree on them.
"""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from sqlite3 import Connection
from typing import Any, NamedTuple
from uuid import UUID, uuid5

REPLACED = ("pricks", "changes", "erased", "revoked", "set_aside")

_NAMESPACE = UUID("7d1f0c52-3b7e-4a59-9a55-0c6f5d1e8b08")
_DETAILS = ("name", "medication", "language", "hba1c_percent", "target_low_mgdl", "target_high_mgdl")
_OF_A_PRICK = ("time", "time_certain", "glucose_mgdl", "beyond", "fasting", "grade", "imported", "simulated", "boot")

_Row = dict[str, Any]


class _OldFact(NamedTuple):
    kind: str
    subject: str
    person: str | None
    content: _Row
    value: object = None
    """With `time`, it tells the fact from the others about its subject."""
    operator: str | None = None
    time: str | None = None
    prick_number: float = math.inf
    """Its place in the table `pricks`, by which `learning` says what a training saw."""


def convert(connection: Connection) -> None:
    uuids = {row["id"]: row["uuid"] for row in _rows(connection, "people")}
    old = [*_people(connection, uuids), *_pricks(connection, uuids), *_alerts(connection, uuids)]
    old += [_OldFact("erasure", row["uuid"], None, {}) for row in _rows(connection, "erased")]
    old += [_OldFact("revocation", f"{row['kind']} {row['name']}", None, {}) for row in _rows(connection, "revoked")]
    old += _set_aside(connection)
    old.sort(key=lambda each: each.prick_number)
    _store(connection, old)
    for row in _rows(connection, "learning"):
        seen = sum(each.prick_number <= row["last_prick"] for each in old)
        connection.execute("UPDATE learning SET last_prick = ? WHERE person = ?", [seen, row["person"]])
    connection.execute(
        "UPDATE readings SET version = (SELECT uuid FROM facts WHERE subject = readings.uuid ORDER BY number DESC)"
    )
    for table in REPLACED:
        connection.execute(f"DROP TABLE {table}")


def _rows(connection: Connection, table: str) -> list[_Row]:
    rows = connection.execute(f"SELECT * FROM {table} ORDER BY rowid")
    names = [column[0] for column in rows.description]
    return [dict(zip(names, row, strict=True)) for row in rows]


def _store(connection: Connection, old: Iterable[_OldFact]) -> None:
    chains, repeats = defaultdict[tuple[str, str], list[str]](list), Counter[str]()
    for each in old:
        chain, name = chains[each.kind, each.subject], f"{each.kind} {each.subject} {each.time} {each.value}"
        repeats[name] += 1
        chain.append(str(uuid5(_NAMESPACE, f"{name} {repeats[name]}")))
        where = [chain[-1], each.kind, each.subject, each.person, len(chain), "".join(chain[-2:-1])]
        connection.execute(
            "INSERT INTO facts SELECT NULL, ?, ?, ?, ?, uuid, ?, ?, ?, ?, ?, NULL FROM station",
            [*where, json.dumps(each.content), each.operator, each.time],
        )


def _people(connection: Connection, uuids: dict[str, str]) -> Iterator[_OldFact]:
    changes = _rows(connection, "changes")
    at_first = {(row["person"], row["field"]): row["old"] for row in reversed(changes)}
    for row in _rows(connection, "people"):
        uuid, card = row["uuid"], row["code_hash"]
        details = {field: at_first.get((row["id"], field), row[field]) for field in _DETAILS}
        yield _OldFact("enrolment", uuid, uuid, {"id": row["id"], "enrolled": row["enrolled"], **details})
        if card:
            yield _OldFact("card", uuid, uuid, {"value": card}, card)
    for row in changes:
        uuid, content = uuids[row["person"]], {"value": row["new"], "since": row["since"]}
        yield _OldFact(row["field"], uuid, uuid, content, row["new"], row["operator"], row["time"])
    for row in _rows(connection, "hba1c"):
        uuid = uuids[row["person"]]
        yield _OldFact("hba1c", f"{uuid} {row['day']}", uuid, {"value": row["percent"]}, row["percent"])


def _pricks(connection: Connection, uuids: dict[str, str]) -> Iterator[_OldFact]:
    by_round = defaultdict[int, list[_Row]](list)
    for row in _rows(connection, "pricks"):
        by_round[row["round"]].append(row)
    for row in _rows(connection, "readings"):
        yield from _entries(row, json.loads(row["earlier"]), uuids[row["person"]], by_round.get(row["round"], []))


def _entries(reading: _Row, earlier: list[_Row], person: str, beside_round: list[_Row]) -> list[_OldFact]:
    """One finger prick's values, oldest first. After a restore, either of its two histories could lack some."""

    def value(entry: _Row) -> object:
        return entry["beyond"] or (entry["glucose_mgdl"] and float(round(entry["glucose_mgdl"], 1)))

    standing = {name: reading[name] for name in ("glucose_mgdl", "beyond", "fasting", "grade", "operator")}
    entries, unmatched = [*earlier, standing | {"time": reading["entered"]}], list(beside_round)
    for index, entry in enumerate(entries):
        if same := [each for each in unmatched if (each["time"], value(each)) == (entry["time"], value(entry))]:
            unmatched.remove(same[0])
            entries[index] = same[0] | entry | {"glucose_mgdl": same[0]["glucose_mgdl"]}
    found, number = list[_OldFact](), math.inf
    for entry in reversed([*entries[:-1], *unmatched, entries[-1]]):
        number = min(number, entry.get("number", number))
        content = {name: reading[name] for name in (*_OF_A_PRICK, "uptime_s")} | {"grade": None}
        content |= {name: entry[name] for name in ("glucose_mgdl", "beyond", "fasting", "grade") if name in entry}
        facts = value(entry), entry["operator"], entry["time"], number
        found.insert(0, _OldFact("prick", reading["uuid"], person, content, *facts))
    return found


def _alerts(connection: Connection, uuids: dict[str, str]) -> Iterator[_OldFact]:
    for row in _rows(connection, "alerts"):
        content = {name: row[name] for name in ("source", "kind", "time", "glucose_mgdl")}
        about = row["uuid"], uuids[row["person"]]
        yield _OldFact("alert", *about, content, list(content.values()))
        if row["closed"]:
            yield _OldFact("action", *about, {"value": row["action"]}, None, row["operator"], row["closed"])


def _set_aside(connection: Connection) -> Iterator[_OldFact]:
    """What format 7 kept of people and corrected readings that a restore had left out."""
    last_seen = connection.execute("SELECT max(time) FROM marks").fetchone()[0]
    for row in _rows(connection, "set_aside"):
        kept, person = json.loads(row["facts"]), row["person"]
        if row["uuid"] != person:
            yield from _entries(kept, kept["earlier"], person, [])
            continue
        if kept["medication"] != "none":
            content = {"value": kept["medication"], "since": None}
            yield _OldFact("medication", person, person, content, kept["medication"], "restore", last_seen)
        holds = [(reading, person, day, after_round) for reading, day, after_round in kept["holds"]]
        connection.executemany("INSERT OR IGNORE INTO holds VALUES (?, ?, ?, ?, 0)", holds)
        scores = [(person, estimate) for estimate in kept["scores"]]
        connection.executemany("UPDATE ledger SET person = ? WHERE estimate = ?", scores)
