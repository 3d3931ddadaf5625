"""What any release stored must open whole in this one."""

import json
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest
from edge.station.eligibility import eligibility_of
from edge.station.evidence_report import evidence_report
from edge.station.history import history
from edge.station.measuring import measure
from edge.station.recomputing import recompute
from edge.station.restoring import restore
from edge.station.settings import read_settings

from afe4490.source import open_source
from converter.profile import load_profile
from converter.study.study import ReadOptions, open_study
from edge import open_bundle, read_recording
from edge.capture.round import record
from edge.models.selftest import self_test
from edge.station import backlog, enrolment, operators, upkeep
from hw_sim.script import read_script
from tests.stations import open_site, regular_round

RELEASES = sorted(Path(__file__).parent.glob("*.*.*/"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def samples(request):
    return request.param


@pytest.fixture
def expected(samples):
    return json.loads((samples / "expected.json").read_text())


def test_this_release_has_left_its_samples():
    assert version("glucoedge") in [folder.name for folder in RELEASES]


@pytest.mark.parametrize("way", ["in place", "restored"])
def test_a_station_keeps_its_records_and_computes_the_same(samples, expected, tmp_path, wall_clock, way):
    if way == "in place":
        zipfile.ZipFile(samples / "backup.zip").extractall(tmp_path)
    wall_clock.run(days=10)
    with open_site(tmp_path, wall_clock) as station:
        if way == "restored":
            restore(station, samples / "backup.zip")
        person = enrolment.identify(station, expected["code"])
        assert (person.name, enrolment.changes(station, person)[0]["old"]) == ("示範", "Demo")
        assert operators.verify(station, "nurse", "three plain words")
        for entry, was in zip(history(station, person.id), expected["history"], strict=True):
            assert {key: value for key, value in entry.as_json().items() if key in was} == was
            assert [each.same for each in recompute(station, was["round"])] == [True]
        assert eligibility_of(station, person).as_json()["implicit"]["days_left"] == 80
        assert (len(station.bundle_store.keys.fingerprints()), station.bundle_store.untrusted()) == (1, [])
        assert (upkeep.health(station)["rounds"], station.database.problems()) == (2, [])


@pytest.mark.parametrize("way", ["in place", "restored"])
def test_a_suspended_personal_bundle_stays_installed_and_suspended(samples, tmp_path, wall_clock, way):
    if way == "in place":
        zipfile.ZipFile(samples / "suspended.zip").extractall(tmp_path)
    wall_clock.run(days=10)
    with open_site(tmp_path, wall_clock) as station:
        if way == "restored":
            restore(station, samples / "suspended.zip")
        entries = json.loads((samples / "suspended.json").read_text())
        for entry, was in zip(history(station, "sim-001"), entries, strict=True):
            assert {key: value for key, value in entry.as_json().items() if key in was} == was
        assert station.bundle_store.personal("sim-001").sha256 == open_bundle(samples / "personal.bundle").sha256
        result = measure(station, "sim-001", regular_round()[0]).result
        assert (result.reason, result.glucose_mgdl, station.database.problems()) == ("suspended", None, [])


def test_a_bus_trace_replays_to_the_same_samples(samples):
    with open_source(f"replay://{samples / 'bus.trace'}") as source:
        assert record(source, 1).samples.tolist() == json.loads((samples / "bus.json").read_text())


def test_a_personal_bundle_still_gives_its_test_outputs(samples):
    self_test(bundle := open_bundle(samples / "personal.bundle"))
    assert (bundle.description.person, bundle.model_count, bundle.lacks()) == ("sim-001", 10, [])


def test_a_recording_keeps_its_samples_and_facts(samples, expected):
    recording = read_recording(samples / "recording.csv")
    assert (recording.samples[:5].tolist(), len(recording.red), recording.rate_hz) == (expected["samples"], 500, 250)
    assert (recording.gaps, recording.sensor["rf_ohm"], recording.simulated) == (((7, 2),), 100_000, True)


def test_settings_studies_profiles_and_fault_scripts_mean_the_same(samples):
    settings = read_settings(samples)
    assert (settings.retention_days, settings.upload.token_file.name, settings.listen.port) == (730, "fhir-token", 8490)
    assert list(open_study(samples / "study", ReadOptions()).whole_rounds()) == ["p-17"]
    assert load_profile(str(samples / "profile.yaml")).deduction.models == 10
    assert [(each.kind, each.at_s) for each in read_script(samples / "faults.yaml").faults] == [("finger_out", 10)]


def test_release_one_rounds_count_toward_a_bundle_only_if_it_was_not_trained_on_them(tmp_path, wall_clock, monkeypatch):
    """The sample has three misses on three days. The first has no previous pulse to be held against."""
    wall_clock.run(days=10)
    scores = []
    for folder, trained_on in ((tmp_path / "later", False), (tmp_path / "trained", True)):
        zipfile.ZipFile(RELEASES[0] / "suspended.zip").extractall(folder)
        monkeypatch.setattr(backlog, "trained_on", lambda *_, answer=trained_on: answer)
        with open_site(folder, wall_clock) as station:
            records = {each["candidate"]: each for each in evidence_report(station)}
        assert not any(each["proven"] for each in records.values())
        scores.append((records["imported:deduction"]["scores"], records["site"]["scores"]))
    assert scores == [(2, 0), (0, 0)]
