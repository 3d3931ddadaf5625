from threading import Event

import numpy as np
import pytest

from afe4490.errors import StreamFailedError
from edge.capture.round import RoundAbandonedError, record, record_round
from edge.capture.states import TABLE, State
from edge.errors import InputError
from edge.signal.pulses import extract_pulses
from hw_sim.faults import BOARDS, Fault
from hw_sim.sensor import open_simulated
from hw_sim.setup import default_finger

VOLTS_PER_CODE = 1.2 / 2**21


def abandoned(source, **settings):
    with pytest.raises(RoundAbandonedError) as caught:
        record_round(source, **settings)
    assert source.leds_ma == (0, 0)
    return caught.value


def test_a_round_waits_for_the_finger_and_gives_two_adjoining_replicates():
    seen, handed = [], []
    with open_simulated(faults=[Fault("finger_out", for_s=9)]) as source:
        pair = record_round(
            source,
            on_replicate=lambda *given: handed.append(given),
            on_progress=lambda now: seen.append((now.state, now.fraction, source.leds_ma)),
        )
        assert source.leds_ma == (0, 0)
    states, fractions, leds = zip(*seen, strict=True)
    assert [(len(one.samples), one.lost, one.simulated) for one in pair] == [(15_000, 0, True)] * 2
    assert handed == list(enumerate(pair))
    assert pair[0].sensor["start_s"] > 11
    assert pair[1].sensor["start_s"] - pair[0].sensor["start_s"] == pytest.approx(60, abs=1e-3)
    assert list(dict.fromkeys(states)) == list(State)
    assert (list(fractions), fractions[-1]) == (sorted(fractions), 1)
    held = {lit for state, lit in zip(states, leds, strict=True) if state == State.RECORDING}
    assert held == {(pair[0].sensor["infrared_ma"], pair[0].sensor["red_ma"])}


def test_every_state_but_the_last_has_a_way_on():
    assert {state for state, _ in TABLE} == set(State) - {State.DONE}
    assert set(TABLE.values()) == set(State)


@pytest.mark.parametrize("limit_ma", [5, 20, 50])
@pytest.mark.parametrize("thickness", [0.1, 0.5, 1, 2])
def test_the_gain_suits_thin_and_thick_fingers_within_the_limit(thickness, limit_ma):
    currents = []
    with open_simulated(default_finger(thickness=thickness), options=f"max_led_ma={limit_ma}") as source:
        recording = record(source, 10, on_progress=lambda _: currents.extend(source.leds_ma))
    volts = (recording.samples + recording.ambient).mean() * VOLTS_PER_CODE
    most_there_is = recording.sensor["rf_ohm"] == 10**6 and recording.sensor["infrared_ma"] > limit_ma - 0.2
    assert max(currents) <= limit_ma
    assert 0.5 < volts < 0.7 or (most_there_is and volts < 0.7)
    assert extract_pulses(recording).heart_rate_bpm == pytest.approx(72, abs=3)


@pytest.mark.parametrize(("lost", "restarts"), [(10, 0), (11, 1)])
def test_forty_milliseconds_are_bridged_and_no_more(lost, restarts):
    with open_simulated(faults=[Fault("dropped_edges", 8, lost * 0.004, 1)]) as source:
        recording = record(source, 10)
    assert recording.sensor["restarts"] == restarts
    assert [count for _, count in recording.gaps] == ([] if restarts else [10])
    for first, count in recording.gaps:
        assert np.abs(np.diff(recording.samples[first - 1 : first + count + 1], 2)).max() <= 2


@pytest.mark.parametrize(("lost", "restarts"), [(25, 0), (26, 1)])
def test_one_percent_may_be_lost_and_no_more(lost, restarts):
    faults = [Fault("dropped_edges", 7 + 0.1 * index, 0.004, 1) for index in range(lost)]
    with open_simulated(faults=faults) as source:
        recording = record(source, 10)
    assert (recording.lost, recording.sensor["restarts"]) == (0 if restarts else 25, restarts)


@pytest.mark.parametrize("board", ["evm", "openview", "text"])
def test_a_link_with_no_counter_shows_a_long_gap_by_its_timing(board):
    with open_simulated(board=board, faults=[Fault("silence", 12, 0.1)]) as source:
        assert record(source, 15).sensor["restarts"] == 1


@pytest.mark.parametrize("board", ["bridge", "evm", "openview", "text"])
def test_a_host_that_reads_a_serial_port_late_loses_nothing(board):
    with open_simulated(board=board, faults=[Fault("slow_reader", 10, 4, 600)]) as source:
        recording = record(source, 15)
    assert (recording.lost, recording.sensor["restarts"]) == (0, 0)


@pytest.mark.parametrize(
    ("board", "variant", "rate_hz"), [("spi", None, 250), ("openview", "2", 100), ("text", None, 500)]
)
def test_a_clock_that_is_off_is_measured_and_undone(board, variant, rate_hz):
    with open_simulated(board=board, variant=variant, faults=[Fault("clock_drift", size=-8)]) as source:
        recording = record(source, 20)
    assert recording.sensor["resampled_from_hz"] == pytest.approx(0.92 * rate_hz, rel=0.001)
    assert len(recording.samples) == 5000
    assert extract_pulses(recording).heart_rate_bpm == pytest.approx(72, abs=1.5)


@pytest.mark.parametrize("board", BOARDS)
def test_replicates_from_before_and_after_an_empty_clip_are_never_paired(board):
    indices = []
    with open_simulated(board=board, faults=[Fault("finger_out", 70, 2)]) as source:
        first, _ = record_round(source, on_replicate=lambda index, _: indices.append(index))
    assert indices == [0, 0, 1]
    assert first.sensor["start_s"] > 72


def test_the_gain_is_set_again_between_replicates_when_the_light_has_moved():
    with open_simulated(faults=[Fault("saturation", at_s=30, size=1.7)]) as source:
        first, second = record_round(source)
    assert (second.samples + second.ambient).mean() * VOLTS_PER_CODE == pytest.approx(0.6, abs=0.05)
    assert first.sensor["restarts"] == 0


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        (Fault("finger_out"), "no_finger"),
        (Fault("open_led"), "probe_fault"),
        (Fault("dropped_edges", size=0.05), "gaps"),
    ],
)
def test_it_gives_up_with_the_cause_and_the_sensor_serves_the_next_round(fault, code):
    with open_simulated(faults=[fault]) as source:
        assert abandoned(source, wait_s=5).code == code
        source.mend(fault.kind)
        assert record(source, 2).lost == 0


def test_cancelling_stops_at_the_next_block():
    cancel = Event()
    with open_simulated() as source:
        error = abandoned(source, cancel=cancel, on_progress=lambda now: now.recorded_s > 1 and cancel.set())
        assert source.now_s < 8
    assert (error.code, error.recording) == ("cancelled", None)


def test_a_hopeless_replicate_is_stopped_early():
    problems = set()
    with open_simulated(faults=[Fault("motion", at_s=6)]) as source:
        error = abandoned(source, stop_hopeless=True, on_progress=lambda now: problems.add(now.problem))
    assert 30 <= error.recording.duration_s < 50
    assert error.code in problems


def test_the_leds_go_off_when_the_caller_fails():
    with open_simulated() as source:
        with pytest.raises(ZeroDivisionError):
            record_round(source, on_progress=lambda now: now.recorded_s and 1 / 0)
        assert source.leds_ma == (0, 0)


def test_what_was_recorded_before_a_failure_is_handed_over():
    parts = []
    with open_simulated(board="bridge", faults=[Fault("unplug", at_s=12)]) as source, pytest.raises(StreamFailedError):
        record(source, 60, on_unfinished=parts.append)
    assert parts[0].sensor["start_s"] + parts[0].duration_s == pytest.approx(12, abs=0.2)


@pytest.mark.parametrize("seconds", [0, 14_401, float("nan")])
def test_lengths_out_of_range(seconds):
    with open_simulated() as source, pytest.raises(InputError, match="1 to 14400"):
        record(source, seconds)
