"""A researcher's own table and recordings."""

from dataclasses import replace

import numpy as np
import pytest

from converter.study.study import ReadOptions, open_study
from converter.study.table import read_study
from edge.errors import InputError
from edge.recordings.study import write_study
from edge.signal.recording import Recording
from hw_sim.cohort import Cohort
from tests.converter.studies import editing


def test_one_file_of_two_minutes_is_a_rounds_two_replicates(tmp_path):
    (visit,) = Cohort(seed=7).study([1], 1)
    write_study(folder := tmp_path / "study", [visit])
    apart = open_study(folder, ReadOptions()).people["sim-001"][0]
    joined = np.concatenate([each.samples for each in visit.recordings])
    for name, samples in {"long": joined, "short": joined[:-2000]}.items():
        (folder / f"{name}.csv").write_text("Rate: 250 Hz\nir\n" + "\n".join(map(str, samples)))
    with editing(folder) as rows:
        rows[0] |= {"file_1": "long.csv", "file_2": ""}
        rows.append(rows[0] | {"person": "other", "file_1": "short.csv"})
    study = open_study(folder, ReadOptions(polarity="light"))
    ((whole,),) = study.whole_rounds().values()
    assert (whole.person, whole.references_mgdl) == ("sim-001", apart.references_mgdl)
    assert tuple(each.digest for each in study.load(whole)) == apart.digests


def test_halves_share_out_a_gap():
    whole = Recording(np.arange(10.0), 1, gaps=((1, 1), (4, 3)))
    assert [each.gaps for each in replace(whole, red=whole.samples).halves()] == [((1, 1), (4, 1)), ((0, 2),)]


def test_the_advice_for_an_error_cell_works(saved):
    def read(first, second):
        return read_study(saved(f"person,file_1,glucose_1,glucose_2\nann,a.csv,{first},{second}\n"), None, None)

    (problem,) = read("#VALUE!", 135).problems
    assert "type the one that belongs there, or delete the row" in problem.message
    assert [(each.problems, each.entries[0].reference_mgdl) for each in (read(125, 135), read("", 135))] == [
        ([], 130),
        ([], 135),
    ]


def test_a_studys_columns_can_be_named(saved):
    path = saved("Wer,Termin,Aufnahme,Glucose before,Glucose lab\nann,2025-01-31,a.csv,110,140\n")
    said = ["Wer=person", "Aufnahme=file"]
    with pytest.raises(InputError, match=r"'Termin'.*'Glucose before'.*--column"):
        read_study(path, None, None, said)
    (entry,) = read_study(path, None, None, [*said, "Termin=date", "Glucose before=glucose_1"]).entries
    assert (entry.person, str(entry.day), entry.files[0].name, entry.reference_mgdl) == (
        "ann",
        "2025-01-31",
        "a.csv",
        110,
    )


def test_the_columns_of_pairs_can_be_named(cli, saved):
    path = saved("meter,clip,estimate\n100,110,300\n200,180,300\n")
    said = ("--column", "meter=reference", "--column", "clip=estimate")
    assert cli("evaluate", "--pairs", path, "--json", *said).records[0]["mae_mgdl"] == 15


def test_a_column_with_no_role_names_the_pulse(cli, tmp_path):
    (tmp_path / "a.csv").write_text("Rate: 250 Hz\nir\n" + "1\n2\n3\n" * 20)
    (tmp_path / "study.csv").write_text("Wer,file,glucose\nann,a.csv,100\n")
    outcome = cli("train", tmp_path, "--out", tmp_path / "out", "--column", "Wer=id", "--column", "green")
    assert "a.csv has no column 'green'" in " ".join(outcome.err.split())
