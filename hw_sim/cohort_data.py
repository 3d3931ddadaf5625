"""Reads the real material that a simulated cohort can borrow: glucose diaries, and beats from pulse recordings."""

import zipfile
import zlib
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from edge.errors import InputError
from edge.recordings.reader import read_recording
from edge.signal import filters
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording
from edge.signal.trace import trace
from edge.tables.table import read_table
from hw_sim.pulse import RealBeats

_DIARY_COLUMNS = {"person": ("id",), "date": ("day",), "glucose_mgdl": ()}
_STUDY_RANGE_MGDL = (34, 600)
"""A study's reader queries lower values unless they are rare, and refuses anything higher."""
_RECORDING_SUFFIXES = (".npz", ".csv", ".tsv", ".txt", ".gz", ".edf", ".hea")
_READ_S = 60
_BEAT_POINTS = 200
_FEWEST_BEATS = 10


@dataclass(frozen=True)
class Diary:
    """One real person's fasting finger pricks, oldest first and one a day."""

    days: tuple[date, ...]
    glucose_mgdl: tuple[float, ...]


def read_diaries(path: Path, fewest_days: int = 2) -> tuple[Diary, ...]:
    """The diaries of at least `fewest_days` in a table, or in a folder's `diaries.csv`.

    Its columns are `person`, `date` and `glucose_mgdl`. Values that no study may hold are left out.
    """
    table = read_table(path / "diaries.csv" if path.is_dir() else path, _DIARY_COLUMNS)
    people: dict[str, dict[date, float]] = {}
    for row, day in zip(table.rows, table.dates("date"), strict=True):
        try:
            value = table.number(row, "glucose_mgdl")
            if isinstance(day, InputError):
                raise day
        except InputError as error:
            raise InputError("bad_diary", f"{table.path}, line {row.line}: {error.message}") from None
        if day and value and _STUDY_RANGE_MGDL[0] <= value <= _STUDY_RANGE_MGDL[1]:
            people.setdefault(row["person"], {}).setdefault(day, value)
    diaries = tuple(
        Diary(tuple(sorted(values)), tuple(values[day] for day in sorted(values)))
        for values in people.values()
        if len(values) >= fewest_days
    )
    if not diaries:
        raise InputError(
            "bad_diary", f"Nobody in {table.path} has {fewest_days} days in mg/dL; check the unit, or ask for fewer."
        )
    return diaries


def read_beats(folder: Path) -> tuple[RealBeats, ...]:
    """The clean beats of the first minute of each recording in a folder. Files that give none are passed over.

    A recording is a file that `analyze` reads with no options, or an `.npz` with `ppg` (pulses up) and `rate_hz`.
    """
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in _RECORDING_SUFFIXES)
    found = [beats for path in paths if (recording := _recording(path)) and (beats := _clean_beats(recording))]
    # A recording that was saved twice must not become two people.
    distinct = tuple({beats.shapes.tobytes(): beats for beats in found}.values())
    if not distinct:
        raise InputError(
            "no_beats", f"{folder} holds no recording with a clear pulse; try one of its files with 'analyze'."
        )
    return distinct


def _recording(path: Path) -> Recording | None:
    try:
        if path.suffix.lower() == ".npz":
            with np.load(path) as arrays:
                whole = Recording(arrays["ppg"].astype(float).ravel(), float(arrays["rate_hz"]), "pulse")
        else:
            whole = read_recording(path)
        return replace(whole, samples=whole.samples[: int(_READ_S * whole.rate_hz)], red=None, ambient=None)
    except (InputError, KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        return None


def _clean_beats(recording: Recording) -> RealBeats | None:
    pulses = extract_pulses(recording)
    if not pulses.quality.usable or pulses.heart_rate_bpm is None:
        return None
    wave, valleys = trace(recording).wave, pulses.valleys_s * filters.RATE_HZ
    lengths = np.diff(valleys)
    kept = pulses.good[:-1] & (np.abs(lengths / np.median(lengths) - 1) < 0.2)
    if kept.sum() < _FEWEST_BEATS:
        return None
    phases = np.linspace(0, 1, _BEAT_POINTS)
    shapes = np.interp(valleys[:-1][kept, None] + lengths[kept, None] * phases, np.arange(len(wave)), wave)
    shapes -= shapes[:, :1] + (shapes[:, -1:] - shapes[:, :1]) * phases
    return RealBeats(shapes / shapes.max(axis=1, keepdims=True), pulses.heart_rate_bpm)
