"""Sending finger pricks to OpenMRS, whose FHIR module keeps little of an Observation.

It keeps the patient, the code, the time and the number. It drops the identifier, the notes, the labels and the
comparator, and it creates and deletes but does not update. So a reading is found again by its patient and its time,
and a number that needs any of the dropped parts to be read rightly is not sent.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, get_args
from urllib.parse import quote

from edge.exports.fhir import LOINC, PRICK_CODES, Json, Record
from edge.exports.sending.errors import NotSentError
from edge.exports.sending.plain import find
from edge.exports.sending.server import Server, part, parts
from edge.messages import Message
from edge.store.readings import Reading
from edge.units import Unit, in_unit


def takes(record: Record) -> bool:
    """Whether OpenMRS may be sent this record.

    An estimate or a simulated finger prick would stand in the chart with nothing to say what it is. An HbA1c or a
    status would need a concept of its own there.
    """
    return record.reading is not None and not record.reading.simulated


def send(server: Server, records: Sequence[Record]) -> None:
    for record in records:
        for former in record.former:
            if chart := find(server, former.patient):
                _bring_up_to_date(server, former, chart)
        if (patient := find(server, record.patient)) is None:
            raise NotSentError(Message("upload.no_patient"), refused=True)
        _bring_up_to_date(server, record, patient)


def _bring_up_to_date(server: Server, record: Record, patient: str) -> None:
    reading = record.reading
    assert reading is not None
    held = _held_at(server, patient, reading.time)
    # Other readings that the station has for the same time, as a logbook's of one day, keep their own entries.
    for other in record.simultaneous:
        _take_entry(held, other)
    present = _take_entry(held, reading)
    for stale in held:
        if _was_ours(stale, reading):
            server.delete(f"Observation/{quote(stale['id'], safe='')}")
    if reading.beyond:
        raise NotSentError(Message("upload.beyond"), refused=True)
    if not (reading.time_certain or reading.withdrawn):
        raise NotSentError(Message("upload.uncertain_time"), refused=True)
    if not present and not reading.withdrawn:
        content = record.observation.content | {"subject": {"reference": f"Patient/{patient}"}}
        server.write("POST", "Observation", content | {"status": "amended" if reading.earlier else "final"})


def _held_at(server: Server, patient: str, time: str) -> list[Json]:
    codes = ",".join(f"{LOINC}|{code}" for code in PRICK_CODES.values())
    found = server.search(
        "Observation", {"subject": f"Patient/{patient}", "code": codes, "date": time, "_count": "100"}
    )
    return [
        each
        for each in found
        if str(part(each, "subject", "reference")).endswith(f"Patient/{patient}")
        and _codes(each) & set(PRICK_CODES.values())
        and _same_time(each.get("effectiveDateTime"), time)
    ]


def _codes(observation: Json) -> set[str]:
    codings = parts(observation, "code", "coding")
    return {str(part(each, "code")) for each in codings if part(each, "system") == LOINC}


def _same_time(theirs: Any, ours: str) -> bool:
    """Whether the server's time is ours. A day with no time comes back as its midnight in the server's zone."""
    try:
        held, wanted = datetime.fromisoformat(theirs), datetime.fromisoformat(ours)
    except (TypeError, ValueError):
        return False
    return (held if wanted.tzinfo else held.replace(tzinfo=None)) == wanted


def _shows(observation: Json, glucose_mgdl: float | None, fasting: bool) -> bool:
    """Whether an Observation has this value, in either unit, since the station's may have been changed."""
    return glucose_mgdl is not None and any(
        PRICK_CODES[fasting, unit] in _codes(observation)
        and part(observation, "valueQuantity", "value") == in_unit(glucose_mgdl, unit)
        for unit in get_args(Unit)
    )


def _take_entry(held: list[Json], reading: Reading) -> bool:
    """Remove the entry that shows this reading from the list. Return whether there was one."""
    entry = next((each for each in held if _shows(each, reading.glucose_mgdl, reading.fasting)), None)
    if entry:
        held.remove(entry)
    return entry is not None


def _was_ours(observation: Json, reading: Reading) -> bool:
    """Nobody else enters the very second that the station's clock gave. For a typed time, the value must match."""
    first_entered = reading.earlier[0]["time"] if reading.earlier else reading.entered
    if reading.round or reading.time == first_entered:
        return True
    return any(
        _shows(observation, each["glucose_mgdl"], fasting) for each in reading.earlier for fasting in (True, False)
    )
