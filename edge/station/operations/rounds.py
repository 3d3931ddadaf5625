"""Rounds that an operator records by command. People's own visits to the kiosk are not in the trail."""

from typing import Any

from afe4490.source import Source
from edge.errors import InputError
from edge.grades import Value
from edge.measuring import measuring
from edge.measuring.history import HistoryEntry
from edge.messages import Message
from edge.signal.recording import Round
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station

REGISTER_ONLY = "register_only"
"""The code of the refusal, and a visit's obstacle."""


def refuse_if_register_only(station: Station) -> None:
    if station.settings.register_only:
        raise InputError(REGISTER_ONLY, Message("error.register_only"))


def measure(station: Station, by: Actor, person_id: str, origin: Source | Round, **more: Any) -> HistoryEntry:
    with recorded(station, by, "measure", uuid_of(station, person_id)):
        refuse_if_register_only(station)
        return measuring.measure(station, person_id, origin, **more)


def calibrate(
    station: Station, by: Actor, person_id: str, origin: Source | Round, prick: Value, **more: Any
) -> HistoryEntry:
    with recorded(station, by, "measure", uuid_of(station, person_id)):
        refuse_if_register_only(station)
        return measuring.calibrate(station, person_id, origin, prick, by.operator, **more)
