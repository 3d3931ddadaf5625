"""The inputs of a conversion: some set the int8 ranges, and others, never the same ones, check the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from converter.quantizing.beyond import alike_groups, windows_of
from converter.quantizing.parity import FEWEST_GROUP_ROWS
from converter.quantizing.ranges import MAX_ROWS
from converter.study.study import ReadOptions
from edge.arrays import Flags, Floats, Floats32, Indices
from edge.errors import InputError
from edge.methods.inputs import deduction_inputs, implicit_inputs, join
from edge.methods.replicate import Replicate
from edge.models.input_arrays import Inputs, read_arrays, read_inputs, row_count, take_rows
from edge.models.terms import BY_TIME, Method

FEWEST_ROWS = 32
"""For calibration, and again for the check."""
FEWEST_INT8_WINDOWS = 100
"""For each of them, if the models are to be int8."""
FEWEST_INT8_GROUPS = 3
MAX_CHECK_ROWS = 2000
MAX_ROUNDS = 12
CHECKED_HBA1C = np.arange(4.0, 13.0)
"""The implicit models are checked across the whole of the pretest's sweep."""

_PREVIOUS_MGDL = (100.0, 180.0, 140.0, 80.0, 220.0, 120.0)
_MAX_FILES_TRIED = 200

Labels = NDArray[np.str_]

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
    groups: Indices | None = None
    """From arrays, each check row's group. Calibration has no row of these groups."""
    too_narrow: str | None = None
    """Why these inputs cannot show that int8 is safe, if they cannot."""


def is_npz(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return path.suffix.lower() == ".npz" or file.read(2) == b"PK"


def from_arrays(paths: Sequence[Path], check_path: Path | None, method: Method) -> Samples:
    """Read calibration and check inputs from NPZ files.

    Without a file of its own, the check takes whole groups, about half of the rows. A repeated row counts once.
    """
    files = [dict(read_inputs(path, method)) for path in paths]
    rows, labels = join(files), _labels(paths, files)
    seen: set[bytes] = set()
    most = MAX_ROWS + (0 if check_path else MAX_CHECK_ROWS)
    kept = _new_rows(rows, np.random.default_rng(0).permutation(row_count(rows)), seen, most)
    _require(len(kept), FEWEST_ROWS * (1 if check_path else 2), "The calibration inputs have", "distinct rows")
    rows, labels = take_rows(rows, kept), None if labels is None else labels[kept]
    groups = _groups(rows, labels)
    if check_path is None:
        held = _held_out(groups)
        if min(held.sum(), (~held).sum()) < FEWEST_ROWS:
            cause: str | None = "their groups are too few to hold any out"
            return Samples(
                take_rows(rows, slice(FEWEST_ROWS)), take_rows(rows, slice(FEWEST_ROWS, None)), too_narrow=cause
            )
        calibration, check = take_rows(rows, np.flatnonzero(~held)[:MAX_ROWS]), take_rows(rows, held)
        cause = _too_narrow(take_rows(rows, ~held), groups[~held]) or _too_narrow(check, groups[held])
        return Samples(calibration, check, groups=groups[held], too_narrow=cause)
    samples, check_labels = _check_file(check_path, method, seen)
    assert samples.groups is not None
    cause = _too_narrow(rows, groups) or _too_narrow(samples.check, samples.groups)
    if labels is not None and check_labels is not None and np.isin(check_labels, labels).any():
        cause = f"{check_path} shares groups with calibration"
    return replace(samples, calibration=rows, too_narrow=cause)


def from_expected(path: Path, method: Method) -> Samples:
    """Read the inputs that check ready TFLite files against the owner's answers. Those need no calibration."""
    samples, _ = _check_file(path, method, set())
    if samples.expected_mgdl is None:
        raise InputError(
            "bad_inputs",
            f"{path} has no expected_mgdl, without which a .tflite file cannot be checked; "
            "add the original model's estimates for its rows.",
        )
    return samples


def _check_file(path: Path, method: Method, seen: set[bytes]) -> tuple[Samples, Labels | None]:
    rows = read_inputs(path, method)
    kept = _new_rows(rows, np.random.default_rng(0).permutation(row_count(rows)), seen, MAX_CHECK_ROWS)
    _require(len(kept), FEWEST_ROWS, f"{path} has", "rows that calibration does not use")
    expected_mgdl, labels, check = _expected(path, row_count(rows)), _labels([path], [rows]), take_rows(rows, kept)
    labels = None if labels is None else labels[kept]
    expected_mgdl = None if expected_mgdl is None else expected_mgdl[:, kept]
    return Samples(check, check, expected_mgdl=expected_mgdl, groups=_groups(check, labels)), labels


def _labels(paths: Sequence[Path], files: Sequence[Inputs]) -> Labels | None:
    """The files' `groups` arrays, which say whose pulse each row is, or from which visit."""
    found = [read_arrays(path, ["groups"]).get("groups") for path in paths]
    if all(labels is None for labels in found):
        return None
    for path, rows, labels in zip(paths, files, found, strict=True):
        if labels is None or labels.shape not in ((row_count(rows),), (row_count(rows), 1)):
            raise InputError(
                "bad_inputs", f"{path}: groups needs a number or a name for each row; give it in every file or in none."
            )
    return np.concatenate([np.ravel(labels).astype(str) for labels in found if labels is not None])


def _groups(rows: Inputs, labels: Labels | None) -> Indices:
    """Group the rows: by their labels, else by the scalars that a replicate's rows share, else by likeness."""
    if labels is not None:
        return np.unique(labels, return_inverse=True)[1]
    scalars = rows["previous_mgdl"] if "previous_mgdl" in rows else rows["features"][:, :-1]
    shared = np.unique(scalars, axis=0, return_inverse=True)[1].reshape(-1)
    if 2 < shared.max() + 1 <= row_count(rows) / FEWEST_GROUP_ROWS:
        return shared
    return alike_groups(rows)


def _held_out(groups: Indices) -> Flags:
    """Choose the rows for the check.

    From the largest group down, each goes to the side that has fewer rows, until calibration has all it can use.
    """
    counts, sizes = np.bincount(groups), [0, 0]
    held = np.zeros(len(counts), bool)
    for group in np.argsort(-counts, kind="stable"):
        held[group] = sizes[1] < sizes[0] or sizes[0] >= MAX_ROWS
        sizes[int(held[group])] += counts[group]
    return held[groups]


def _too_narrow(rows: Inputs, groups: Indices) -> str | None:
    if (count := len({window.tobytes() for window in windows_of(rows)[..., 0]})) < FEWEST_INT8_WINDOWS:
        return f"calibration and the check need {FEWEST_INT8_WINDOWS} distinct windows each, and one has {count}"
    if len(np.unique(groups)) < FEWEST_INT8_GROUPS:
        return f"calibration and the check need rows of {FEWEST_INT8_GROUPS} groups each"
    return None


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


def from_recordings(paths: Sequence[Path], method: Method, reading: ReadOptions, anchor: Anchored | None) -> Samples:
    """Make calibration and check inputs from recordings.

    Two recordings in a row make a round. Calibration and the check take whole rounds, in turns.
    """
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
        both = zip(pair, anchor or earlier, strict=True)
        parts += [deduction_inputs(each, *partner, BY_TIME) for each, partner in both]
    return parts


def _usable(paths: Sequence[Path], reading: ReadOptions) -> tuple[list[Replicate], tuple[str, ...]]:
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
