"""Scores a table of finger pricks and estimates that were made elsewhere."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from converter.evaluation.metrics import score
from converter.study.numbers import with_plain_numbers
from edge.errors import InputError
from edge.tables.table import read_table
from edge.tables.terms import HIGHEST_MMOL

_COLUMNS = {"reference_mgdl": ("reference", "reference mg/dL"), "estimate_mgdl": ("estimate", "estimate mg/dL")}
_HIGHEST_MGDL = 3000
_PROBLEMS_SHOWN = 20


def score_pairs(path: Path) -> dict[str, Any]:
    """A row with no estimate counts as withheld."""
    table = with_plain_numbers(read_table(path, _COLUMNS, {}), _COLUMNS)
    pairs, problems = [], []
    for row in table.rows:
        try:
            pairs.append(_checked(*(table.number(row, key) for key in _COLUMNS)))
        except InputError as error:
            problems.append(f"\n  line {row.line}: {error.message}")
    if problems:
        listing = "".join(problems[:_PROBLEMS_SHOWN]) + "\n  …" * (len(problems) > _PROBLEMS_SHOWN)
        raise InputError("bad_pairs", f"{path} has {len(problems)} bad rows; correct them and run this again.{listing}")
    references, estimates = np.array(pairs).reshape(-1, 2).T
    given = ~np.isnan(estimates)
    if not given.any():
        raise InputError("bad_pairs", f"{path} has no estimates; fill in reference_mgdl and estimate_mgdl.")
    for key, values in zip(_COLUMNS, (references, estimates[given]), strict=True):
        if values.max() <= HIGHEST_MMOL:
            raise InputError(
                "doubtful_unit", f"All of {table.columns[key]} in {path} looks like mmol/L; multiply it by 18.016."
            )
    return score(references[given], estimates[given]) | {"withheld": int((~given).sum()), "notes": list(table.notes)}


def _checked(reference: float | None, estimate: float | None) -> tuple[float, float]:
    if reference is None or not 0 < reference <= _HIGHEST_MGDL:
        raise InputError("bad_pairs", f"The reference must be above 0 and at most {_HIGHEST_MGDL} mg/dL.")
    if estimate is not None and not 0 <= estimate <= _HIGHEST_MGDL:
        raise InputError("bad_pairs", f"The estimate must be from 0 to {_HIGHEST_MGDL} mg/dL, or blank if withheld.")
    return reference, math.nan if estimate is None else estimate
