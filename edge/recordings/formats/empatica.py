"""The Empatica E4's BVP.csv or the ZIP file around it: the start time, the rate, and a sample on each line."""

import io
import math
import re
import zipfile
from dataclasses import replace
from functools import partial

from edge.errors import InputError
from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.parser import parse
from edge.recordings.source import FileSignal
from edge.tables.cells import number
from edge.tables.dates import TimestampParser, date_readings
from edge.tables.text import check_bytes

_UNIX_TIMES = (1e9, 4.2e9)
_RATES_HZ = (1, 4096)
_SLOWEST_PULSE_HZ = 15
"""The wristband's other files have 1 to 4 samples a second, or three columns."""
_TOP_LINES = 10
LARGEST_UNPACKED_BYTES = 256 * 2**20


def _value(line: str) -> tuple[float, int]:
    """The line's number, and how many columns repeat it."""
    text = line.strip(' \t,;"')
    if date_readings(text) and not math.isnan(TimestampParser().seconds(text)):
        return _UNIX_TIMES[0], 1
    for cells in (re.split(r'[\s;"]+|, ', text), text.split(",")):
        if len(set(cells)) == 1 and (value := number(cells[0], ".") or number(cells[0], ",")):
            return value, len(cells)
    return 0, 0


def _header(file: OpenedFile) -> tuple[int, float, int] | None:
    """The index of the rate's line, the rate, and the number of columns."""
    lines = re.split(r"\r*\n|\r", file.opening[:2000])[:_TOP_LINES]
    top = [(index, *_value(line[:200])) for index, line in enumerate(lines) if re.search(r"\d", line)]
    for (_, start, columns), (index, rate_hz, again), *samples in (top[at:] for at in range(min(len(top) - 3, 3))):
        if _UNIX_TIMES[0] <= start < _UNIX_TIMES[1]:
            fits = columns == again and rate_hz % 1 == 0 and _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]
            return (index, rate_hz, columns) if fits and all(each[1] < _UNIX_TIMES[0] for each in samples) else None
    return None


def _members(file: OpenedFile) -> list[zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(file.path) as archive:
            return [each for each in archive.infolist() if each.filename.lower().rpartition("/")[2] == "bvp.csv"]
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []


def recognises(file: OpenedFile) -> bool:
    if file.signature.startswith(b"PK\x03\x04"):
        return len(_members(file)) == 1
    return _header(file) is not None


def read(file: OpenedFile) -> FileSignal:
    if not file.signature.startswith(b"PK\x03\x04"):
        return _read_text(file)
    (member,) = _members(file)
    check_bytes(file.path, member.file_size, LARGEST_UNPACKED_BYTES, " when unpacked")  # zipfile keeps to that size.
    with file.through_library("ZIP"), zipfile.ZipFile(file.path) as archive, archive.open(member) as packed:
        text = io.TextIOWrapper(packed, "utf-8-sig", "replace")
        return _read_text(replace(file, unpacked=iter(partial(text.read, 2**20), "")))


def _read_text(file: OpenedFile) -> FileSignal:
    if not (header := _header(file)):
        raise InputError("not_text", f"{file.path} holds a BVP.csv that is not an Empatica E4's; unpack it.")
    index, rate_hz, columns = header
    if (columns > 1 or rate_hz < _SLOWEST_PULSE_HZ) and not (file.rate_hz or file.column):
        raise InputError(
            "no_samples", f"{file.path} looks like an Empatica file of another sensor; give the session's BVP.csv."
        )
    file.notes.append(f"Lines {index} and {index + 1} were read as an Empatica E4's start time and rate.")
    return parse(file, [""] * (index + 1) + file.head[index + 1 :], file.rest, rate_hz)
