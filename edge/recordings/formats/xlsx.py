"""A recording in an .xlsx workbook. One sheet's rows go to the text parser."""

import zipfile

from edge.errors import InputError
from edge.recordings.names import PULSE_ROLES, role
from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.parser import parse
from edge.recordings.parsing.preamble import stated_rate
from edge.recordings.source import FileSignal
from edge.tables.cells import shown
from edge.tables.workbook import Record, WorkbookLimits, is_workbook, read_workbook

LIMITS = WorkbookLimits(unpacked_bytes=256 * 2**20, rows=2**20)
_TOP_ROWS = 30
_FEWEST_ROWS = 100


def recognises(file: OpenedFile) -> bool:
    return is_workbook(file.path) and (file.path.suffix.lower() == ".xlsx" or zipfile.is_zipfile(file.path))


def _plain(cell: str) -> str:
    return " ".join(cell.replace("|", " ").split())


def _lines(records: list[Record]) -> list[str]:
    """A line for each row, empty ones too, so that the parser's line numbers are the sheet's."""
    lines = [""] * records[-1][0]
    width = max(len(cells) for _, cells in records[-_TOP_ROWS:])
    for line, cells in records:
        lines[line - 1] = "".join(f"{_plain(cell)}|" for cell in cells + [""] * (width - len(cells)))
    return lines


def _names_a_pulse(title: str, records: list[Record]) -> bool:
    names = [title, *(cell for _, cells in records[:_TOP_ROWS] for cell in cells)]
    return any(role(name) in PULSE_ROLES for name in names)


def read(file: OpenedFile) -> FileSignal:
    sheets = dict(read_workbook(file.path, LIMITS, file.notes))
    if not sheets:
        raise InputError("empty_file", f"{file.path} is empty; export it again.")
    long = [title for title, rows in sheets.items() if len(rows) >= _FEWEST_ROWS] or list(sheets)[:1]
    title, *rivals = [title for title in long if _names_a_pulse(title, sheets[title])] or long
    if rivals:
        listed = ", ".join(map(shown, [title, *rivals[:8]]))
        raise InputError(
            "several_tables", f"{file.path} has several sheets of samples ({listed}); save each in a file of its own."
        )
    if len(sheets) > 1:
        file.notes.append(f"The samples are those of the sheet {shown(title)}.")
    settings = ["\t".join(cells) for other, rows in sheets.items() if other not in long for _, cells in rows]
    return parse(file, _lines(sheets[title]), iter(()), stated_rate(settings))
