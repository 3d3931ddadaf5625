"""From a file's bytes to its lines, a few megabytes at a time: limits, gzip, encodings and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path
from typing import BinaryIO

from edge.errors import InputError

LARGEST_BYTES = 8 * 2**30
"""Packed or unpacked. A day of TI's six columns in volts, at 500 Hz, is 3.2 GiB."""
LONGEST_LINE = 2**20
LARGEST_EXPANSION = 100
"""Recordings shrink 3 to 30 times under gzip."""
_EXPANSION_COUNTS_FROM = 64 * 2**20
_CHUNK = 2**20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet workbook",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB 5": "a MATLAB file",
    b"MATLAB 7": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "compressed twice",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh9": "compressed with bzip2",
}
_TERMINAL_CODE = re.compile(r"\x1b\[[\d;?]{0,20}[A-Za-z]")
_CONTROLS = bytes([*range(1, 9), *range(14, 27), *range(28, 32)])


def too_many(path: Path, limit: float, things: str) -> InputError:
    return InputError("too_large", f"{path} has more than {limit:,.12g} {things}, the limit; split it into parts.")


def check_bytes(path: Path, size: float, limit: int, state: str = "") -> None:
    """Refuse a size over the limit. `state` is such as ` when unpacked`."""
    if size > limit:
        unit, name = (2**30, "GiB") if limit >= 2**30 else (2**20, "MiB")
        raise too_many(path, limit / unit, name + state)


def _unpacked(path: Path, file: BinaryIO, size: int, limit: int) -> Iterator[bytes]:
    """The first part shows how far the whole will expand, so a file that is too large need not be unpacked."""
    done = 0
    try:
        with gzip.GzipFile(fileobj=file) as packed:
            while chunk := packed.read(_CHUNK):
                done += len(chunk)
                expansion = done / file.tell() if size and done > _EXPANSION_COUNTS_FROM else 0
                check_bytes(path, max(done, expansion * size), limit, " when unpacked")
                if expansion > LARGEST_EXPANSION:
                    raise InputError(
                        "too_large",
                        f"{path} unpacks to more than {LARGEST_EXPANSION} times its size, the limit; "
                        "check that it is the right file, and unpack it yourself if so.",
                    )
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError("bad_gzip", f"{path} is a damaged or unfinished gzip file ({error}); copy it again.") from None


def check_size(path: Path, limit: int = LARGEST_BYTES) -> int:
    size = path.stat().st_size
    check_bytes(path, size, limit)
    return size


def _chunks(path: Path, limit: int) -> Iterator[bytes]:
    size = check_size(path, limit)
    with path.open("rb") as file:
        if file.peek(2)[:2] == b"\x1f\x8b":
            if size * 1032 > _EXPANSION_COUNTS_FROM:  # Deflate's greatest ratio.
                # Unpacking is far quicker than parsing, so the limits are tried first.
                for count, _ in enumerate(_unpacked(path, file, size, limit)):
                    if count * _CHUNK > _EXPANSION_COUNTS_FROM:
                        break
                file.seek(0)
            yield from _unpacked(path, file, size, limit)
            return
        done = 0
        while chunk := file.read(_CHUNK):
            check_bytes(path, done := done + len(chunk), limit)  # A pipe has no size.
            yield chunk


def _code_page(start: bytes) -> str:
    """Accented letters come singly, and are most often Western. Runs of such bytes are another script."""
    runs = re.findall(rb"[\x80-\xff]+", start)
    if sum(map(len, runs)) > 1.5 * len(runs):
        from charset_normalizer import from_bytes

        foreign = b"\n".join([line for line in start.splitlines() if not line.isascii()][:200])
        pages = ["cp1252", "cp1251", "cp1256", "cp1253", "cp874", "cp1255"]
        # Alphabets keep their letters at the top of the range. Two-byte scripts use the rest of it too.
        if len(re.findall(rb"[\x80-\xbf]", foreign)) > 0.05 * len(re.findall(rb"[\x80-\xff]", foreign)):
            pages += ["cp932", "gb18030", "big5", "cp949"]
        if best := from_bytes(foreign, cp_isolation=pages).best():
            return best.encoding
    return "cp1252"


def _encoding(path: Path, start: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for mark, kind in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError("not_text", f"{path} is {kind}; save or unpack it as CSV text.")
    sample = start[:65536]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > 0.4 * len(sample) and min(even, odd) < 0.01 * len(sample):
        return "utf-16-le" if odd > even else "utf-16-be"
    if even + odd > len(sample) / 2 or len(sample.translate(None, _CONTROLS)) < 0.95 * len(sample):
        raise InputError("not_text", f"{path} is not a text file; export it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        marks = re.findall(r"[^\0-\x7f]", start.decode(errors="replace"))
        if start.startswith(codecs.BOM_UTF8) or marks.count("\ufffd") < len(marks) / 4:
            notes.append("Bytes that are not UTF-8, unlike the rest of the text, were replaced.")
            return "utf-8"
        page = _code_page(start)
        notes.append(f"The text is not UTF-8 and was read as {page}; if names look wrong, save it as UTF-8.")
        return page
    return "utf-8"


def read_text(path: Path, notes: list[str], limit: int = LARGEST_BYTES) -> Iterator[str]:
    """Yield the text in pieces. What had to be assumed is added to `notes`."""
    chunks = _chunks(path, limit)
    start = next(chunks, b"")
    decoder = codecs.getincrementaldecoder(_encoding(path, start, notes))("replace")
    for chunk in chain([start], chunks, [b""]):
        if text := decoder.decode(chunk, final=not chunk).replace("\ufeff", "").replace("\0", ""):
            yield text


def split_lines(path: Path, pieces: Iterable[str]) -> Iterator[list[str]]:
    """Yield the lines in batches, none of them empty."""
    rest, count = "", 0
    for piece, following in pairwise(chain(pieces, [""])):
        text = rest + piece
        held = "\r" if following and text.endswith("\r") else ""  # Its line feed may be in the next piece.
        text = text.removesuffix(held)
        if "\x1b" in text:
            text = _TERMINAL_CODE.sub("", text)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        lines = text.split("\n")
        # Only a line that began in an earlier piece can be longer than a piece.
        if len(lines[0]) > LONGEST_LINE:
            raise InputError(
                "line_too_long",
                f"Line {count + 1} of {path} is longer than {LONGEST_LINE:,} characters, the limit; "
                "save it with one row on each line.",
            )
        if following:
            rest = lines.pop() + held
        elif not lines[-1]:
            lines.pop()
        if lines:
            count += len(lines)
            yield lines
    if not count:
        raise InputError("empty_file", f"{path} is empty; export it again.")


def read_lines(path: Path, notes: list[str], limit: int = LARGEST_BYTES) -> Iterator[list[str]]:
    return split_lines(path, read_text(path, notes, limit))
