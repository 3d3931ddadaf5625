"""Rounds that an operator records by command. People's own visits to the kiosk are not in the trail."""

from dataclasses import replace
from typing import Any

from afe4490.source import Source
from edge.errors import InputError
from edge.grades import Value
from edge.measuring import measuring
from edge.measuring.history import HistoryEntry
from edge.messages import Message
from edge.register import strips
from edge.signal.recording import Round
from edge.station.operations import results
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store.readings import Strips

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
    station: Station,
    by: Actor,
    person_id: str,
    origin: Source | Round,
    prick: Value,
    second: Value | None = None,
    using: Strips = results.NOT_SAID,
    **more: Any,
) -> HistoryEntry:
    using = strips.checked(station, using)
    with recorded(station, by, "measure", uuid_of(station, person_id)):
        refuse_if_register_only(station)
        entry = measuring.calibrate(station, person_id, origin, prick, by.operator, **more)
    entry = replace(entry, reading=entry.reading and results.labelled(station, entry.reading, using))
    if second is None:
        return entry
    return replace(entry, second=results.add_second(station, by, entry.round.uuid, second, using=using))
