"""Settings that are fixed by the device URL or by the caller, and rig tests that run on a real board too."""

import subprocess
import sys

import pytest

from afe4490.errors import BadSettingError
from afe4490.gain import Gain
from afe4490.source import open_source
from edge import read_recording
from edge.capture.round import RoundAbandonedError, record
from hw_sim.faults import Fault
from hw_sim.sensor import open_simulated


@pytest.mark.parametrize("board", ["spi", "bridge", "evm"])
def test_the_urls_settings_reach_the_chip_and_the_file(cli, tmp_path, board):
    url = f"sim://?board={board}&infrared_ma=6.25&red_ma=3.125&rf_ohm=50000&cancel_ua=1&stage2_gain=2"
    assert cli("capture", "--device", url, "--seconds", 3, "--out", tmp_path / "pulse.csv").status == 0
    recording = read_recording(tmp_path / "pulse.csv")
    told = {"infrared_ma": 6.25, "red_ma": 3.125, "rf_ohm": 50_000, "cancel_ua": 1, "stage2_gain": 2, "fixed_gain": 1}
    assert told.items() <= recording.sensor.items()
    volts = 2 * (6.25 * 25e-9) * 50_000 * 2
    assert recording.samples.mean() == pytest.approx(volts / 1.2 * 2**21, rel=0.05)


def test_a_callers_gain_holds_through_a_lifted_finger():
    sensor, currents = open_simulated(faults=[Fault("finger_out", 6, 1)]), set()
    recording = record(sensor, 5, gain=Gain(12.5, 0, 250_000), on_progress=lambda _: currents.add(sensor.leds_ma[0]))
    assert (currents, recording.sensor["restarts"], sensor.leds_ma) == ({12.5}, 1, (0, 0))


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("infrared_ma=21&rf_ohm=50000", "over_led_limit"),
        ("infrared_ma=5&red_ma=11&rf_ohm=50000&max_led_ma=10", "over_led_limit"),
        ("infrared_ma=5", "bad_url"),
        ("infrared_ma=5&rf_ohm=47000", "bad_gain"),
        ("board=text&infrared_ma=5&rf_ohm=50000", "bad_url"),
    ],
)
def test_settings_that_cannot_be_are_refused_on_opening(options, code):
    with pytest.raises(BadSettingError) as refusal:
        open_source(f"sim://?{options}")
    assert refusal.value.code == code


def test_settings_that_clip_are_named_as_the_cause():
    with pytest.raises(RoundAbandonedError, match="clip at the fixed settings"):
        record(open_source("sim://?infrared_ma=20&rf_ohm=1000000&thickness=0.5"), 3, wait_s=2)


def test_rig_tests_and_the_contract_run_on_a_port_and_skip_what_needs_a_simulator(simulated_board, tmp_path):
    (tmp_path / "test_both.py").write_text(
        "def test_plain(rig_sensor): assert rig_sensor(options='max_led_ma=9').traits.led_limit_ma == 9\n"
        "def test_scripted(rig_sensor): rig_sensor(faults='- {kind: motion}')\n"
        "def test_handle(rig_sensor): rig_sensor().pull_finger()\n"
        "def test_other_board(rig_sensor): rig_sensor('spi')\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "test_both.py"]
    on_a_port = [
        "--glucoedge-device",
        simulated_board("evm").url,
        "--pyargs",
        "hw_sim.contract",
        "-m",
        "not finger",
        "-k",
        "not rate",
    ]
    said = [
        subprocess.run([*command, *more], cwd=tmp_path, capture_output=True, text=True).stdout
        for more in ([], on_a_port)
    ]
    assert ("4 passed" in said[0], "3 passed, 3 skipped, 4 deselected" in said[1]) == (True, True), said
