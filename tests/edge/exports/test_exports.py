import csv
import io
import json
from datetime import timedelta

import pytest
from fhir.resources.R4B.bundle import Bundle

from edge.errors import InputError
from edge.exports.fhir_files import write_bundle
from edge.exports.table import export_study, write_table
from edge.measuring.measuring import calibrate, measure
from edge.measuring.pricks import enter_prick
from edge.recordings.reader import read_recording
from edge.register import enrolment
from tests.stations import ANCHOR_DAY, LATER_ROUND, PRETEST, PRETEST_ROUND, open_site, with_pretest

FORMULA = '=HYPERLINK("x")'


@pytest.fixture
def estimate(station, wall_clock):
    """A pretest, an estimate with a finger prick a day later, and another person's withheld round."""
    with_pretest(station, name="Ana Secret")
    wall_clock.run(days=1)
    entry = measure(station, "ana", LATER_ROUND)
    enter_prick(station, entry.round.uuid, 108.1, "nurse")
    enrolment.enrol(station, FORMULA, "oral")
    measure(station, FORMULA, LATER_ROUND)
    return entry.result


def exported(write, station, **choice):
    file = io.BytesIO()
    write(station, file, **choice)
    return file.getvalue()


def observations(station, **choice):
    content = exported(write_bundle, station, **choice)
    Bundle.model_validate_json(content)
    entries = json.loads(content).get("entry", [])
    assert len({each["fullUrl"] for each in entries}) == len(entries)
    named = json.dumps([(each["resource"]["identifier"], each["request"]) for each in entries])
    assert not any(each["fullUrl"] in named for each in entries)
    assert b"Secret" not in content
    return [each["resource"] for each in entries if each["resource"]["resourceType"] == "Observation"]


def test_the_table_is_safe_in_a_spreadsheet(station, estimate):
    content = exported(write_table, station)
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert [(row["person"], row["status"], row["demo"]) for row in rows] == [
        ("ana", "calibrated", "yes"),
        ("ana", "estimated", "yes"),
        (f"'{FORMULA}", "withheld", "yes"),
    ]
    assert [row["estimate_mgdl"] for row in rows] == ["", f"{estimate.glucose_mgdl:.1f}", ""]


def test_fhir_tells_estimates_from_blood_tests(station, estimate):
    pretest, estimated, prick, withheld = found = observations(station)
    assert [each["status"] for each in found] == ["final", "preliminary", "final", "cancelled"]
    assert prick["code"]["coding"] == pretest["code"]["coding"] == [{"system": "http://loinc.org", "code": "41604-0"}]
    assert "loinc" not in json.dumps([estimated, withheld])
    assert (estimated["valueQuantity"]["value"], prick["valueQuantity"]["value"]) == (
        round(estimate.as_json()["glucose_mgdl"]),
        108,
    )
    assert ("valueQuantity" in withheld, withheld["dataAbsentReason"]["coding"][0]["code"]) == (False, "error")
    assert {each["meta"]["security"][0]["code"] for each in found} == {"HTEST"}
    assert estimated["effectiveDateTime"] == f"{ANCHOR_DAY + timedelta(1)}T08:00:00+08:00"
    assert len({each["identifier"][0]["value"] for each in found}) == 4


@pytest.mark.parametrize(("fasting", "code"), [(True, "14770-2"), (False, "14743-9")])
def test_fhir_in_mmol(station, wall_clock, fasting, code):
    enrolment.enrol(station, "ana", "oral")
    enter_prick(station, measure(station, "ana", LATER_ROUND).round.uuid, 108.1, "nurse", fasting=fasting)
    with open_site(station.data, wall_clock, unit="mmol/L") as molar:
        prick = observations(molar)[-1]
    assert (prick["code"]["coding"][0]["code"], prick["valueQuantity"]["code"]) == (code, "mmol/L")
    assert prick["valueQuantity"]["value"] == 6.0


def test_exports_can_be_narrowed_to_nothing(station, estimate):
    assert len(observations(station, person_id="ana", since=ANCHOR_DAY + timedelta(1))) == 2
    assert observations(station, since=ANCHOR_DAY + timedelta(2)) == []
    with pytest.raises(InputError, match="No clear round"):
        export_study(station, station.data / "study", FORMULA)


def test_the_study_has_each_days_last_round_with_its_raw_samples(station, estimate, tmp_path):
    calibrate(station, "ana", PRETEST_ROUND, 99, "nurse")
    enrolment.correct(station, "ana", "nurse", hba1c_percent=5.9)
    assert export_study(station, tmp_path / "study") == 2
    rows = list(csv.DictReader((tmp_path / "study/study.csv").read_text("utf-8-sig").splitlines()))
    assert [(float(row["glucose_1_mgdl"]), row["hba1c_percent"]) for row in rows] == [
        (PRETEST.references_mgdl[0], "5.9"),
        (99, "5.9"),
    ]
    recording = read_recording(tmp_path / "study" / rows[1]["file_2"])
    assert (recording.simulated, recording.samples.tolist()) == (True, PRETEST_ROUND[1].samples.tolist())
