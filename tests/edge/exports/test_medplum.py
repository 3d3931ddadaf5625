"""Uploads and exports against Medplum's own router, store and R4 validator; see tests/medplum/server.js."""

import json
import subprocess
from datetime import timedelta
from pathlib import Path
from uuid import uuid4

import httpx
import pytest

from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.exports.upload import send_waiting
from edge.measuring.measuring import measure
from edge.measuring.moving import move_reading
from edge.measuring.pricks import correct_reading, enter_prick
from edge.register import enrolment, merging
from edge.register.register import add_hba1c, add_reading, withdraw_hba1c
from edge.station import upkeep
from tests.stations import ANCHOR_DAY, LATER_ROUND, SHORT_ROUND, upload_to, with_pretest

FOLDER = Path(__file__).parents[2] / "medplum"
MRN = "https://hospital.example.org/mrn"


@pytest.fixture(scope="module")
def port():
    if not (FOLDER / "node_modules").exists():
        pytest.skip("'make test-slow' installs Medplum's packages")
    with subprocess.Popen(["node", FOLDER / "server.js"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield int(process.stdout.readline())


class Medplum:
    """One empty store."""

    def __init__(self, port, mode):
        self.mode, self.url = mode, f"http://127.0.0.1:{port}/{mode}-{uuid4()}"
        self.http = httpx.Client(base_url=self.url, verify=False, trust_env=False)

    def all(self, kind):
        return [each["resource"] for each in self.http.get(kind).raise_for_status().json().get("entry", [])]

    def add_chart(self, value):
        chart = {"resourceType": "Patient", "identifier": [{"system": MRN, "value": value}], "name": [{"text": "A"}]}
        return self.http.post("Patient", json=chart).raise_for_status().json()

    def charted(self):
        """Each observation's person, status and number. Its subject must be a patient that is there."""
        people = {f"Patient/{each['id']}": each["identifier"][-1]["value"] for each in self.all("Patient")}
        return sorted(
            (people[each["subject"]["reference"]], each["status"], each.get("valueQuantity", {}).get("value", 0))
            for each in self.all("Observation")
        )


@pytest.fixture(params=["transactions", "plain"])
def medplum(request, port):
    store = Medplum(port, request.param)
    with store.http:
        yield store


@pytest.fixture
def everything(station, wall_clock):
    """Fills the station with each kind of record, and returns what a server should then hold."""
    _, pretest = with_pretest(station)
    wall_clock.run(days=1)
    estimate = measure(station, "ana", LATER_ROUND).result
    for person in ("ben", "cho", "dee"):
        enrolment.enrol(station, person, "oral")
    enter_prick(station, measure(station, "ben", SHORT_ROUND).round.uuid, 45, "nurse", fasting=False)
    add_reading(station, "cho", "HI", "nurse")
    add_reading(station, "dee", 99, "nurse", time=ANCHOR_DAY - timedelta(30), imported=True)
    wall_clock.reboot_offline()
    for person, value in (("cho", 121), ("dee", None)):
        correct_reading(station, add_reading(station, person, 211, "nurse").uuid, value, "nurse")
    return [
        ("ana", "final", round(pretest.reading.glucose_mgdl)),
        ("ana", "preliminary", round(estimate.as_json()["glucose_mgdl"])),
        ("ben", "cancelled", 0),
        ("ben", "final", 45),
        ("cho", "corrected", 121),
        ("cho", "final", 500),
        ("dee", "entered-in-error", 0),
        ("dee", "final", 99),
    ]


def test_every_kind_of_record_is_taken_once_however_often_it_is_sent(station, everything, medplum):
    for withheld in (None, True):
        upload_to(station, medplum.url, mode=medplum.mode, withheld=withheld)
        report = send_waiting(station)
        assert (report.refused, report.setback) == (0, None)
        assert medplum.charted() == [each for each in everything if withheld or each[1] != "cancelled"]
    assert len(medplum.all("Patient")) == 4
    assert medplum.mode == "plain" or len(medplum.all("Device")) == 1


def test_a_value_entered_after_a_restore_corrects_the_one_that_stayed(station, medplum, tmp_path):
    upload_to(station, medplum.url, mode=medplum.mode)
    enrolment.enrol(station, "ana", "oral")
    round_id = measure(station, "ana", SHORT_ROUND).round.uuid
    back_up(station, tmp_path / "before.zip")
    enter_prick(station, round_id, 211, "nurse")
    send_waiting(station)
    restore(station, tmp_path / "before.zip", tmp_path / "kept.zip")
    enter_prick(station, round_id, 121, "nurse")
    send_waiting(station)
    assert medplum.charted() == [("ana", "corrected", 121)]


def test_uploads_join_each_persons_own_chart_and_change_none(station, medplum):
    names = ["7", "a&b=c", "x y+z#1", "林-5", "5%20", "12/2026"]
    uncharted = ["newcomer", "7,8", "a|7"]
    charts = [medplum.add_chart(name) for name in ["8", "a", *names]]
    upload_to(station, medplum.url, mode=medplum.mode)
    for value, name in enumerate(names + uncharted, 101):
        enrolment.enrol(station, name, "oral")
        add_reading(station, name, value, "nurse")
    upload_to(station, medplum.url, mode=medplum.mode, patient_system=MRN)
    send_waiting(station)
    assert upkeep.health(station)["uploads"] == {"waiting": 0, "refused": 0, "problem": None, "refusals": []}
    assert medplum.charted() == sorted((name, "final", value) for value, name in enumerate(names + uncharted, 101))
    assert medplum.all("Patient")[: -len(uncharted)] == charts


def test_earlier_uploads_move_to_the_chart_once_its_system_is_named(station, medplum):
    chart = medplum.add_chart("ana")
    enrolment.enrol(station, "ana", "oral")
    add_reading(station, "ana", 101, "nurse")
    for system in (None, MRN):
        upload_to(station, medplum.url, mode=medplum.mode, patient_system=system)
        send_waiting(station)
        (observation,) = medplum.all("Observation")
        assert (observation["subject"]["reference"] == f"Patient/{chart['id']}") == bool(system)


def test_an_id_that_two_charts_have_joins_neither(station, medplum):
    for name in ("ana", "ana", "ben"):
        medplum.add_chart(name)
    upload_to(station, medplum.url, mode=medplum.mode, patient_system=MRN)
    enrolment.enrol(station, "ana", "oral")
    add_reading(station, "ana", 101, "nurse")
    assert (send_waiting(station).refused, medplum.all("Observation")) == (1, [])
    (refusal,) = upkeep.health(station)["uploads"]["refusals"]
    assert ("more than one Patient" if medplum.mode == "plain" else "Multiple resources found") in refusal["problem"]


@pytest.mark.parametrize("medplum", ["transactions"], indirect=True)
def test_batches_that_are_too_large_for_it_still_arrive(station, everything, medplum):
    upload_to(station, medplum.url, withheld=True, batch_size=50)
    assert (send_waiting(station).refused, medplum.charted()) == (0, everything)


@pytest.mark.parametrize("medplum", ["transactions"], indirect=True)
def test_a_split_export_is_taken_and_an_upload_then_adds_nothing(station, everything, medplum, cli, tmp_path):
    whole = cli("export", "fhir", "--out", tmp_path / "whole.json", "--data", station.data)
    refusal = medplum.http.post("", content=(tmp_path / "whole.json").read_bytes())
    assert ("too many entries" in refusal.text, "add --split" in whole.out) == (True, True)
    split = cli("export", "fhir", "--split", "--out", tmp_path / "parts", "--data", station.data, "--json")
    assert split.records[0]["observations"] == len(everything)
    for path in sorted((tmp_path / "parts").iterdir(), reverse=True) * 2:
        medplum.http.post("", content=path.read_bytes()).raise_for_status()
    assert medplum.charted() == everything
    upload_to(station, medplum.url)
    assert (send_waiting(station).setback, medplum.charted()) == (None, everything)


@pytest.mark.parametrize("medplum", ["transactions"], indirect=True)
def test_the_validator_is_at_work(medplum):
    refusal = medplum.http.post("Observation", json={"resourceType": "Observation", "code": {"text": "Glucose"}})
    assert (refusal.status_code, "Observation.status" in json.dumps(refusal.json())) == (400, True)


@pytest.mark.parametrize("charts", [False, True])
def test_mending_and_undoing_it_reach_the_server(station, medplum, charts):
    upload_to(station, medplum.url, mode=medplum.mode, patient_system=MRN if charts else None)
    for person in ("ana", "bo"):
        enrolment.enrol(station, person, "oral")
    reading = add_reading(station, "ana", 131, "nurse")

    def server():
        outcome = send_waiting(station)
        assert (outcome.refused, outcome.setback) == (0, None)
        told = [
            each["valueCodeableConcept"]["text"]
            for each in medplum.all("Observation")
            if "valueCodeableConcept" in each
        ]
        marks = {"deceasedBoolean": "died", "link": "merged"}
        told += [word for each in medplum.all("Patient") for key, word in marks.items() if key in each]
        return [(whose, value) for whose, _, value in medplum.charted() if value], sorted(set(told) - {"active"})

    assert server() == ([("ana", 131)], [])
    move_reading(station, reading.uuid, "nurse", "bo")
    add_hba1c(station, "bo", 7.5, "nurse")
    assert server() == ([("bo", 131), ("bo", 7.5)], [])
    merging.merge(station, "ana", "bo", "nurse")
    enrolment.correct(station, "ana", "nurse", status="died")
    assert server() == ([("ana", 131), ("ana", 7.5)], ["died", "merged"])
    merging.unmerge(station, "bo", "nurse")
    enrolment.correct(station, "ana", "nurse", status="active")
    withdraw_hba1c(station, "bo", ANCHOR_DAY, "nurse")
    assert server() == ([("bo", 131)], [])
