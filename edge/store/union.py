"""The one union behind every restore: a backup takes in what this station knows, as table_rules.py declares.

Either side may be the newer, as when a new card is given an old backup first.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from edge.store import audit, facts, history, imports, merges, people, revoked, tables
from edge.store.database import Connection
from edge.store.history import KINDS
from edge.store.table_rules import RULES, InRestore

_NOT_REVOKED = "NOT EXISTS (SELECT 1 FROM main.facts WHERE subject = 'edition ' || edition)"


@dataclass
class United:
    pricks: list[str] = field(default_factory=list)
    """The `uuid`s of the finger pricks that the backup lacked, or had with an earlier value."""
    disputed: list[facts.Fact] = field(default_factory=list)
    """Where both sides had changed the same thing, the facts that now stand."""
    erased: list[str] = field(default_factory=list)
    """The IDs of the backup's people who had been erased, and are so again."""


def unite(backup: Connection, ours: Path, mark_numbers: Mapping[int, int]) -> United:
    """Join the database `ours` into a backup's, inside its transaction. Close the connection afterwards.

    `mark_numbers` gives the number that each of our marks has in the backup, whose clock is already joined.
    """
    tables.drop_spares(backup)
    backup.execute("ATTACH ? AS ours", [str(ours)])
    backup.execute("CREATE TEMP TABLE mark_numbers (old INTEGER PRIMARY KEY, new INTEGER)")
    backup.executemany("INSERT INTO mark_numbers VALUES (?, ?)", mark_numbers.items())
    backup.execute("CREATE TEMP TABLE better_known (prick TEXT PRIMARY KEY, side TEXT)")
    united, changed = United(), _unite_facts(backup)
    _settle_disputes(backup, changed, united)
    backup.execute(f"DELETE FROM main.operators WHERE NOT {_NOT_REVOKED}")
    for table, rule in RULES.items():
        if rule.restore is InRestore.OURS:
            backup.execute(f"DELETE FROM main.{table}")
        if rule.restore in (InRestore.OURS, InRestore.BOTH) and table != "facts":
            _take_rows(backup, table, rule.prick)
    _note_replays(backup)
    audit.trim(backup)
    history.derive(backup, changed)  # First, so that what has since become another's is not erased with its row.
    for uuid in people.erased(backup):
        merges.part(backup, uuid)
        united.erased += filter(None, [people.erase(backup, uuid)])
    history.drop_outdated(backup)
    for uuid in imports.undone_in_part(backup):
        imports.take_back(backup, uuid, imports.ABOVE_ALL, restoring=True)
    revoked.take_cards(backup)
    return united


def _take_rows(backup: Connection, table: str, prick: str | None = None, wanted: str = "TRUE") -> None:
    """Add our rows of a table. Rows that are numbered get the next numbers, and are told apart by `uuid`."""
    columns = [row["name"] for row in backup.execute(f"PRAGMA main.table_info({table})")]
    if "number" in columns:
        columns.remove("number")
        wanted += f" AND uuid NOT IN (SELECT uuid FROM main.{table})"
    if "edition" in columns:
        wanted += f" AND {_NOT_REVOKED}"
    if prick:
        known = f"coalesce({prick}, '') IN (SELECT prick FROM better_known WHERE side = '{{}}')"
        backup.execute(f"DELETE FROM main.{table} WHERE {known.format('ours')}")
        wanted += f" AND NOT {known.format('backup')}"
    renumbered = {"mark": "coalesce((SELECT new FROM mark_numbers WHERE old = mark), 0)"}
    backup.execute(
        f"""INSERT OR REPLACE INTO main.{table} ({", ".join(columns)})
        SELECT {", ".join(renumbered.get(each, each) for each in columns)} FROM ours.{table}
        WHERE {wanted} ORDER BY rowid"""
    )


def _unite_facts(backup: Connection) -> list[tuple[str, str]]:
    """Return the kind and subject of those new to the backup. Later rounds and facts come after both sides'."""
    backup.execute("CREATE TEMP TABLE backup_ends AS SELECT coalesce(max(number), 0) AS number FROM main.facts")
    for table in ("facts", "rounds"):
        query = "SELECT seq FROM {}.sqlite_sequence WHERE name = ?1"
        both = f"{query.format('main')} UNION ALL {query.format('ours')}"
        highest = backup.execute(f"SELECT coalesce(max(seq), 0) FROM ({both})", [table]).fetchone()[0]
        backup.execute("DELETE FROM main.sqlite_sequence WHERE name = ?", [table])
        backup.execute("INSERT INTO main.sqlite_sequence VALUES (?, ?)", [table, highest])
    identifying = ", ".join(f"'{name}'" for name, kind in KINDS.items() if kind.identifying)
    _take_rows(backup, "facts", wanted=f"(kind NOT IN ({identifying}) OR person IN (SELECT uuid FROM main.people))")
    query = "SELECT kind, subject FROM main.facts WHERE number > (SELECT number FROM backup_ends) ORDER BY number"
    return list(dict.fromkeys(map(tuple, backup.execute(query))))


def _settle_disputes(backup: Connection, changed: list[tuple[str, str]], united: United) -> None:
    """Let one fact stand for each subject: the more cautious, or else ours. Note which side knows each prick better."""
    last_of_backup = backup.execute("SELECT number FROM backup_ends").fetchone()[0]
    backup.execute(
        """INSERT OR IGNORE INTO better_known SELECT subject, 'backup' FROM main.facts
        WHERE kind = 'prick' AND uuid NOT IN (SELECT uuid FROM ours.facts)
        AND subject IN (SELECT subject FROM ours.facts)"""
    )
    for kind, subject in changed:
        rivals = facts.standing(facts.about(backup, subject, kind))
        chosen = max(rivals, key=lambda each: (KINDS[kind].caution(backup, each), each.number))
        if any(each.content != chosen.content for each in rivals):
            facts.add(backup, kind, subject, chosen.person, chosen.content, chosen.operator, chosen.time)
            united.disputed.append(chosen)
        if kind == "prick" and chosen.number > last_of_backup:
            backup.execute("INSERT OR REPLACE INTO better_known VALUES (?, 'ours')", [subject])
            united.pricks.append(subject)


def _note_replays(backup: Connection) -> None:
    """The states in a ledger were worked out on one side. They are out of date from where its scores now differ."""
    lines = """SELECT station, candidate, simulated, position, estimate, asked, against_guess, at_best, error, person
        FROM {}.ledger"""
    united, ours = lines.format("main"), lines.format("ours")
    backup.execute(
        f"""INSERT OR IGNORE INTO main.replays SELECT station, candidate, simulated, min(position) FROM (
            SELECT * FROM ({united} EXCEPT {ours}) UNION ALL SELECT * FROM ({ours} EXCEPT {united})
        ) WHERE (station, candidate, simulated) IN (SELECT station, name, simulated FROM ours.candidates)
        GROUP BY 1, 2, 3"""
    )
