"""The cells of an .xlsx workbook as text. A formula gives the value that was saved with it, and nothing is run."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, BinaryIO

from edge.errors import InputError
from edge.imports.limits import LARGEST_UNPACKED_BYTES, MOST_CELLS, MOST_COLUMNS, MOST_ROWS, too_many
from edge.recordings.cells import shown

Record = tuple[int, list[str]]
"""A row's number and its cells."""

_LAST_ROW = 2**20
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?: s="\d+")?(?: t="n")?><f[^<]*(?:</f>|/>)(?:<v ?/>|<v></v>)?</c>')


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _check_archive(path: Path, file: BinaryIO) -> None:
    """`zipfile` unpacks no more than a member's stated size, so the stated sizes can be trusted."""
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED_BYTES:
            raise too_many(path, LARGEST_UNPACKED_BYTES // 2**20, "MiB when unpacked")
        row_count = 0
        for content in (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")):
            if (row_count := row_count + content.count(b"</c></row>")) > MOST_ROWS:  # Far quicker than parsing them.
                raise too_many(path, MOST_ROWS, "rows")
            if found := _UNCALCULATED.search(content):
                raise InputError(
                    "bad_workbook",
                    f"Cell {found[1].decode()} of {path} is a formula that was saved without its value; "
                    "open the workbook in a spreadsheet program and save it again.",
                )


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool() | str():
            return str(value).strip()
        case datetime():
            return value.isoformat(" ", "seconds")
        case date() | time() | timedelta():
            return str(value)
    style = cell.number_format or ""
    if style.endswith("%") and "\\%" not in style:
        return f"{100 * value:.10g}%"
    if value == int(value):
        return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)  # An ID shown as 007.
    return f"{value:.4f}" if round(value, 3) == value != round(value, 2) else f"{value:.12g}"  # 5.125 is not 5,125.


def _sheets(path: Path, file: BinaryIO, notes: list[str]) -> Iterator[tuple[str, list[Record]]]:
    import openpyxl  # It parses with defusedxml, which refuses XML entities.

    row_count = cell_count = 0
    with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
        sheet: Any
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                notes.append(f"The hidden sheet {shown(sheet.title)} was ignored.")
                continue
            sheet.reset_dimensions()  # Some programs state a size that is too small.
            found = []
            for line, row in enumerate(sheet.iter_rows(max_col=None), 1):
                if (cell_count := cell_count + len(row)) > MOST_CELLS:
                    raise too_many(path, MOST_CELLS, "cells")
                cells = [_text(cell) for cell in row]
                if any(cells[MOST_COLUMNS:]):
                    raise too_many(path, MOST_COLUMNS, "columns")
                if any(cells):
                    found.append((line, cells[:MOST_COLUMNS]))
                if row_count + len(found) > MOST_ROWS or line > _LAST_ROW:
                    raise too_many(path, MOST_ROWS, "rows")
            row_count += len(found)
            if found:
                yield sheet.title, found


def read_workbook(path: Path, notes: list[str]) -> list[tuple[str, list[Record]]]:
    """Each visible sheet's name, with its rows that are not empty."""
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and extensions that it does not keep.
        try:
            _check_archive(path, file)
            return list(_sheets(path, file, notes))
        except InputError:
            raise
        except Exception:  # noqa: BLE001  A damaged workbook fails in openpyxl with any kind of error.
            raise InputError(
                "bad_workbook", f"{path} is damaged, or is not an .xlsx workbook; save it again as .xlsx or as CSV."
            ) from None
