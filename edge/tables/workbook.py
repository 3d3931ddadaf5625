"""The cells of an .xlsx workbook as text. A formula gives the value that was saved with it, and nothing is run."""

import re
import warnings
import zipfile
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any, BinaryIO

from edge.errors import InputError
from edge.tables.cells import shown
from edge.tables.text import check_bytes, too_many

Record = tuple[int, list[str]]
"""A row's number and its cells."""

_LAST_ROW = 2**20
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?: s="\d+")?(?: t="n")?><f[^<]*(?:</f>|/>)(?:<v ?/>|<v></v>)?</c>')
_SAVED_AS_ZERO = re.compile(rb'<c r="(\w+)"[^<>]*><f[^<]*(?:</f>|/>)<v>0</v></c>')
"""XlsxWriter saves 0 for every formula, and marks the workbook as one to calculate when it is opened."""
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]+(\d{1,7})"')


@dataclass(frozen=True)
class WorkbookLimits:
    """How large a workbook may be. Rows and cells are counted over all its sheets."""

    unpacked_bytes: int = 128 * 2**20
    rows: int = 250_000
    columns: int = 1_000
    cells: int = 4_000_000


def is_workbook(path: Path) -> bool:
    if not path.is_file():  # A pipe can be read only once.
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def first_text(path: Path) -> bytes:
    """The start of a workbook's text, markup and all, for a quick look at what it is about. Empty if it is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.startswith(("xl/sharedStrings", "xl/worksheets/s"))]
            return b"".join(archive.open(name).read(2**15) for name in names[:20])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return b""


def _has_setting(file: Path | BinaryIO, name: bytes) -> bool:
    with zipfile.ZipFile(file) as archive:
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return bool(re.search(name + rb'="(1|true)"', settings))


def counts_from_1904(path: Path) -> bool:
    """Whether the day numbers of a workbook that has been read begin in 1904, as on old Macs."""
    return _has_setting(path, b"date1904")


def _check_archive(path: Path, file: BinaryIO, limits: WorkbookLimits) -> None:
    """Refuse a workbook that would unpack too large.

    `zipfile` unpacks no more than a member's stated size, so the stated sizes can be trusted.
    """
    with zipfile.ZipFile(file) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError(
                "not_text", f"{path} is a ZIP archive or a workbook other than .xlsx; unpack it, or save it as CSV."
            )
        check_bytes(path, sum(each.file_size for each in archive.infolist()), limits.unpacked_bytes, " when unpacked")
        row_count, never_calculated = 0, _has_setting(file, b"fullCalcOnLoad")
        for content in (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")):
            if (row_count := row_count + content.count(b"</c></row>")) > limits.rows:  # Far quicker than parsing them.
                raise too_many(path, limits.rows, "rows")
            if found := _UNCALCULATED.search(content) or (never_calculated and _SAVED_AS_ZERO.search(content)):
                raise InputError(
                    "bad_workbook",
                    f"Cell {found[1].decode()} of {path} is a formula that was saved without its value; "
                    "open the workbook in a spreadsheet program, recalculate it and save it again.",
                )


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool() | str():
            return str(value).strip()
        case datetime():
            return value.isoformat(" ", "milliseconds" if value.microsecond else "seconds")
        case date() | time() | timedelta():
            return str(value)
    style = cell.number_format or ""
    if style.endswith("%") and "\\%" not in style:
        return f"{100 * value:.10g}%"
    if value == int(value):
        return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)  # An ID shown as 007.
    return f"{value:.4f}" if round(value, 3) == value != round(value, 2) else f"{value:.15g}"  # 5.125 is not 5,125.


def _fill_merged(content: bytes, rows: list[Record], limits: WorkbookLimits) -> None:
    """Give each row the value of a cell that was merged down over it. The file holds that only in the first."""
    from openpyxl.utils import column_index_from_string

    lines, filled = [line for line, _ in rows], 0
    for letters, top, bottom in _MERGED.findall(content):
        at, first = column_index_from_string(letters.decode()) - 1, bisect_left(lines, int(top))
        covered = rows[first : bisect_right(lines, int(bottom))]
        if (filled := filled + len(covered) * (at + 1)) > limits.cells * 8:
            raise ValueError("The merged ranges overlap.")
        if covered and lines[first] == int(top) and at < len(covered[0][1]):
            for _, cells in covered[1:]:
                cells += [""] * (at + 1 - len(cells))
                cells[at] = covered[0][1][at]


def _sheets(path: Path, file: BinaryIO, limits: WorkbookLimits, notes: list[str]) -> Iterator[tuple[str, list[Record]]]:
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
                if (cell_count := cell_count + len(row)) > limits.cells:
                    raise too_many(path, limits.cells, "cells")
                cells = [_text(cell) for cell in row]
                if any(cells[limits.columns :]):
                    raise too_many(path, limits.columns, "columns")
                if any(cells):
                    found.append((line, cells[: limits.columns]))
                if row_count + len(found) > limits.rows or line > _LAST_ROW:
                    raise too_many(path, limits.rows, "rows")
            row_count += len(found)
            if found:
                with zipfile.ZipFile(file) as archive:
                    _fill_merged(archive.read(sheet._worksheet_path), found, limits)
                yield sheet.title, found


def read_workbook(path: Path, limits: WorkbookLimits, notes: list[str]) -> list[tuple[str, list[Record]]]:
    """Each visible sheet's name, with its rows that are not empty."""
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Of styles and extensions that it does not keep.
        try:
            _check_archive(path, file, limits)
            return list(_sheets(path, file, limits, notes))
        except InputError:
            raise
        except Exception:  # noqa: BLE001  A damaged workbook fails in openpyxl with any kind of error.
            raise InputError(
                "bad_workbook", f"{path} is damaged, or is not an .xlsx workbook; save it again as .xlsx or as CSV."
            ) from None
