import subprocess
import sys

import numpy as np
import pytest

from benchmarks.demo_skill import implicit_cases, personal_cases, score
from edge.engine import Engine
from edge.models.bundle import open_bundle
from edge.models.selftest import self_test
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE
from hw_sim.pulse import Physiology, synthesize

BUNDLES = sorted(PERSONAL_BUNDLE.parent.glob("*.bundle"))


def replayed(cli, tmp_path, samples, rate_hz):
    np.savetxt(tmp_path / "pulse.csv", samples)
    outcome = cli("demo", "--replay", tmp_path / "pulse.csv", "--rate", rate_hz, "--polarity", "pulse", "--json")
    assert outcome.status == 0
    assert len(outcome.records) == 3
    return outcome.records


def assert_whole(results, heart_rates_bpm):
    found = [replicate["heart_rate_bpm"] for result in results for replicate in result["replicates"]]
    assert found == pytest.approx(heart_rates_bpm, abs=3)
    for result in results:
        assert result["demo"]
        assert len(result["replicates"]) == 2
        for replicate in result["replicates"]:
            assert (replicate["samples"], replicate["lost"]) == (15000, 0)
            assert len(replicate["estimates_mgdl"]) == {"deduction": 10, "implicit": 3}[result["method"]]


def test_each_method_estimates_and_a_poor_recording_is_withheld(cli):
    outcome = cli("demo", "--json")
    assert outcome.status == 0
    assert [(each["method"], each["status"], each["reason"], each["demo"]) for each in outcome.records[-4:]] == [
        ("deduction", "estimated", None, True),
        ("implicit", "calibrated", None, True),
        ("implicit", "estimated", None, True),
        ("deduction", "withheld", "quality", True),
    ]


def test_every_result_says_demo_and_no_training_library_is_loaded():
    code = "import sys; from edge.cli.main import run; run(['demo']); print({'tensorflow', 'keras'} & set(sys.modules))"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert out.count("DEMO") == out.count("(sim-00") >= 4
    assert "motion" in out
    assert out.endswith("set()\n")


def test_a_short_file_loops(cli, tmp_path):
    wave = synthesize(Physiology(heart_rate_bpm=95), 40, rate_hz=100)
    assert_whole(replayed(cli, tmp_path, wave.samples, 100), [95] * 6)


def test_a_file_with_no_pulse_is_withheld(cli, tmp_path):
    results = replayed(cli, tmp_path, np.random.default_rng(0).normal(size=9000), 100)
    assert [(each["status"], each["glucose_mgdl"]) for each in results] == [("withheld", None)] * 3


def test_a_real_record_plays_through_the_chip(cli, tmp_path, public_data):
    record = np.load(public_data / "beats/capnobase-0009.npz")
    beats_s = record["beats_s"]
    # The record plays on through the rounds, each of which begins with about 3 s of settling.
    starts_s = [123 * number + 3 + 60 * replicate for number in range(3) for replicate in range(2)]
    labelled_bpm = [60 / np.median(np.diff(beats_s[(at <= beats_s) & (beats_s < at + 60)])) for at in starts_s]
    assert_whole(replayed(cli, tmp_path, record["ppg"], 300), labelled_bpm)


def test_the_shipped_bundles_are_small_demo_bundles_that_run_here():
    assert len(BUNDLES) == 2
    assert sum(path.stat().st_size for path in BUNDLES) < 5_000_000
    for bundle in map(open_bundle, BUNDLES):
        assert bundle.description.demo
        self_test(bundle)


@pytest.mark.parametrize("method", ["deduction", "implicit"])
def test_the_shipped_models_read_the_pulse(method):
    with Engine(open_bundle(PERSONAL_BUNDLE if method == "deduction" else IMPLICIT_BUNDLE)) as engine:
        own, shuffled = score(engine, personal_cases(40) if method == "deduction" else implicit_cases(engine, 15))
    assert own.own_mgdl < min(own.last_prick_mgdl, own.mean_mgdl)
    assert shuffled.own_mgdl > min(shuffled.last_prick_mgdl, shuffled.mean_mgdl)
