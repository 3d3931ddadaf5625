"""Scores a table of finger pricks and estimates that were made elsewhere."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from converter.evaluation.pairs_answer import answer_of
from converter.scoring.metrics import score
from converter.study.columns import (
    glucose_columns,
    known_role,
    mapped_table,
    person_positions,
    refuse_doubts,
    spellings,
)
from edge.errors import InputError
from edge.tables.columns import question
from edge.tables.dates import DateOrder
from edge.tables.headers import Role, words
from edge.tables.table import Row, Table, table_of
from edge.tables.terms import HIGHEST_MMOL, METER_MGDL, is_beyond, unit_named
from edge.units import Unit, to_mgdl

_COLUMNS = ("reference", "estimate")
_ROLES = (*_COLUMNS, "unit", "id", "name", "date", "time")
_WORDS: dict[Role, str] = {
    "reference": r"\b(ref|reference|finger ?(prick|stick)|lab|laboratory|ysi|venous|actual|true)\b",
    "estimate": r"\b(est|estimated?|pred|predict(ed|ion))\b",
}
_NO_READING = r"\b(id|no|number|date|time|error|diff\w*|zone|minus|sd|notes?|method|range|a1c|hba1c)\b"
_HIGHEST_MGDL = 3000
_RARE = 0.005
_PROBLEMS_SHOWN = 20

Reading = tuple[float, Unit]


def _known(name: str) -> Role:
    roles = [role for role, pattern in _WORDS.items() if re.search(pattern, words(name))]
    return roles[0] if len(roles) == 1 and not re.search(_NO_READING, words(name)) else known_role(name)


def _read_table(path: Path, columns: Sequence[str]) -> Table:
    """The pairs can be scored without knowing who and when, so a doubt about those becomes a note."""
    sheet = mapped_table(path, columns, _ROLES, _known, _COLUMNS, ("person", "date", "unit", *spellings(*_COLUMNS)))
    single = (*_COLUMNS, "unit", "date", "time")
    positions = {role: each.position for role in single for each in sheet.settle_rivals(sheet.having(role))}
    doubts = [each for each in sheet.columns if each.doubt]
    refuse_doubts(sheet, [each for each in doubts if each.role in _COLUMNS])
    if doubts:
        sheet.grid.notes.append(f"{question(doubts)}; say what each is with --column HEADER=ROLE.")
        positions = {
            key: at
            for key, at in positions.items()
            if key in _COLUMNS or (key == "unit" and not sheet.columns[at].doubt)
        }
    return table_of(sheet.grid, positions | ({} if doubts else person_positions(sheet)), _COLUMNS)


def score_pairs(
    path: Path, unit: Unit | None = None, date_order: DateOrder | None = None, columns: Sequence[str] = ()
) -> dict[str, Any]:
    """Score a table of references and estimates, and answer whether they are useful if it has people and dates.

    A row with no estimate counts as withheld. `unit` is for columns whose names state none.
    """
    table = _read_table(path, columns)
    glucose = glucose_columns(table, _COLUMNS, unit)
    meanings = {key: f"the {key}, in {glucose[key].scale}" for key in _COLUMNS}
    if "unit" in table.columns:
        meanings = {key: said.partition(",")[0] for key, said in meanings.items()} | {"unit": "their unit"}
    meanings |= {key: f"the {key.partition('_')[0]}" for key in table.columns if key not in meanings}
    notes = [*table.notes, *table.account(meanings)]
    read: dict[int, list[Reading | None]] = {}
    problems: dict[int, str] = {}
    for row in table.rows:
        try:
            if not _left_out(table, row, notes):
                read[row.line] = [glucose[key].stated(row[key], row["unit"]) for key in _COLUMNS]
        except InputError as error:
            problems[row.line] = error.message
    _check_columns(table, list(read.values()))
    low = sum(bool(first and to_mgdl(*first) < METER_MGDL[0]) for first, _ in read.values())
    for row in table.rows:
        if row.line in read and (problem := _problem(row, read[row.line], rare=low < _RARE * len(read))):
            problems[row.line] = problem
    if problems:
        lines = [f"\n  line {line}: {problems[line]}" for line in sorted(problems)]
        listing = "".join(lines[:_PROBLEMS_SHOWN]) + "\n  …" * (len(lines) > _PROBLEMS_SHOWN)
        count = f"{len(lines)} bad row{'s' * (len(lines) > 1)}"
        raise InputError("bad_pairs", f"{path} has {count}; correct them and run this again.{listing}")
    mgdl = [[to_mgdl(*each) if each else math.nan for each in pair] for pair in read.values()]
    references, estimates = np.array(mgdl).reshape(-1, 2).T
    given = ~np.isnan(estimates)
    if not given.any():
        raise InputError("bad_pairs", f"{path} has no estimates; fill in reference_mgdl and estimate_mgdl.")
    answer = answer_of(table, dict(zip(read, mgdl, strict=True)), date_order, notes)
    if lows := [str(line) for line, pair in zip(read, mgdl, strict=True) if np.nanmin(pair) <= HIGHEST_MMOL]:
        listed = ", ".join(lows[:_PROBLEMS_SHOWN]) + ", …" * (len(lows) > _PROBLEMS_SHOWN)
        notes.append(f"Very low values, of 33 mg/dL or less, were scored on line{'s' * (len(lows) > 1)} {listed}.")
    return score(references[given], estimates[given]) | answer | {"withheld": int((~given).sum()), "notes": notes}


def _left_out(table: Table, row: Row, notes: list[str]) -> bool:
    """Whether to leave this row out, with a note. A reference past the meter's range is no number to score against."""
    if beyond := is_beyond(cell := row["reference"]):
        name = table.columns["reference"]
        notes.append(f"Left out line {row.line}: {name} is {cell}, which is past the meter's range.")
    return beyond


def _check_columns(table: Table, pairs: list[list[Reading | None]]) -> None:
    """Refuse a column that is in the wrong unit.

    A whole column in the other unit is one mistake, and not one for each row.
    """
    for key, column in zip(_COLUMNS, zip(*pairs, strict=True), strict=False):
        looks = {("mmol/L" if each[0] <= HIGHEST_MMOL else "mg/dL", each[1]) for each in column if each and each[0] > 0}
        if len(looks) == 1 and len(set(found := looks.pop())) == 2:
            raise InputError(
                "doubtful_unit",
                f"All of {table.columns[key]} in {table.path} looks like {found[0]}, not {found[1]}; "
                f"name the unit in its header, or give --unit {found[0]} if the header names none.",
            )


def _problem(row: Row, pair: list[Reading | None], *, rare: bool) -> str | None:
    """Say what is wrong with a pair, if anything is.

    A large study has a few references below any meter's range, as whole numbers. `rare` is whether this one does.
    """
    reference, estimate = pair
    if reference is None:
        return "The reference has no value; fill it in, or delete the row."
    if not 0 < to_mgdl(*reference) <= _HIGHEST_MGDL:
        return f"The reference must be above 0 and at most {_HIGHEST_MGDL} mg/dL."
    if estimate is not None and not 0 <= to_mgdl(*estimate) <= _HIGHEST_MGDL:
        return f"The estimate must be from 0 to {_HIGHEST_MGDL} mg/dL, or blank if withheld."
    for key, reading in zip(_COLUMNS, pair, strict=True):
        if reading and not unit_named(row[key]):
            (value, unit), first = reading, key == "reference"
            small = (value % 1 and value <= (HIGHEST_MMOL if first else METER_MGDL[0])) or (
                first and not rare and value < METER_MGDL[0]
            )
            if small if unit == "mg/dL" else value > HIGHEST_MMOL:
                other = "mmol/L" if unit == "mg/dL" else "mg/dL"
                return f"{value:g} looks like {other}, not {unit}; convert it, or write its unit in the cell."
    return None
