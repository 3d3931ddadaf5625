"""Any other text with rows of samples: CSV and its relatives, and what serial monitors save."""

from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.parser import parse
from edge.recordings.source import FileSignal


def recognises(file: OpenedFile) -> bool:
    return True


def read(file: OpenedFile) -> FileSignal:
    return parse(file, file.head, file.rest)
