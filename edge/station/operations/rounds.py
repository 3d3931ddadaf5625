"""Rounds that an operator records by command. People's own visits to the kiosk are not in the trail."""

from typing import Any

from afe4490.source import Source
from edge.grades import Value
from edge.measuring import measuring
from edge.measuring.history import HistoryEntry
from edge.signal.recording import Round
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station


def measure(station: Station, by: Actor, person_id: str, origin: Source | Round, **more: Any) -> HistoryEntry:
    with recorded(station, by, "measure", uuid_of(station, person_id)):
        return measuring.measure(station, person_id, origin, **more)


def calibrate(
    station: Station, by: Actor, person_id: str, origin: Source | Round, prick: Value, **more: Any
) -> HistoryEntry:
    with recorded(station, by, "measure", uuid_of(station, person_id)):
        return measuring.calibrate(station, person_id, origin, prick, by.operator, **more)
