"""Training as a station does it: in one process, with none of the heavy libraries."""

import json
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from converter.profile import load_profile
from converter.study.study import ReadOptions, open_study
from converter.training.fitter import Fitter
from converter.training.personal import PersonalTraining
from converter.training.recipe import Recipe
from converter.training.workers import IN_PROCESS
from edge import open_bundle
from edge.signal.pulses import DEFAULT_DETECTOR
from tests.converter.studies import TINY, small_study

WITHOUT_HEAVY_LIBRARIES = """
import sys
sys.modules.update(dict.fromkeys(["tensorflow", "keras", "h5py", "sklearn", "pandas", "matplotlib"]))
from edge.cli.main import main
main()
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return small_study(tmp_path_factory.mktemp("in-process") / "study", range(1, 6), 4)


def train(*options):
    command = [sys.executable, "-c", WITHOUT_HEAVY_LIBRARIES, "train", "--workers", "1", "--json", *map(str, options)]
    return [json.loads(line) for line in subprocess.run(command, stdout=subprocess.PIPE).stdout.splitlines()]


def test_both_methods_train_where_the_heavy_libraries_cannot_be_imported(study, tmp_path):
    records = train(study, "--out", tmp_path, "--profile", TINY, "--min-rounds", 4)
    assert [(each["method"], each["status"]) for each in records[-2:]] == [
        ("deduction", "trained"),
        ("implicit", "trained"),
    ]


def test_a_bundle_can_be_trained_on_the_preprocessing_in_blocks(cli, study, tmp_path):
    person = next(iter(open_study(study, ReadOptions()).people))
    options = ("--profile", TINY, "--min-rounds", 4, "--person", person, "--detector", "upstroke-blocks")
    (trained,) = cli("train", study, "--out", tmp_path, "--workers", 1, "--json", *options).records
    assert open_bundle(Path(trained["bundle"])).description.preprocessing.model_dump() == {
        "detector": "upstroke-blocks",
        "partners": "by_time",
    }


def test_the_paper_profile_names_the_extra_that_it_needs(study, tmp_path):
    (record,) = train(study, "--out", tmp_path, "--profile", "paper")
    assert (record["error"]["code"], "[train]" in record["error"]["message"]) == ("missing_extra", True)


def test_fits_run_in_the_calling_thread_and_each_is_kept_before_the_next_begins(study, tmp_path):
    opened = open_study(study, ReadOptions())
    rounds = opened.people["sim-001"]
    training = PersonalTraining(
        rounds, list(map(opened.load, rounds)), Recipe(load_profile(str(TINY)), DEFAULT_DETECTOR)
    )
    threads, folder = set(threading.enumerate()), tmp_path / "fits"

    def stop_after_two():
        assert set(threading.enumerate()) <= threads
        if len(list(folder.iterdir())) == 2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        training.fit(Fitter(IN_PROCESS, folder, stop_after_two))
    kept = {path: path.stat().st_ino for path in folder.iterdir()}
    resumed = training.fit(Fitter(IN_PROCESS, folder))
    assert {path: path.stat().st_ino for path in kept} == kept
    unbroken = training.fit(Fitter(IN_PROCESS, tmp_path / "other"))
    assert [model.stages for model in resumed] == [model.stages for model in unbroken]
