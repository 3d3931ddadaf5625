"""Each round's medication, which a table may note only once for a person, or spread over several columns."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Literal

from edge.tables import values
from edge.tables.spreadsheet import from_text
from edge.tables.table import Row, Table

Medication = Literal["none", "other", "insulin"]

_STRENGTH: tuple[Medication | None, ...] = (None, "none", "other", "insulin")


def _said(name: str, cell: str) -> Medication | None:
    taken = values.medication(name, from_text(cell), cautious=True)
    return "other" if taken == "oral" else taken


def _carried(rows: Sequence[Row], order: Sequence[int], said: Sequence[Medication | None]) -> list[Medication | None]:
    """Going through the rows in this order, a blank is the same as that person's last."""
    last: dict[str, Medication | None] = {}
    carried = list(said)
    for index in order:
        person = rows[index]["person"]
        carried[index] = last[person] = said[index] or last.get(person)
    return carried


def _strongest(said: Iterable[Medication | None]) -> Medication:
    return max(said, key=_STRENGTH.index, default=None) or "none"


def medications(table: Table, days: Sequence[date | None], notes: list[str]) -> list[Medication]:
    """What is noted holds for the person's blank cells below it and after it in time, until something else is noted."""
    keys, rows = [key for key in table.columns if key.startswith("medication")], table.rows
    if not keys:
        notes.append("There is no medication column, so everyone is taken to be unmedicated.")
    by_line = range(len(rows))
    by_day = sorted(by_line, key=lambda index: days[index] or date.max)
    stated, carried = [], []
    for key in keys:
        stated.append(said := [_said(table.columns[key], row[key]) for row in rows])
        carried += [_carried(rows, by_line, said), _carried(rows, by_day, said)]
    taken, own = ([_strongest(each[index] for each in columns) for index in by_line] for columns in (carried, stated))
    if lines := [str(row.line) for row, now, was in zip(rows, taken, own, strict=True) if now != was]:
        listed = ", ".join(lines[:20]) + ", …" * (len(lines) > 20)
        notes.append(
            f"Medication is blank on line{'s' * (len(lines) > 1)} {listed}, so that of the person's earlier row holds; "
            "write none where they had stopped."
        )
    return taken
