"""Estimates and finger pricks as FHIR R4 transactions that can be sent any number of times; see docs/api.md."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from importlib.metadata import version
from typing import Any, BinaryIO
from uuid import UUID, uuid5

from edge.grades import Grade
from edge.station import enrolment
from edge.station.history import Entry, entry_of
from edge.station.station import Station
from edge.store import people, readings, rounds
from edge.store.database import Connection, station_uuid
from edge.store.outbox import Kind
from edge.store.readings import Reading
from edge.units import Unit, in_unit

Json = dict[str, Any]

URI = "urn:ietf:rfc:3986"
OUR_CODES = "urn:uuid:6f1d6c1e-8a54-4c0b-9d0e-7b3a5f2c9e41"
"""No LOINC code fits the estimate, and a receiver must not chart it as a blood test."""
_LOINC = {
    (True, "mg/dL"): "41604-0",
    (True, "mmol/L"): "14770-2",
    (False, "mg/dL"): "41653-7",
    (False, "mmol/L"): "14743-9",
}
_GRADES = {"very_low": "LL", "low": "L", "high": "H", "very_high": "HH"}
_BEYOND = {"LO": ("<", 20), "HI": (">", 500)}
"""True of most meters: they show LO below 10 or 20 mg/dL, and HI above 500 or 600."""
_HL7 = "http://terminology.hl7.org/CodeSystem"
_VERSION = version("glucoedge")


def _concept(system: str, code: str, text: str | None = None) -> Json:
    return {"coding": [{"system": system, "code": code}], **({"text": text} if text else {})}


def _quantity(glucose_mgdl: float, unit: Unit) -> Json:
    return {"value": in_unit(glucose_mgdl, unit), "unit": unit, "system": "http://unitsofmeasure.org", "code": unit}


def _derived(uuid: str, purpose: str) -> str:
    return str(uuid5(UUID(uuid), purpose))


def _link(uuid: str) -> str:
    """A server rewrites an entry's `fullUrl` wherever it finds it, so it must be no identifier's value or system."""
    return f"urn:uuid:{_derived(uuid, 'entry')}"


def _entry(kind: str, uuid: str, content: Json, update: bool = False) -> Json:
    name = f"urn:uuid:{uuid}"
    identifiers = [{"system": URI, "value": name}, *content.get("identifier", [])]
    search = f"identifier={URI}|{name}"
    request = {"method": "POST", "url": kind, "ifNoneExist": search}
    return {
        "fullUrl": _link(uuid),
        "resource": {"resourceType": kind, **content, "identifier": identifiers},
        "request": {"method": "PUT", "url": f"{kind}?{search}"} if update else request,
    }


def _estimate(entry: Entry, unit: Unit) -> Json:
    assert entry.measurement is not None
    result = entry.measurement.result
    content: Json = {"code": _concept(OUR_CODES, "ppg-glucose-estimate", "Fasting glucose estimated from the pulse")}
    if result.method:
        content["method"] = _concept(OUR_CODES, result.method)
    notes = ["An estimate by research software, not a blood test. Never for dosing insulin."]
    notes += ["The models were never shown to beat guessing."] * result.unvalidated
    if result.glucose_mgdl is None:
        absent = _concept(f"{_HL7}/data-absent-reason", "error", f"Withheld: {result.reason}")
        content |= {"status": "cancelled", "dataAbsentReason": absent}
    else:
        content |= {"status": "preliminary", "valueQuantity": _quantity(result.glucose_mgdl, unit)}
    if result.range_mgdl:
        low, high = (_quantity(end, unit) for end in result.range_mgdl)
        code = _concept(OUR_CODES, "range-90", "Where 90% of finger pricks would fall")
        content["component"] = [{"code": code, "valueRange": {"low": low, "high": high}}]
    return content | {"note": [{"text": text} for text in notes]}


def _interpretation(grade: Grade | None) -> Json:
    return {"interpretation": [_concept(f"{_HL7}/v3-ObservationInterpretation", _GRADES[grade])]} if grade else {}


def _prick(reading: Reading, unit: Unit) -> Json:
    content: Json = {
        "category": [_concept(f"{_HL7}/observation-category", "laboratory")],
        "code": _concept("http://loinc.org", _LOINC[reading.fasting, unit], "Glucose by finger prick"),
    }
    if reading.withdrawn:
        absent = _concept(f"{_HL7}/data-absent-reason", "error")
        return content | {"status": "entered-in-error", "dataAbsentReason": absent}
    if reading.beyond:
        comparator, limit_mgdl = _BEYOND[reading.beyond]
        value = _quantity(limit_mgdl, unit) | {"comparator": comparator}
        content["note"] = [{"text": f"The meter showed {reading.beyond}."}]
    else:
        value = _quantity(reading.glucose_mgdl or 0, unit)
    status = "corrected" if reading.earlier else "final"
    return content | {"status": status, "valueQuantity": value} | _interpretation(reading.grade)


def entries(station: Station, connection: Connection, entry: Entry, kind: Kind) -> list[Json]:
    """The device, the patient and one observation. A correction updates the finger prick's in place."""
    if kind != "estimate":
        assert entry.reading is not None
        return reading_entries(station, connection, entry.reading, kind)
    assert entry.measurement is not None
    stored, measurement = entry.round, entry.measurement
    content = _estimate(entry, station.settings.unit) | _interpretation(entry.estimate_grade)
    content |= _circumstances(content, stored.time.isoformat(), stored.time_certain, measurement.result.demo)
    return _with_context(station, connection, stored.person, measurement.uuid, content, update=False)


def reading_entries(station: Station, connection: Connection, reading: Reading, kind: Kind) -> list[Json]:
    """As `entries`, for any finger prick."""
    content = _prick(reading, station.settings.unit)
    content |= _circumstances(content, reading.time, reading.time_certain, reading.simulated)
    uuid = _derived(reading.uuid, "prick")
    return _with_context(station, connection, reading.person, uuid, content, update=True)


def _circumstances(content: Json, time: str, time_certain: bool, demo: bool) -> Json:
    facts: Json = {"effectiveDateTime": time}
    if not time_certain:
        facts["note"] = [*content.get("note", []), {"text": "The time is uncertain: nothing vouched for the clock."}]
    if demo:
        facts["meta"] = {"security": _concept(f"{_HL7}/v3-ActReason", "HTEST")["coding"]}
    return facts


def _with_context(
    station: Station, connection: Connection, person_id: str, uuid: str, content: Json, update: bool
) -> list[Json]:
    site, person = station_uuid(connection), people.get(connection, person_id)
    device: Json = {
        "deviceName": [{"name": station.settings.name, "type": "user-friendly-name"}],
        "version": [{"value": _VERSION}],
    }
    patient = {"identifier": [{"system": f"urn:uuid:{site}", "value": person.id}]}
    links = {"subject": {"reference": _link(person.uuid)}, "device": {"reference": _link(site)}}
    return [
        _entry("Device", site, device),
        _entry("Patient", person.uuid, patient),
        _entry("Observation", uuid, content | links, update),
    ]


def transaction(parts: Iterable[Json]) -> Json:
    return {"resourceType": "Bundle", "type": "transaction", "entry": list(parts)}


def write_bundle(station: Station, file: BinaryIO, person_id: str | None = None, since: date | None = None) -> int:
    """One transaction of every estimate and finger prick, written as it is read. Return how many observations."""
    person = None if person_id is None else enrolment.find(station, person_id).id
    count, shared = 0, set[str]()
    file.write(b'{"resourceType": "Bundle", "type": "transaction"')
    with station.database.reading() as connection:
        for *others, observation in _everything(station, connection, person, since):
            fresh = [each for each in others if each["fullUrl"] not in shared]
            shared.update(each["fullUrl"] for each in fresh)
            # FHIR allows no empty array, so the first entry opens it.
            file.write(b",\n" if count else b', "entry": [\n')
            file.write(",\n".join(map(json.dumps, [*fresh, observation])).encode())
            count += 1
    file.write(b"\n]}\n" if count else b"}\n")
    return count


def _everything(
    station: Station, connection: Connection, person: str | None, since: date | None
) -> Iterator[list[Json]]:
    for stored in rounds.in_order(connection, person, since):
        entry = entry_of(connection, stored)
        yield from (entries(station, connection, entry, kind) for kind in _kinds(entry))
    for reading in readings.in_order(connection, person, since, loose=True):
        yield reading_entries(station, connection, reading, "correction" if reading.earlier else "prick")


def _kinds(entry: Entry) -> Iterator[Kind]:
    if entry.measurement:
        yield "estimate"
    if entry.pricks:
        yield "correction" if len(entry.pricks) > 1 else "prick"
