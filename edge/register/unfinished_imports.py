"""Keeping an import all or nothing, although it is stored in steps so that finger pricks can be saved meanwhile."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from edge.errors import FaultError
from edge.locking import waiting_for
from edge.messages import Message
from edge.records import Records
from edge.store import imports

FACTS_AT_ONCE = 500
_PATIENCE_S = 600


@contextmanager
def one_import(station: Records, patience_s: float = _PATIENCE_S) -> Iterator[None]:
    """Keep other imports waiting. Whatever is unfinished at the start or the end of the block is taken back."""
    (lock := station.data / "import.lock").touch(0o600)
    with waiting_for(lock, patience_s, FaultError("store_busy", Message("error.importing"))):
        _take_back(station)
        try:
            yield
        finally:
            _take_back(station)


def take_back_unfinished(station: Records) -> None:
    """Take back an import that a kill or a power cut ended. On a full or damaged disk that waits for another day."""
    with suppress(FaultError, OSError):
        if _unfinished(station):
            with one_import(station, 0):
                pass


def _unfinished(station: Records) -> list[str]:
    with station.database.reading() as connection:
        return imports.unfinished(connection)


def clear_undone(station: Records) -> None:
    """Delete what an undone import had left until the FHIR server was told."""
    with suppress(FaultError, OSError):
        with station.database.reading() as connection:
            undone = imports.undone_in_part(connection)
        for uuid in undone:
            with one_import(station, 0):
                _take_back_one(station, uuid)


def _take_back(station: Records) -> None:
    for uuid in _unfinished(station):
        _take_back_one(station, uuid)
        with station.database.step() as connection:
            imports.note(connection, uuid, ended=True)


def _take_back_one(station: Records, uuid: str) -> None:
    below: int | None = imports.ABOVE_ALL
    while below:
        with station.database.step() as connection:
            below = imports.take_back(connection, uuid, FACTS_AT_ONCE, below)
