"""Three rig tests. The fixtures come with glucoedge: copy this folder anywhere and run pytest."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from edge.capture.round import record

LOOSE_CABLE = Path(__file__).with_name("loose_cable.yaml")


@pytest.mark.finger
def test_a_recording_loses_little(rig_sensor):
    """On a simulated board, or with --glucoedge-device URL on a real one."""
    assert record(rig_sensor(), seconds=10).lost <= 5


def test_a_recording_survives_a_loose_cable(simulated_sensor):
    """In virtual time, so 40 s of signal take under a second."""
    sensor = simulated_sensor("bridge", faults=LOOSE_CABLE)

    recording = record(sensor, seconds=30)

    assert len(recording.samples) == 7500
    assert recording.sensor["restarts"] == 1
    assert 0 < recording.lost < 75
    assert sensor.leds_ma == (0, 0)


def test_a_program_reports_a_broken_probe(simulated_board):
    """In real time on a real serial port, which any program can open: put your own in place of `doctor`."""
    board = simulated_board("evm", faults="- {kind: open_photodiode}")

    command = [sys.executable, "-m", "edge", "doctor", "--device", board.url, "--json"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)

    probe = next(check for check in json.loads(run.stdout)["checks"] if check["name"] == "probe")
    assert run.returncode == 1
    assert "photodiode (DB9 pins 5 and 9) is open" in probe["detail"]
