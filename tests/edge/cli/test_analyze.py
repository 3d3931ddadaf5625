import gzip
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.hard_signals import Case, pulse
from edge.plot import mean_pulse
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording

WAVE, TRUE_S = pulse(Case(rate_hz=100, seconds=30, motion_s=(10, 14)))


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("good.csv", 1e5 - 1e3 * WAVE, "%d", header="ir", comments="")
    np.savetxt("flat.csv", np.ones(3000))


def test_a_line_for_each_file_in_order_and_the_worst_status(cli):
    outcome = cli("analyze", "good.csv", "missing.csv", "flat.csv", "--rate", 100, "--json")
    good, missing, flat = outcome.records
    assert outcome.status == 2
    assert (good["file"], good["rate_hz"], good["duration_s"], good["polarity"]) == ("good.csv", 100, 30, "light")
    assert good["heart_rate_bpm"] == pytest.approx(72, abs=2)
    assert good["peaks_s"][-5:] == pytest.approx(TRUE_S[-5:], abs=0.03)
    assert (good["quality"]["usable"], good["quality"]["reasons"]) == (True, [])
    assert len(good["valleys_s"]) == len(good["peaks_s"]) == len(good["quality"]["good_beats"])
    assert (missing["file"], missing["error"]["code"]) == ("missing.csv", "bad_path")
    assert (flat["heart_rate_bpm"], flat["quality"]["usable"]) == (None, False)


def test_an_unusable_signal_is_no_error(cli):
    outcome = cli("analyze", "flat.csv", "--rate", 100)
    assert outcome.status == 0
    assert "not usable (no_pulse)" in outcome.out
    assert "check that the clip sits on the fingertip" in outcome.out


def test_the_text_shows_rejected_spans_and_assumptions(cli):
    out = cli("analyze", "good.csv", "--rate", 100).out
    assert re.search(r"Rejected: (8|9|10)\.\d–1[45]\.\d s motion", out)
    assert "Note: By their shape, heartbeats are dips" in out


@pytest.mark.parametrize("detector", ["upstroke", "bigger-fall-side"])
def test_features(cli, detector):
    (report,) = cli("analyze", "good.csv", "--rate", 100, "--detector", detector, "--features", "--json").records
    assert report["detector"] == detector
    assert len(report["features"]["recording"]) == 10
    assert np.median(report["features"]["beats"]["full_width_ms"]) == pytest.approx(833, abs=25)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ([], "rate_needed"),
        (["--rate", -1], "bad_rate"),
        (["--detector", "best"], "unknown_detector"),
        (["--plot", "a.jpeg"], "usage"),
        (["flat.csv", "--plot", "a.png"], "usage"),
        (["--rate", 100, "--plot", "flat.csv/a.png"], "bad_path"),
    ],
)
def test_bad_usage(cli, options, code):
    outcome = cli("analyze", "good.csv", *options, "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, code)


def test_the_plot_shows_beats_spans_and_the_mean_pulse(cli, tmp_path):
    assert cli("analyze", "good.csv", "--rate", 100, "--plot", "out/a.svg").status == 0
    drawing = (tmp_path / "out/a.svg").read_text()
    assert ElementTree.fromstring(drawing).tag.endswith("svg")
    assert all(words in drawing for words in ("good beat", "rejected beat", "motion", "Mean of ", "good.csv: usable"))


def test_a_bare_plot_option_names_each_picture_after_its_file(cli, tmp_path):
    (tmp_path / "flat.txt.gz").write_bytes(gzip.compress(b"1\n"))
    reports = cli("analyze", "--plot", "flat.csv", "flat.txt.gz", "--rate", 100, "--json").records
    assert [report["plot"] for report in reports] == ["flat.png", "flat-2.png"]
    assert (tmp_path / "flat-2.png").read_bytes().startswith(b"\x89PNG")


def test_the_mean_pulse_points_up_and_leaves_out_the_motion():
    recording = Recording(1e5 - 1e3 * WAVE, 100)
    times_s, rows = mean_pulse(recording, extract_pulses(recording))
    assert times_s[-1] == pytest.approx(60 / 72, abs=0.03)
    assert 0.1 < times_s[rows.mean(axis=0).argmax()] < 0.25
    assert rows.min() > -0.3


REAL = {
    "oximeter-log.csv": (75,),
    "heartpy-plain.csv": (59, "--rate", 100),
    "heartpy-timer.csv": (63,),
    "heartpy-datetime.csv": (98,),
    "phone-camera.csv": (74, "--column", "R"),
    "evm-export-codes.csv": (98, "--rate", 500),
    "evm-export-volts.csv": (98, "--rate", 500),
    "two-columns.txt": (100, "--rate", 250),
    "serial-monitor.txt": (99,),
}


@pytest.mark.parametrize("name", REAL)
def test_files_from_other_tools_as_they_are_and_saved_again(cli, public_data, tmp_path, name):
    bpm, *options = REAL[name]
    text = (public_data / "files" / name).read_text()
    again = "Mesuré à l'index\n\n" + text.swapcase().replace(",", ";").replace(".", ",")
    (tmp_path / "again.csv").write_bytes(again.encode("utf-16"))
    first, second = cli("analyze", public_data / "files" / name, "again.csv", *options, "--json").records
    assert first["heart_rate_bpm"] == pytest.approx(bpm, abs=3)
    assert first["quality"]["usable"]
    assert second["peaks_s"] == first["peaks_s"]
