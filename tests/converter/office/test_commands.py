"""The office's commands, as a coordinator types them."""

import csv
import subprocess
import sys
from importlib.resources import files

import numpy as np
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from converter.study.study import ReadOptions, open_study
from edge.recordings.reader import read_recording
from edge.study.invitation import read_invitation
from edge.study.records import PackedRecording
from hw_sim.cohort import Cohort
from tests.converter.office.made_up import METER, Study


def test_a_new_study_has_its_terms_and_an_empty_report(cli, saved, tmp_path):
    office, bundle = tmp_path / "office", files("hw_sim") / "bundles/implicit.bundle"
    options = "--consent", saved("Acepto.\nSí.", "consent.txt"), "--consent-version", 3, "--fields", "sex, diabetes"
    made = cli("study", "new", office, "--name", "Pulso", "--blinded", *options, "--bundle", bundle, "--json")
    invitation = read_invitation(office / "invitation")
    terms = invitation.terms
    assert (terms.blinded, terms.consent_text, terms.consent_version) == (True, "Acepto.\nSí.", 3)
    assert (terms.fields, terms.check_days) == (("sex", "diabetes"), 30)
    assert made.records[0]["fingerprint"] == terms.fingerprint
    assert terms.secret not in made.out
    assert invitation.copy_bundles(tmp_path)[0].read_bytes() == bundle.read_bytes()
    assert (office / "age.key").stat().st_mode & 0o077 == 0
    last = cli("study", "report", office, "--out", tmp_path / "r.html", "--json").records[-1]
    assert [last[key] for key in ("sites", "people", "rounds", "answer", "gain")] == [[], 0, 0, "open", [-1, 1]]
    assert "No packet has come yet" in (tmp_path / "r.html").read_text()
    assert cli("study", "new", office, "--name", "Again").status == 2
    assert cli("study", "report", office, "--out", office / "age.key").status == 2


@pytest.mark.parametrize(
    ("options", "code"),
    [(["--name", " "], "bad_text"), (["--fields", "name"], "bad_field"), (["--bundle", __file__], "not_a_bundle")],
)
def test_a_mistake_makes_no_office(cli, tmp_path, options, code):
    outcome = cli("study", "new", tmp_path / "office", "--name", "Pulso", *options, "--json")
    assert (outcome.records[0]["error"]["code"], list(tmp_path.iterdir())) == (code, [])


def test_bad_packets_are_named_and_the_good_ones_are_kept(cli, study, tmp_path):
    north, stranger = study.station(), Study(tmp_path / "another").station()
    north.visit(north.consent(), 1)
    good, damaged, foreign = north.packet(), north.packet(), stranger.packet()
    damaged.write_bytes(damaged.read_bytes()[:-9])
    north.key = Ed25519PrivateKey.generate()
    north.consent()
    packets, page = [damaged, foreign, tmp_path / "missing", good, north.packet()], tmp_path / "r.html"
    outcome = cli("study", "report", study.folder, *packets, "--out", page, "--json")
    *receipts, last = outcome.records
    codes = [each["refused"] and each["refused"]["code"] for each in receipts]
    assert codes == ["bad_packet", "foreign_packet", "unreadable_packet", None, "new_station_key"]
    assert (outcome.status, last["people"], last["rounds"]) == (3, 1, 1)
    assert damaged.name in page.read_text()
    assert [cli("study", "accept", study.folder, each).status for each in (foreign, packets[-1])] == [3, 0]
    outcome = cli("study", "report", study.folder, packets[-1], "--out", page)
    assert (outcome.status, "1 site, 2 people and 1 round. Open" in outcome.out) == (0, True)


def test_the_report_needs_only_the_base_install(study, tmp_path):
    north = study.station()
    north.visit(north.consent(), 1)
    extras = ["pandas", "matplotlib", "sklearn", "tensorflow", "keras", "h5py"]
    script = f"import sys; sys.modules.update(dict.fromkeys({extras})); from edge.cli.main import main; main()"
    arguments = "study", "report", study.folder, north.packet(), "--out", tmp_path / "r.html"
    subprocess.run([sys.executable, "-c", script, *arguments], check=True, capture_output=True)
    assert "1 round" in (tmp_path / "r.html").read_text()


def test_the_table_and_the_study(cli, study, tmp_path):
    north, recorded = study.station("=cmd|calc"), Cohort(0).person(1).visits(1)[0].round()
    person, packed = north.consent(fields={"sex": "female"}), tuple(map(PackedRecording.of, recorded))
    first = north.round(person, 1, recordings=packed)
    north.prick(first, 126, place=2)
    north.prick(first, 120)
    north.visit(person, 2, recordings=packed)
    north.visit(person, 3, estimate=None, simulated=True)
    north.controls(4, high=200)
    north.prick(north.round(person, 5, recordings=packed), 99, meter=METER)
    study.take(north.packet())
    done = cli("study", "export", study.folder, "--out", tmp_path / "out", "--json").records[0]
    assert [done[key] for key in ("rows", "study_rounds", "repeated", "unreadable")] == [4, 1, 1, 1]
    with (tmp_path / "out/rounds.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, strict=True))
    expected = {"site": "'=cmd|calc", "sex": "female", "date": "2026-03-02", "simulated": "TRUE", "check": "TRUE"}
    expected |= {"prick_1_mgdl": "120.0", "prick_2_mgdl": "126.0", "estimate_mgdl": "110.0", "guess_mgdl": "100.0"}
    assert not any(None in (*each, *each.values()) for each in rows)
    assert [each["fate"] for each in rows] == ["scored", "scored", "no_estimate", "control_failed"]
    assert {name: rows[0][name] for name in expected} == expected
    opened = open_study(tmp_path / "out/study", ReadOptions())
    ((only,),) = opened.people.values()
    assert (only.references_mgdl, only.simulated) == ((120, 126), True)
    assert np.array_equal(read_recording(only.files[1]).samples, recorded[1].samples)
