import csv
import gzip
from dataclasses import replace

from edge.measuring.measuring import measure
from edge.measuring.pricks import enter_prick
from edge.recordings.reader import read_recording
from edge.register import enrolment
from hw_sim.cohort import Cohort
from tests.stations import open_site

IDS = [f"maria-{number}" for number in range(8)]


def fill(folder, wall_clock, ids):
    with open_site(folder, wall_clock) as station:
        for number, person in enumerate(ids):
            enrolment.enrol(station, person, "oral", name="Maria Okafor")
            recordings = tuple(
                replace(each, notes=("Read from maria.csv.",), sensor={"link": "replay://maria.csv", "gain": 3})
                for each in Cohort().person(number).visits(1)[0].round()
            )
            enter_prick(station, measure(station, person, recordings).round.uuid, 100 + number, "nurse")
    return folder


def exported(cli, data, out, *options):
    """Each row's person, by its finger prick."""
    assert cli("export", "study", "--pseudonyms", "--out", out, "--data", data, *options).status == 0
    rows = csv.DictReader((out / "study.csv").read_text("utf-8-sig").splitlines())
    return {float(row["glucose_1_mgdl"]): row["person"] for row in rows}


def test_a_study_with_pseudonyms_holds_no_id_and_stays_the_same_at_one_station_only(cli, tmp_path, wall_clock):
    here = fill(tmp_path / "here", wall_clock, IDS)
    people = exported(cli, here, tmp_path / "first")
    assert len(set(people.values())) == 8
    assert list(people.values()) == sorted(people.values())
    for path in (tmp_path / "first").rglob("*.*"):
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        assert b"maria" not in content.lower() + path.name.encode()
    recording = read_recording(tmp_path / f"first/recordings/{list(people).index(100) + 1:05d}-1.csv.gz")
    assert recording.sensor == {"gain": 3}
    assert recording.samples.tolist() == Cohort().person(0).visits(1)[0].round()[0].samples.tolist()

    cli("backup", tmp_path / "backup.zip", "--data", here)
    cli("restore", tmp_path / "backup.zip", "--data", tmp_path / "new card")
    assert exported(cli, tmp_path / "new card", tmp_path / "second", "--person", IDS[3]) == {103: people[103]}
    assert exported(cli, fill(tmp_path / "there", wall_clock, IDS[:1]), tmp_path / "third")[100] != people[100]


def test_an_export_that_cannot_hide_ids_refuses_to_seem_to(cli, tmp_path):
    outcome = cli("export", "csv", "--pseudonyms", "--out", tmp_path / "rounds.csv", "--data", tmp_path, "--json")
    assert outcome.records[0]["error"]["code"] == "usage"
