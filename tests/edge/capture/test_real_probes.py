"""Light as one real probe's log has it, open LEDs, reversed probes and strong room light."""

import numpy as np
import pytest

from afe4490.gain import Gain
from edge.capture.round import RoundAbandonedError, record
from edge.capture.states import State
from edge.doctor.sensor import check_sensor
from edge.signal.pulses import extract_pulses
from hw_sim.faults import Fault
from hw_sim.finger import Finger
from hw_sim.pulse import Physiology, synthesize
from hw_sim.quirks import Quirks
from hw_sim.sensor import open_simulated
from tests.afe4490.reading import blocks

PROGRAMMED = ["spi", "bridge", "evm"]
WAVE = synthesize(Physiology(heart_rate_bpm=72), 60)


def finger(na_per_ma=15, ambient_na=420):
    """The defaults are the real probe's."""
    return Finger(WAVE.samples, WAVE.rate_hz, thickness=1 - np.log(na_per_ma / 25) / 3, ambient_na=ambient_na)


def na_per_ma(recording, colour="infrared"):
    """By the datasheet's equation, from the gain that the recording states."""
    sensor = recording.sensor
    volts = np.median(recording.samples if colour == "infrared" else recording.red) * 1.2 / 2**21
    return volts / (2 * sensor["rf_ohm"] * sensor.get("stage2_gain", 1)) * 1e9 / sensor[f"{colour}_ma"]


def doctor(tmp_path, script):
    (tmp_path / "script.yaml").write_text(script)
    return {check.name: check for check in check_sensor(f"sim://?faults={tmp_path}/script.yaml")}


@pytest.mark.parametrize("ambient_na", [20, 420, 2000])
@pytest.mark.parametrize(("empty", "flicker_na"), [(850, 0), (850, 6), (850, 100), (300, 0), (300, 6), (6000, 6)])
def test_an_empty_clip_is_no_finger_and_the_led_stays_dim(empty, flicker_na, ambient_na):
    seen = set()
    faults = [Fault("finger_out", size=empty), Fault("mains_flicker", size=flicker_na)]
    source = open_simulated(finger(ambient_na=ambient_na), faults=faults)
    with source, pytest.raises(RoundAbandonedError) as caught:
        record(source, 5, wait_s=5, on_progress=lambda now: seen.add((now.state, source.leds_ma, now.problem)))
    states, leds_ma, problems = map(set, zip(*seen, strict=True))
    assert (caught.value.code, states, problems) == ("no_finger", {State.WAITING}, {None, "no_finger"})
    assert len(leds_ma) == 1


@pytest.mark.parametrize("light", [1.2, 15, 200])
def test_a_finger_in_a_lit_room_records_when_it_comes_and_after_it_was_lifted(light):
    faults = [Fault("finger_out", for_s=4), Fault("finger_out", 10, 2), Fault("mains_flicker", size=6)]
    with open_simulated(finger(light), faults=faults) as source:
        recording = record(source, 5)
    assert recording.sensor["restarts"] == 1
    assert na_per_ma(recording) == pytest.approx(light, rel=0.05)


@pytest.mark.parametrize("flicker_na", [500, 1500, 3000, 8000, 20_000])
def test_a_finger_under_a_flickering_lamp_is_not_called_missing(flicker_na):
    with open_simulated(finger(), faults=[Fault("mains_flicker", size=flicker_na)]) as source:
        try:
            outcome = len(record(source, 5, wait_s=5).samples)
        except RoundAbandonedError as error:
            outcome = error.code
    assert outcome in (1250, "too_bright")


def test_the_limit_of_an_empty_clip_is_an_option():
    source = open_simulated(finger(120), options="empty_na_per_ma=100")
    with source, pytest.raises(RoundAbandonedError) as caught:
        record(source, 2, wait_s=4)
    assert caught.value.code == "no_finger"
    with open_simulated(faults=[Fault("saturation", size=32)], options="empty_na_per_ma=1200") as source:
        assert na_per_ma(record(source, 2)) == pytest.approx(800, rel=0.03)


def test_the_doctor_passes_an_open_clip_in_a_lit_room(tmp_path):
    checks = doctor(tmp_path, "[{kind: finger_out}, {kind: bright_light, size: 5000}]")
    assert [check for check in checks.values() if not check.passed] == []
    assert checks["light"].detail == "The clip is empty: 850 nA for each mA, with empty_na_per_ma at 600."
    assert "5237 nA" in checks["ambient_light"].detail


@pytest.mark.parametrize(
    ("board", "room_na"), [*(("spi", na) for na in (2000, 5000, 9000, 20_000, 38_000)), ("bridge", 9000), ("evm", 9000)]
)
def test_strong_room_light_is_cancelled(board, room_na):
    with open_simulated(finger(ambient_na=room_na), board=board) as source:
        recording = record(source, 10)
    pulses = extract_pulses(recording)
    assert recording.sensor["cancel_ua"] > 0
    assert na_per_ma(recording) == pytest.approx(15, rel=0.02)
    assert (pulses.heart_rate_bpm, len(pulses.quality.bad_spans)) == (pytest.approx(72, abs=3), 0)


@pytest.mark.parametrize("room_na", [48_000, 58_000, 200_000])
def test_more_room_light_than_the_first_stage_takes_is_too_bright(room_na):
    with open_simulated(finger(ambient_na=room_na)) as source, pytest.raises(RoundAbandonedError) as caught:
        record(source, 5, wait_s=5)
    assert caught.value.code == "too_bright"


@pytest.mark.parametrize("room_na", [0, 50_000, 74_000])
def test_cancellation_hides_no_clipping_when_the_room_light_changes(room_na):
    """In the dark the ambient sample falls below the ADC's range. From 50 uA the first stage is past its 1 V."""
    with open_simulated(finger(ambient_na=room_na)) as source:
        source.start(Gain(20, 20, 10_000, 3, 3))
        block = blocks(source, 50)[-1]
    assert block.saturated == len(block.infrared)


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("board", PROGRAMMED)
def test_an_open_red_led_is_a_warning_and_an_open_infrared_one_a_fault(board, reverse):
    settings = {"board": board, "quirks": Quirks(reversed_probe=reverse), "options": f"swap_leds={reverse:d}"}
    with open_simulated(finger(), faults=[Fault("open_led", variant="red")], **settings) as source:
        recording = record(source, 4)
        assert (recording.red, recording.lost, recording.sensor["red_ma"]) == (None, 0, 0)
        assert na_per_ma(recording) == pytest.approx(15, rel=0.02)
        assert "red LED is open" in recording.notes[0]
        source.mend("open_led")
        assert na_per_ma(record(source, 1), "red") == pytest.approx(9, rel=0.02)
        source.inject(Fault("open_led", variant="infrared"))
        with pytest.raises(RoundAbandonedError, match=rf"infrared LED \(LED{1 + reverse}\) is open"):
            record(source, 1)


def test_the_doctor_passes_an_open_red_led_with_a_warning(tmp_path):
    probe = doctor(tmp_path, "[{kind: open_led, variant: red}]")["probe"]
    assert probe.passed
    assert "red LED is open" in probe.detail


@pytest.mark.parametrize("board", [*PROGRAMMED, "openview", "text"])
def test_a_probe_wired_the_other_way_round_is_read_right_with_the_option(board):
    with open_simulated(board=board, quirks=Quirks(reversed_probe=True), options="swap_leds=1") as source:
        recording = record(source, 2)
    sensor = recording.sensor
    red, infrared = (
        recording.red.mean() / sensor.get("red_ma", 1),
        recording.samples.mean() / sensor.get("infrared_ma", 1),
    )
    assert red / infrared == pytest.approx(0.6, abs=0.04)
    assert sensor["swap_leds"] == 1
