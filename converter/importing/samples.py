"""The inputs of a conversion: some set the int8 ranges, and others, never the same ones, check the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from converter.quantizing.ranges import MAX_ROWS
from converter.study.study import Reading
from edge.arrays import Floats, Floats32, Indices
from edge.errors import InputError
from edge.methods.inputs import deduction_inputs, implicit_inputs, join
from edge.methods.replicate import Replicate
from edge.models.prepared import Inputs, read_arrays, read_inputs, row_count, take_rows
from edge.models.terms import Method

FEWEST_ROWS = 32
"""For calibration, and again for the check."""
MAX_CHECK_ROWS = 2000
MAX_ROUNDS = 12
CHECKED_HBA1C = np.arange(4.0, 13.0)
"""The implicit models are checked across the whole of the pretest's sweep."""

_PREVIOUS_MGDL = (100.0, 180.0, 140.0, 80.0, 220.0, 120.0)
_MAX_FILES_TRIED = 200

Anchored = Sequence[tuple[Floats32, float]]
"""The vectors and the finger prick of each replicate of the anchor round."""


@dataclass(frozen=True, eq=False)
class Samples:
    calibration: Inputs
    check: Inputs
    replicates: Indices | None = None
    """From recordings, each check row's replicate: numbered by round, then replicate, then HbA1c."""
    expected_mgdl: Floats | None = None
    """(models, rows): the owner's own answers for the check's rows."""
    simulated: bool = False
    notes: tuple[str, ...] = ()


def is_npz(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return path.suffix.lower() == ".npz" or file.read(2) == b"PK"


def from_arrays(paths: Sequence[Path], check_path: Path | None, method: Method) -> Samples:
    """Without a file of its own, the check takes a random half. A row that occurs twice counts once."""
    rows = join([dict(read_inputs(path, method)) for path in paths])
    order = np.random.default_rng(0).permutation(row_count(rows))
    if check_path is None:
        kept = _new_rows(rows, order, set(), MAX_ROWS + MAX_CHECK_ROWS)
        _require(len(kept), 2 * FEWEST_ROWS, "The calibration inputs have", "distinct rows")
        cut = min(len(kept) // 2, MAX_ROWS)
        return Samples(take_rows(rows, kept[:cut]), take_rows(rows, kept[cut:]))
    seen: set[bytes] = set()
    kept = _new_rows(rows, order, seen, MAX_ROWS)
    _require(len(kept), FEWEST_ROWS, "The calibration inputs have", "distinct rows")
    check = read_inputs(check_path, method)
    checked = _new_rows(check, np.random.default_rng(0).permutation(row_count(check)), seen, MAX_CHECK_ROWS)
    _require(len(checked), FEWEST_ROWS, f"{check_path} has", "rows that calibration does not use")
    expected_mgdl = _expected(check_path, row_count(check))
    return Samples(
        take_rows(rows, kept),
        take_rows(check, checked),
        expected_mgdl=None if expected_mgdl is None else expected_mgdl[:, checked],
    )


def _new_rows(inputs: Inputs, order: Indices, seen: set[bytes], most: int) -> Indices:
    kept = []
    for row in order:
        content = b"".join(array[row].tobytes() for array in inputs.values())
        if content not in seen:
            seen.add(content)
            kept.append(row)
        if len(kept) == most:
            break
    return np.array(kept, np.intp)


def _require(count: int, fewest: int, subject: str, what: str) -> None:
    if count < fewest:
        raise InputError("too_few_inputs", f"{subject} {count} {what}; give at least {fewest}, from several visits.")


def _expected(path: Path, rows: int) -> Floats | None:
    found = read_arrays(path, ["expected_mgdl"]).get("expected_mgdl")
    if found is None:
        return None
    if found.dtype.kind not in "fiu" or found.shape[-1:] != (rows,) or not found.size:
        raise InputError("bad_inputs", f"{path}: expected_mgdl has the shape {found.shape}; make it (models, {rows}).")
    return found.reshape(-1, rows).astype(np.float64)


def from_recordings(paths: Sequence[Path], method: Method, reading: Reading, anchor: Anchored | None) -> Samples:
    """Two recordings in a row make a round. Calibration and the check take whole rounds, in turns."""
    replicates, notes = _usable(paths, reading)
    _require(len(replicates), 4, "The calibration inputs have", "distinct usable recordings")
    rounds = list(zip(replicates[::2], replicates[1::2], strict=False))
    calibration, check = (_parts(rounds[first::2], method, anchor) for first in (0, 1))
    return Samples(
        join(calibration),
        join(check),
        np.repeat(np.arange(len(check)), list(map(row_count, check))),
        simulated=any(replicate.simulated for replicate in replicates),
        notes=notes,
    )


def _parts(
    rounds: list[tuple[Replicate, Replicate]], method: Method, anchor: Anchored | None
) -> list[dict[str, Floats32]]:
    if method == "implicit":
        return [implicit_inputs(each, hba1c) for pair in rounds for each in pair for hba1c in CHECKED_HBA1C]
    parts = []
    for number, pair in enumerate(rounds):
        earlier = [(each.vectors, _PREVIOUS_MGDL[number % len(_PREVIOUS_MGDL)]) for each in rounds[number - 1][::-1]]
        parts += [deduction_inputs(each, *partner) for each, partner in zip(pair, anchor or earlier, strict=True)]
    return parts


def _usable(paths: Sequence[Path], reading: Reading) -> tuple[list[Replicate], tuple[str, ...]]:
    """A file that was named must be readable. In a folder, whatever is no recording is passed over."""
    files = [file for path in paths for file in (_files_in(path) if path.is_dir() else [path])]
    pairs = [files[start : start + 2] for start in range(0, len(files), 2)]
    spread = [file for index in np.random.default_rng(0).permutation(len(files) // 2) for file in pairs[index]]
    found: dict[str, Replicate] = {}
    passed_over = []
    for file in (spread + files[len(spread) :])[:_MAX_FILES_TRIED]:
        try:
            replicate = reading.replicate(file)
        except InputError as error:
            if file in paths:
                raise
            passed_over.append(error.message)
            continue
        if replicate.usable:
            found[replicate.digest] = replicate
        else:
            passed_over.append(f"{file} is not a usable pulse ({', '.join(replicate.reasons)}).")
        if len(found) == 2 * MAX_ROUNDS:
            break
    if passed_over and len(found) < 4:
        raise InputError(
            "too_few_inputs", f"Calibration needs 4 usable recordings and has {len(found)}: {passed_over[0]}"
        )
    notes = (f"Calibration passed over {len(passed_over)} file(s). {passed_over[0]}",) if passed_over else ()
    return list(found.values()), notes


def _files_in(folder: Path) -> list[Path]:
    visible = (file for file in folder.rglob("*") if not any(p[0] == "." for p in file.relative_to(folder).parts))
    return sorted(file for file in visible if file.is_file() and file.stem.lower() != "study")
