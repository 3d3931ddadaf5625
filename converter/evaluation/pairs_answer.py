"""Whether the estimates in a table of pairs are worth a finger prick, if the table says whose they are and when."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from converter.scoring.dated_pairs import DatedPair, scores_of
from converter.scoring.pooling import gain_words, pooled_proof
from converter.study.columns import person_of
from edge.errors import InputError
from edge.evidence.proof import NOT_USEFUL_BELOW, USEFUL_ABOVE
from edge.measuring.evidence_report import rounded_gain
from edge.measuring.ledger import THRESHOLD
from edge.plurals import counted
from edge.tables.cells import is_missing
from edge.tables.dates import DateOrder
from edge.tables.days import hour_of
from edge.tables.spreadsheet import from_text
from edge.tables.table import Table

_NO_SKILL = (
    "These figures say nothing about skill: each person's own mean, with no pulse at all, can score as well. "
    "For an answer, {}"
)
_UNCHECKED = (
    "glucoedge cannot check how the predictions were made. The answer holds only if each was made without its own "
    "reference or any later one, and if no rows were dropped for being wrong."
)
_ANSWERS = {
    "useful": "Useful: the estimates beat both the best guess from earlier days and the person's previous estimate.",
    "not_useful": "Not useful: the estimates are too little better than guessing to be worth a finger prick.",
    "open": "Open: these rows show neither that the estimates are useful, nor that they are not.",
}
_LINES_SHOWN = 10


def answer_of(
    table: Table, mgdl: Mapping[int, Sequence[float]], order: DateOrder | None, notes: list[str]
) -> dict[str, Any]:
    """The `answer` and the `gain`, or None for both. `mgdl` has each line's reference, and its estimate or NaN."""
    try:
        pairs = _dated(replace(table, rows=[row for row in table.rows if row.line in mgdl]), mgdl, order, notes)
    except InputError as error:
        notes.append(_NO_SKILL.format(error.message))
        return {"answer": None, "gain": None}
    proof = pooled_proof([list(scores_of(pairs))], THRESHOLD)
    notes.append(
        f"The answer rests on {counted(proof.scores, 'score')}: one a person a day, after their first estimate."
    )
    if proof.answer == "open" and proof.guess.log_value >= math.log(THRESHOLD) > proof.previous.log_value:
        notes.append(
            "The estimates beat the guess, but not the person's previous estimate. They may know only each person's "
            "usual level, as when a model was fitted on that person's later rows."
        )
    notes.append(_UNCHECKED)
    return {"answer": proof.answer, "gain": rounded_gain(proof)}


def answer_words(answer: str | None, gain: Sequence[float]) -> str:
    if answer is None:
        return "No answer: with no person and date for each pair, these figures say nothing about skill."
    return (
        f"{_ANSWERS[answer]} The gain is {gain_words(gain)}; useful needs it above {USEFUL_ABOVE:.2f}, "
        f"and not useful below {NOT_USEFUL_BELOW:.2f}. This cannot check how the predictions were made."
    )


def _dated(
    table: Table, mgdl: Mapping[int, Sequence[float]], order: DateOrder | None, notes: list[str]
) -> list[DatedPair]:
    if missing := [key for key in ("person", "date") if key not in table.columns]:
        raise InputError(
            "missing_column", f"add or rename the column{'s' * (len(missing) > 1)} {' and '.join(missing)}."
        )
    try:
        days = table.dates("date", order)
    except InputError as error:
        raise InputError(error.code, f"the dates must be clear. {error.message}") from None
    pairs, problems = [], {}
    for row, day in zip(table.rows, days, strict=True):
        person, (reference, estimate) = " ".join(from_text(person_of(row)).casefold().split()), mgdl[row.line]
        if isinstance(day, date) and not is_missing(person):
            hour = hour_of(row["time"]) or hour_of(row["date"])
            level = None if math.isnan(estimate) else math.log(max(estimate, 1))
            pairs.append(DatedPair(person, day, hour, math.log(reference), level))
        else:
            blank = f"{table.columns['person' if day else 'date']} has no value; fill it in."
            problems[row.line] = day.message if isinstance(day, InputError) else blank
    if problems:
        first = f"On line {min(problems)}, {problems[min(problems)]}"
        if len(problems) > len(pairs):
            raise InputError("bad_pairs", f"most rows need a person and a date. {first}")
        lines = ", ".join(map(str, list(problems)[:_LINES_SHOWN])) + ", …" * (len(problems) > _LINES_SHOWN)
        notes.append(f"The answer leaves out {counted(len(problems), 'row')} with no person or date ({lines}). {first}")
    return pairs
