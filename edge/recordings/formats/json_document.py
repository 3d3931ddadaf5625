"""JSON: one document, or a line for each record or packet. Lines of plain numbers are left to the text parser."""

import json
import re
from typing import Any

from edge.errors import InputError
from edge.recordings.opened import OpenedFile
from edge.recordings.source import FileSignal
from edge.recordings.variables import read_variables
from edge.tables.text import check_bytes

LARGEST_CHARACTERS = 64 * 2**20
_START = re.compile(r'(?:\s*+(?:```|//)[^\r\n]*+)*\s*(\{\s*"|\[\s*([\[{"]|(-?\d[\d.eE+-]*|null|NaN)\s*,))')
_PADDING = "\r\n\t ,;\x1a`"
_FILLED = re.compile(r"\S")
_ROW = re.compile(r"\s*[\[{].*[\]}],?\s*")
_DECODER = json.JSONDecoder(parse_int=float)


def recognises(file: OpenedFile) -> bool:
    if not (start := _START.match(text := file.opening)):
        return False
    try:
        first, end = _DECODER.raw_decode(text, start.start(1))
    except RecursionError:
        return True
    except json.JSONDecodeError as error:
        # It may only go on past the opening. If it is damaged, the text parser can still read a row on each line.
        lines = text.split("\n", 20)[1:-1]
        rows = sum(bool(_ROW.fullmatch(line)) for line in lines) > len(lines) / 2
        return not rows or (error.pos > 2**19 and file.path.stat().st_size <= LARGEST_CHARACTERS)
    plain = not isinstance(first, dict) or all(isinstance(value, float) for value in first.values())
    return not text[end:].strip(_PADDING) or (not plain and _is_packet(first))


def _is_packet(record: dict[str, Any]) -> bool:
    """Whether a record has several samples, or a time of day, neither of which the text parser looks for."""
    return any(isinstance(value, list | dict) or re.search(r"\d:\d\d:\d", str(value)) for value in record.values())


def _values(file: OpenedFile, text: str) -> list[Any]:
    values, at = list[Any](), start.start(1) if (start := _START.match(text)) else 0
    while found := _FILLED.search(text, at):
        try:
            value, at = _DECODER.raw_decode(text, at := found.start())
        except json.JSONDecodeError as error:
            if values and "\n" not in text[at:]:
                file.notes.append("The last line is cut short, and was skipped.")
                break
            raise InputError(
                "bad_json",
                f"{file.path} is damaged or unfinished JSON ({error.msg}: line {error.lineno}, column {error.colno}); "
                "correct it, or export it again.",
            ) from None
        values.append(value)
    return values


def read(file: OpenedFile) -> FileSignal:
    pieces, size = [], 0
    for piece in file.text():
        pieces.append(piece)
        check_bytes(file.path, size := size + len(piece), LARGEST_CHARACTERS, " of JSON")
    try:
        values = _values(file, "".join(pieces).rstrip(_PADDING))
        return read_variables(file, values[0] if len(values) == 1 else values)
    except RecursionError:
        raise InputError("bad_json", f"{file.path} is nested too deeply; save the signal as one list.") from None
