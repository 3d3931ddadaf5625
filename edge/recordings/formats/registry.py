"""The formats that recordings come in. To add one, write a module with the two functions of `Format`, and list it."""

from typing import Protocol

from edge.recordings.formats import (
    delimited,
    edf,
    empatica,
    json_document,
    logs,
    matlab,
    native,
    opensignals,
    wfdb,
    xlsx,
)
from edge.recordings.opened import OpenedFile
from edge.recordings.source import FileSignal


class Format(Protocol):
    def recognises(self, file: OpenedFile) -> bool:
        """Whether the file is in this format, even if damaged."""

    def read(self, file: OpenedFile) -> FileSignal:
        """Return the pulse signal, or raise an `InputError` that names the cause and the option to give."""


FORMATS: tuple[Format, ...] = (wfdb, edf, matlab, empatica, xlsx, json_document, native, opensignals, logs, delimited)
"""The first that recognises a file reads it. Binary formats come before those of text, and the last takes any text."""


def format_of(file: OpenedFile) -> Format:
    return next(each for each in FORMATS if each.recognises(file))
