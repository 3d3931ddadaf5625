"""The records as FHIR R4 resources, and transactions that can be sent any number of times.

docs/fhir.md describes them.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any, Self
from urllib.parse import quote
from uuid import UUID, uuid5

from edge.grades import Grade
from edge.measuring.history import HistoryEntry
from edge.records import Records
from edge.store import merges, people, readings
from edge.store.database import Connection, station_uuid
from edge.store.people import Person
from edge.store.readings import LabValue, Reading
from edge.units import Unit, in_unit

Json = dict[str, Any]

URI = "urn:ietf:rfc:3986"
OUR_CODES = "urn:uuid:6f1d6c1e-8a54-4c0b-9d0e-7b3a5f2c9e41"
"""No LOINC code fits the estimate, and a receiver must not chart it as a blood test."""
LOINC = "http://loinc.org"
PRICK_CODES = {
    (True, "mg/dL"): "41604-0",
    (True, "mmol/L"): "14770-2",
    (False, "mg/dL"): "41653-7",
    (False, "mmol/L"): "14743-9",
}
HBA1C_CODE = "4548-4"
_GRADES = {"very_low": "LL", "low": "L", "high": "H", "very_high": "HH"}
_BEYOND = {"LO": ("<", 20), "HI": (">", 500)}
"""True of most meters: they show LO below 10 or 20 mg/dL, and HI above 500 or 600."""
_SEARCH_SYNTAX = re.compile(r"[\\,$|]")
"""Servers differ in whether they heed its escapes: Medplum's router finds patient `a` for the ID `a|7`."""
_HL7 = "http://terminology.hl7.org/CodeSystem"
_UCUM = "http://unitsofmeasure.org"
_VERSION = version("glucoedge")


@dataclass(frozen=True)
class Resource:
    content: Json
    system: str
    value: str
    """With `system`, the identifier by which a server finds it."""
    link: str
    """Its `fullUrl`. A server rewrites that wherever it finds it, so it must be no identifier's value or system."""

    @property
    def kind(self) -> str:
        return str(self.content["resourceType"])

    @property
    def token(self) -> str:
        """The identifier as a search value."""
        return "|".join(_SEARCH_SYNTAX.sub(r"\\\g<0>", each) for each in (self.system, self.value))

    @property
    def search(self) -> str:
        return f"identifier={quote(self.token, safe=':/|')}"

    def with_content(self, more: Json) -> Self:
        return replace(self, content=self.content | more)


@dataclass(frozen=True)
class Record:
    """An estimate, a finger prick or an HbA1c as it now stands. The observation does not yet refer to the other two.

    For news of a person, the `observation` may be the `patient` itself.
    """

    device: Resource
    patient: Resource
    observation: Resource
    replaces: bool = False
    """The server may hold an earlier value."""
    reading: Reading | None = None
    simultaneous: tuple[Reading, ...] = ()
    """The person's other readings of the very same time."""
    former: tuple["Record", ...] = ()
    """The reading as withdrawn from each chart and time that it has left, for a server that cannot move it."""


def _concept(system: str, code: str, text: str | None = None) -> Json:
    return {"coding": [{"system": system, "code": code}], **({"text": text} if text else {})}


_ENTERED_IN_ERROR = {"status": "entered-in-error", "dataAbsentReason": _concept(f"{_HL7}/data-absent-reason", "error")}


def _quantity(glucose_mgdl: float, unit: Unit) -> Json:
    return {"value": in_unit(glucose_mgdl, unit), "unit": unit, "system": _UCUM, "code": unit}


def _derived(uuid: str, purpose: str) -> str:
    return str(uuid5(UUID(uuid), purpose))


def _resource(kind: str, uuid: str, content: Json) -> Resource:
    name = f"urn:uuid:{uuid}"
    identifiers = [{"system": URI, "value": name}, *content.get("identifier", [])]
    link = f"urn:uuid:{_derived(uuid, 'entry')}"
    return Resource({"resourceType": kind, **content, "identifier": identifiers}, URI, name, link)


def _estimate(entry: HistoryEntry, unit: Unit) -> Json:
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
        "code": _concept(LOINC, PRICK_CODES[reading.fasting, unit], "Glucose by finger prick"),
    }
    if reading.withdrawn:
        return content | _ENTERED_IN_ERROR
    if reading.beyond:
        comparator, limit_mgdl = _BEYOND[reading.beyond]
        value = _quantity(limit_mgdl, unit) | {"comparator": comparator}
        content["note"] = [{"text": f"The meter showed {reading.beyond}."}]
    else:
        value = _quantity(reading.glucose_mgdl or 0, unit)
    status = "corrected" if reading.earlier else "final"
    return content | {"status": status, "valueQuantity": value} | _interpretation(reading.grade)


def estimate_record(station: Records, connection: Connection, entry: HistoryEntry) -> Record:
    assert entry.measurement is not None
    stored, measurement = entry.round, entry.measurement
    content = _estimate(entry, station.settings.unit) | _interpretation(entry.estimate_grade)
    content |= _circumstances(content, stored.time.isoformat(), stored.time_certain, measurement.result.demo)
    observation = _resource("Observation", measurement.uuid, content)
    return _record(station, connection, people.get(connection, stored.person), observation)


def prick_record(station: Records, connection: Connection, reading: Reading) -> Record:
    """Make the Observation of a finger prick. It stays one observation through all its corrections and moves."""
    here = people.get(connection, reading.person)
    was = [(each, each.person) for each in readings.places(connection, reading, ("moved", "dated"))]
    was += [(reading, each) for each in merges.other_ids(connection, reading.uuid)]
    left = {(person, each.time): each for each, person in was if (person, each.time) != (here.id, reading.time)}
    former = tuple(
        _prick_at(station, connection, _withdrawn(each), people.record_by_id(connection, person))
        for (person, _), each in left.items()
    )
    record = _prick_at(station, connection, reading, here)
    return replace(record, replaces=bool(reading.earlier or former), former=former)


def _withdrawn(reading: Reading) -> Reading:
    value = {"glucose_mgdl": reading.glucose_mgdl, "beyond": reading.beyond, "time": reading.entered}
    return replace(reading, glucose_mgdl=None, beyond=None, earlier=(*reading.earlier, value))


def _prick_at(station: Records, connection: Connection, reading: Reading, person: Person) -> Record:
    content = _prick(reading, station.settings.unit)
    content |= _circumstances(content, reading.time, reading.time_certain, reading.simulated)
    record = _record(station, connection, person, _resource("Observation", _derived(reading.uuid, "prick"), content))
    of_day = readings.of_day(connection, person.id, reading.day)
    others = tuple(each for each in of_day if each.time == reading.time and each.uuid != reading.uuid)
    return replace(record, reading=reading, simultaneous=others)


def hba1c_record(station: Records, connection: Connection, lab: LabValue) -> Record:
    content: Json = {
        "category": [_concept(f"{_HL7}/observation-category", "laboratory")],
        "code": _concept(LOINC, HBA1C_CODE, "HbA1c from a laboratory"),
        **({"effectiveDateTime": lab.day} if lab.day else {}),
    }
    if (percent := lab.values[-1]) is None:
        content |= _ENTERED_IN_ERROR
    else:
        value = {"value": percent, "unit": "%", "system": _UCUM, "code": "%"}
        content |= {"status": "corrected" if lab.values[1:] else "final", "valueQuantity": value}
    uuid, _, day = lab.subject.partition(" ")
    observation = _resource("Observation", _derived(uuid, f"hba1c {day}"), content)
    record = _record(station, connection, people.get(connection, lab.person), observation)
    return replace(record, replaces=len(lab.values) > 1)


def person_record(station: Records, connection: Connection, person: Person) -> Record:
    """Say that someone has died, moved or left, that their record was merged into another, or that this was undone.

    The station's own Patient is updated. A site's chart is never changed, so it gets an Observation.
    """
    merged = people.get(connection, person.id) != person
    status = "merged" if merged else person.status
    content = {
        "status": "final",
        "code": _concept(OUR_CODES, "follow-up-status", "Follow-up status at the glucose station"),
        "valueCodeableConcept": _concept(OUR_CODES, status, status),
    }
    record = _record(station, connection, person, _resource("Observation", _derived(person.uuid, "status"), content))
    return replace(
        record, replaces=True, observation=record.patient if record.patient.system == URI else record.observation
    )


def _circumstances(content: Json, time: str, time_certain: bool, demo: bool) -> Json:
    facts: Json = {"effectiveDateTime": time}
    if not time_certain:
        facts["note"] = [*content.get("note", []), {"text": "The time is uncertain: nothing vouched for the clock."}]
    if demo:
        facts["meta"] = {"security": _concept(f"{_HL7}/v3-ActReason", "HTEST")["coding"]}
    return facts


def _record(station: Records, connection: Connection, person: Person, observation: Resource) -> Record:
    site, upload = station_uuid(connection), station.settings.upload
    device: Json = {
        "deviceName": [{"name": station.settings.name, "type": "user-friendly-name"}],
        "version": [{"value": _VERSION}],
    }
    if upload and (system := upload.patient_system) and not _SEARCH_SYNTAX.search(person.id):
        chart = {"resourceType": "Patient", "identifier": [{"system": system, "value": person.id}]}
        patient = Resource(chart, system, person.id, f"urn:uuid:{_derived(person.uuid, 'chart')}")
    else:
        own = {"identifier": [{"system": f"urn:uuid:{site}", "value": person.id}]}
        patient = _resource("Patient", person.uuid, own | _standing(person, people.get(connection, person.id)))
    return Record(_resource("Device", site, device), patient, observation)


def _standing(record: Person, kept: Person) -> Json:
    """What the station's own Patient says of someone who is no longer followed under this record."""
    if kept != record:
        other = {"type": "Patient", "identifier": {"system": URI, "value": f"urn:uuid:{kept.uuid}"}}
        return {"active": False, "link": [{"other": other, "type": "replaced-by"}]}
    died = {"deceasedBoolean": True} if record.status == "died" else {}
    return {} if record.status == "active" else {"active": False, **died}


def _entry(resource: Resource, update: bool = False) -> Json:
    create = {"method": "POST", "url": resource.kind, "ifNoneExist": resource.search}
    request = {"method": "PUT", "url": f"{resource.kind}?{resource.search}"} if update else create
    return {"fullUrl": resource.link, "resource": resource.content, "request": request}


def entries(record: Record) -> list[Json]:
    """The device, the patient and the observation, each created unless the server has it. No chart is ever changed."""
    if record.observation is record.patient:
        return [_entry(record.patient, update=True)]
    links = {"subject": {"reference": record.patient.link}, "device": {"reference": record.device.link}}
    observation = record.observation.with_content(links)
    return [_entry(record.device), _entry(record.patient), _entry(observation, record.replaces)]


def transaction(records: Iterable[Record]) -> Json:
    """Make a transaction Bundle, in which a resource may appear only once."""
    unique: dict[str, Json] = {}
    for entry in (entry for record in records for entry in entries(record)):
        if entry["request"]["method"] == "PUT" or entry["fullUrl"] not in unique:
            unique[entry["fullUrl"]] = entry
    return {"resourceType": "Bundle", "type": "transaction", "entry": list(unique.values())}
