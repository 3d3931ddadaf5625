"""Downloads give back what was typed."""

import csv
import json
from datetime import timedelta

import pytest
from fhir.resources.R4B.bundle import Bundle

from edge.measuring.pricks import correct_reading
from edge.register import enrolment, merging, register
from edge.units import to_mgdl
from tests.stations import ANCHOR_DAY

LAST_WEEK = ANCHOR_DAY - timedelta(7)


@pytest.fixture
def export(station, cli, tmp_path):
    (station.data / "settings.yaml").write_text("unit: mmol/L\n")
    enrolment.enrol(station, "ana", "oral", "=Ana McRae")
    enrolment.correct(station, "ana", "nurse", medication="insulin")
    first = register.add_reading(station, "ana", to_mgdl(8.5, "mmol/L"), "nurse", time=LAST_WEEK)
    correct_reading(station, first.uuid, to_mgdl(5.8, "mmol/L"), "nurse")
    correct_reading(station, register.add_reading(station, "ana", "HI", "nurse").uuid, None, "nurse")
    for day, percent in ((LAST_WEEK, 7.4), (ANCHOR_DAY, 12)):
        register.add_hba1c(station, "ana", percent, "nurse", day)
    register.withdraw_hba1c(station, "ana", ANCHOR_DAY, "nurse")

    def text(*words):
        path = tmp_path / "".join(words)
        assert cli("export", *words, "--out", path, "--data", station.data).status == 0
        return path.read_text("utf-8-sig")

    return text


def columns(text, *names):
    return [[row[name] for name in names] for row in csv.DictReader(text.splitlines())]


def test_finger_pricks(export):
    names = "name", "medication", "meter_showed", "unit", "withdrawn", "corrected_from"
    typed = [
        ["'=Ana McRae", "oral", "5.8", "mmol/L", "no", "8.5"],
        ["'=Ana McRae", "insulin", "", "mmol/L", "yes", "HI"],
    ]
    assert columns(export("readings", "--withdrawn"), *names) == columns(export("csv"), *names) == typed
    assert columns(export("readings"), "glucose_mgdl") == [["104.5"]]


def test_hba1c(export):
    assert columns(export("hba1c"), "day", "hba1c_percent", "withdrawn", "corrected_from") == [
        [str(LAST_WEEK), "7.4", "no", ""],
        [str(ANCHOR_DAY), "", "yes", "12"],
    ]


def test_fhir_has_hba1c_and_each_patient_once_as_they_now_stand(station, export):
    enrolment.enrol(station, "bo", "none")
    merging.merge(station, "ana", "bo", "nurse")
    enrolment.correct(station, "ana", "nurse", status="died")
    bundle = json.loads(export("fhir"))
    Bundle.model_validate(bundle)
    resources = [each["resource"] for each in bundle["entry"]]
    labs = [each for each in resources if each.get("code", {}).get("coding", [{}])[0].get("code") == "4548-4"]
    assert [(each["status"], each.get("valueQuantity", {}).get("value")) for each in labs] == [
        ("final", 7.4),
        ("entered-in-error", None),
    ]
    patients = [each for each in resources if each["resourceType"] == "Patient"]
    assert sorted((each["identifier"][1]["value"], "link" in each, "deceasedBoolean" in each) for each in patients) == [
        ("ana", False, True),
        ("bo", True, False),
    ]
