"""Writes a study: a folder of recordings with one table, as `train` and `evaluate` read it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from edge.atomic import replacing
from edge.errors import InputError
from edge.recordings.writer import write_recording
from edge.signal.recording import Round
from edge.tables.spreadsheet import Cell, write_rows

FORMAT_VERSION = 1
TABLE_NAME = "study.csv"
_HEADER = (
    *("person", "date", "file_1", "file_2", "glucose_1_mgdl", "glucose_2_mgdl"),
    *("hba1c_percent", "medication", "fasting", "format_version"),
)


@dataclass(frozen=True)
class RoundToWrite:
    person: str
    day: date
    recordings: Round
    references_mgdl: tuple[float, float]
    hba1c_percent: float | None = None
    medication: str = "none"
    fasting: bool = True


def write_study(folder: Path, rounds: Iterable[RoundToWrite]) -> int:
    """Write rounds as they come, and return how many. The table comes last, so a folder that has one is whole."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError("folder_not_empty", f"{folder} already holds files; name a new or empty folder.")
    (folder / "recordings").mkdir(parents=True)
    count = 0

    def rows() -> Iterator[list[Cell]]:
        nonlocal count
        for count, each in enumerate(rounds, 1):
            # Numbered, because a person's ID is their own text and may not suit a file name.
            names = [f"recordings/{count:05d}-{replicate}.csv.gz" for replicate in (1, 2)]
            for name, recording in zip(names, each.recordings, strict=True):
                write_recording(folder / name, recording)
            facts = (each.hba1c_percent, each.medication, "yes" if each.fasting else "no", FORMAT_VERSION)
            yield [each.person, each.day.isoformat(), *names, *each.references_mgdl, *facts]

    with replacing(folder / TABLE_NAME) as file:
        write_rows(file, _HEADER, rows())
    return count
