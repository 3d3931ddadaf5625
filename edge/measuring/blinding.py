"""Refusing what would show a blinded site its estimates or evidence. `HistoryEntry` and `Eligibility` mask the rest."""

from edge.errors import RefusedError
from edge.measuring.showing import BLINDED
from edge.messages import Message
from edge.records import Records
from edge.store import study


def is_blinded(station: Records) -> bool:
    with station.database.reading() as connection:
        return study.is_blinded(connection)


def refuse_if_blinded(station: Records) -> None:
    if is_blinded(station):
        raise RefusedError(BLINDED, Message("error.blinded"))
