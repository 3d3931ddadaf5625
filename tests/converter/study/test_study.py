import shutil
from dataclasses import replace

import numpy as np
import pytest

from converter.study.study import ReadOptions, StudyError, open_study
from edge.errors import InputError
from edge.recordings.reader import read_recording
from edge.recordings.study import write_study
from edge.recordings.writer import write_recording
from edge.signal.recording import Recording
from tests.converter.studies import SAMPLES, editing, short_rounds, small_study


@pytest.fixture
def folder(tmp_path):
    return small_study(tmp_path / "study", [1], 6)


def test_a_written_study_reads_back_whatever_the_ids(tmp_path):
    names = ["=1+1", "'quoted", "-7", 'a,"b"', "李 明", "../up"]
    written = [replace(each, person=name) for each, name in zip(short_rounds([1], 6), names, strict=True)]
    write_study(tmp_path, written)
    study = open_study(tmp_path, ReadOptions())
    assert study.simulated
    assert {name: (each.day, each.references_mgdl) for name, (each,) in study.people.items()} == {
        each.person: (each.day, each.references_mgdl) for each in written
    }


def test_rounds_are_ordered_by_date_and_not_by_row(folder):
    with editing(folder) as rows:
        rows.reverse()
    assert [each.line for each in open_study(folder, ReadOptions()).people["sim-001"]] == [7, 6, 5, 4, 3, 2]


def test_problems_of_the_table_and_of_the_files_come_in_one_list(folder, cli, tmp_path):
    with editing(folder) as rows:
        rows[0]["file_2"] = "nowhere.csv"
        rows[1]["glucose_1_mgdl"] = "6.2"
        (folder / rows[2]["file_1"]).write_bytes(b"")
        rows[3]["person"] = "SIM-001"
        rows[4] |= {"glucose_2_mgdl": "ask", "file_1": "gone.csv"}
    outcome = cli("train", folder, "--out", tmp_path / "out")
    assert outcome.status == 2
    lines = [line.split(":")[0].strip() for line in outcome.err.splitlines()[1:]]
    assert lines == [f"line {number}" for number in (2, 3, 4, 5, 6, 6)]
    assert not (tmp_path / "out").exists()


def test_a_recording_that_stands_twice_is_refused_under_any_name(folder):
    with editing(folder) as rows:
        write_recording(folder / "copy.csv", read_recording(folder / rows[0]["file_2"]))
        rows[5]["file_1"] = "copy.csv"
    with pytest.raises(StudyError, match=r"line 7: copy.csv holds the same samples as a recording on line 2"):
        open_study(folder, ReadOptions())


def test_rows_that_cannot_be_used_are_left_out_and_named(folder):
    with editing(folder) as rows:
        rows[1]["date"] = rows[0]["date"]
        rows[2]["fasting"] = "no"
        write_recording(folder / rows[3]["file_1"], Recording(np.random.default_rng(0).normal(size=SAMPLES), 250))
        rows[4]["date"] = rows[5]["file_2"] = ""
    study = open_study(folder, ReadOptions())
    assert [each.line for each in study.whole_rounds()["sim-001"]] == [2]
    for line, (finding, words) in enumerate(
        zip(study.left_out, ["that day", "not fasting", "usable pulse", "a date", "second replicate"], strict=True), 3
    ):
        assert (finding.line, words in finding.message) == (line, True)


def test_a_recording_that_changes_after_the_check_is_noticed(folder):
    study = open_study(folder, ReadOptions())
    first, second, *_ = study.people["sim-001"]
    shutil.copy(second.files[0], first.files[0])
    with pytest.raises(InputError, match="line 2 changed"):
        study.load(first)


@pytest.mark.parametrize("reading", [ReadOptions(rate_hz=-1), ReadOptions(detector="mine")])
def test_a_bad_option_is_one_error_and_not_one_for_each_row(folder, reading):
    with pytest.raises(InputError) as caught:
        open_study(folder, reading)
    assert "line" not in caught.value.message
