import csv
import io
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.recordings.reader import read_recording
from edge.recordings.study import RoundToWrite, write_study
from edge.signal.recording import Recording
from edge.tables.spreadsheet import as_text, from_text, write_rows

BOTH = (Recording(np.arange(500.0), 250), Recording(np.arange(500.0)[::-1], 250, simulated=True))
ROUND = RoundToWrite("=ann", date(2025, 3, 4), BOTH, (101.0, 104.0), 5.9, "insulin", fasting=False)


def test_the_table_and_its_recordings(tmp_path):
    assert write_study(tmp_path, [ROUND]) == 1
    assert (tmp_path / "study.csv").read_text("utf-8-sig").splitlines() == [
        "person,date,file_1,file_2,glucose_1_mgdl,glucose_2_mgdl,hba1c_percent,medication,fasting,format_version",
        "'=ann,2025-03-04,recordings/00001-1.csv.gz,recordings/00001-2.csv.gz,101.0,104.0,5.9,insulin,no,1",
    ]
    second = read_recording(tmp_path / "recordings/00001-2.csv.gz")
    assert (second.samples[0], second.simulated) == (499, True)


def test_a_folder_with_files_is_not_written_over(tmp_path):
    (tmp_path / "study.csv").write_text("mine")
    with pytest.raises(InputError, match="already holds files"):
        write_study(tmp_path, [ROUND])
    assert (tmp_path / "study.csv").read_text() == "mine"


def test_a_study_that_was_cut_short_has_no_table(tmp_path):
    def rounds():
        yield ROUND
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_study(tmp_path, rounds())
    assert [path.name for path in tmp_path.iterdir()] == ["recordings"]


@given(st.text("=+-@' \t\ra1"))
def test_text_never_starts_a_formula_and_reads_back(text):
    assert not as_text(text).lstrip().startswith(tuple("=+-@"))
    assert from_text(as_text(text)) == text


def test_numbers_stay_numbers():
    file = io.BytesIO()
    write_rows(file, ["a", "b", "c"], [[-1.5, "-1.5", None]])
    assert list(csv.reader(file.getvalue().decode("utf-8-sig").splitlines()))[1] == ["-1.5", "'-1.5", ""]
