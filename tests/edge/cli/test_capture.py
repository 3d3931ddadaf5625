import os
import signal

import pytest

from edge.capture.sample_buffer import SampleBuffer
from edge.recordings.reader import read_recording


def test_analyze_reads_the_file_with_no_options(cli, tmp_path):
    out = tmp_path / "pulse.csv"
    (report,) = cli("capture", "--device", "sim://?heart_rate=95", "--seconds", 20, "--out", out, "--json").records
    (analysis,) = cli("analyze", out, "--json").records
    assert (report["samples"], report["lost"], report["rate_hz"]) == (5000, 0, 250)
    assert analysis["heart_rate_bpm"] == pytest.approx(95, abs=2)
    assert analysis["simulated"]
    assert read_recording(out).sensor["infrared_ma"] == report["sensor"]["infrared_ma"] > 0


def test_people_are_told_of_resampling_and_of_doubts(cli, tmp_path):
    outcome = cli("capture", "--device", "sim://?board=text&variant=single", "--seconds", 3, "--out", tmp_path / "a")
    assert "750 samples at 250 Hz, 0 lost, simulated" in outcome.out
    assert "resampled to 250 Hz" in outcome.out
    assert "Warning: The stock sketch with one number a line sends red" in outcome.err


@pytest.mark.parametrize(
    ("out", "seconds", "code"), [("no/a.csv", 5, "bad_path"), ("", 5, "bad_path"), ("a.csv", 1e9, "bad_length")]
)
def test_bad_input_is_refused_before_the_sensor_is_opened(cli, tmp_path, out, seconds, code):
    outcome = cli("capture", "--device", "none://", "--seconds", seconds, "--out", tmp_path / out, "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, code)


def test_a_failure_keeps_the_old_file_and_saves_what_there_is(cli, tmp_path):
    out, script = tmp_path / "a.csv", tmp_path / "faults.yaml"
    out.write_text("old")
    script.write_text("- {kind: silence, at_s: 15}")
    outcome = cli("capture", "--device", f"sim://?board=evm&faults={script}", "--out", out, "--keep-gaps", "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (1, "silent")
    assert out.read_text() == "old"
    assert read_recording(tmp_path / "a.partial.csv").duration_s == pytest.approx(8, abs=0.5)


def test_sigterm_ends_it_in_good_order(cli, tmp_path, monkeypatch):
    def add(sample_buffer, block, add=SampleBuffer.add):
        add(sample_buffer, block)
        if sample_buffer.recorded_s > 3:
            os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr(SampleBuffer, "add", add)
    outcome = cli("capture", "--device", f"sim://?ledger={tmp_path}/ledger", "--out", tmp_path / "a.csv")
    assert outcome.status == 130
    assert '"leds_ma": [0.0, 0.0]' in (tmp_path / "ledger").read_text()
    assert read_recording(tmp_path / "a.partial.csv").duration_s == pytest.approx(3.1, abs=0.1)
