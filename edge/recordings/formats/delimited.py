"""Any other text with rows of samples: CSV and its relatives, and what serial monitors save."""

from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.parser import parse
from edge.recordings.source import Source


def recognises(file: OpenedFile) -> bool:
    return True


def read(file: OpenedFile) -> Source:
    return parse(file, file.head, file.rest)
