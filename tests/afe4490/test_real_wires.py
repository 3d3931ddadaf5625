"""Brief faults of MISO and DRDY, and the AFE4400."""

import numpy as np
import pytest

from afe4490.errors import CannotStartError
from afe4490.gain import Gain
from edge.capture.round import record
from hw_sim.faults import Fault
from hw_sim.finger import Finger
from hw_sim.quirks import Quirks
from hw_sim.sensor import open_simulated
from tests.afe4490.reading import blocks

PROGRAMMED = ["spi", "bridge", "evm"]
STILL = Finger(np.zeros(10), 250)
GAIN = Gain(12.5, 6.25, 500_000)
CODES_PER_NA = 2 * 500e3 * 1e-9 * 2**21 / 1.2
TRUE_NA = (12.5 * 25, 6.25 * 15, 20 - 3.2)


def channels(found):
    return np.hstack([[block.infrared, block.red, block.ambient] for block in found])


def assert_true_or_lost(codes):
    lost = np.isnan(codes)
    assert (lost == lost[0]).all()
    assert np.abs(codes[:, ~lost[0]].T / CODES_PER_NA - TRUE_NA).max() < 0.5


@pytest.mark.parametrize("level", ["low", "high"])
@pytest.mark.parametrize("frames", [1, 2, 3, 4])
@pytest.mark.parametrize("board", PROGRAMMED)
def test_a_sample_with_a_stuck_frame_is_lost_in_every_channel(board, frames, level):
    with open_simulated(STILL, board=board) as source:
        source.start(GAIN)
        blocks(source, 25)
        source.inject(Fault("sticky_miso", size=frames, variant=level))
        codes = channels(blocks(source, 1650))
        assert_true_or_lost(codes)
        assert 7 <= np.isnan(codes[0]).sum() <= 14
        assert board != "spi" or np.isnan(codes[0]).sum() == len(source.missed_s)


@pytest.mark.parametrize("level", ["low", "high"])
@pytest.mark.parametrize(("board", "variant"), [("openview", "1"), ("openview", "2"), ("text", "pair")])
def test_a_sketchs_stuck_frames_are_mended_and_counted(board, variant, level):
    with open_simulated(STILL, board=board, variant=variant) as source:
        source.inject(Fault("sticky_miso", at_s=3, size=1, variant=level))
        recording = record(source, 7)
    # Of a sample's seven frames, one is each colour's.
    assert len(recording.gaps) == 2
    for codes in (recording.samples, recording.red):
        assert np.ptp(codes) < 0.01 * codes.mean()


def test_a_red_that_is_truly_zero_is_not_taken_for_a_stuck_line():
    with open_simulated(STILL, faults=[Fault("open_led", at_s=3, variant="red")]) as source:
        source.start(Gain(12.5, 6.25, 10_000))
        codes = channels(blocks(source, 1500))
    assert np.isin(codes[1], (0, -1)).sum() > 10
    assert not np.isnan(codes).any()


@pytest.mark.parametrize("every", [2, 3, 7])
@pytest.mark.parametrize("board", PROGRAMMED)
def test_a_wrong_read_back_is_tried_again(board, every):
    with open_simulated(STILL, board=board, faults=[Fault("wrong_read_back", size=every)]) as source:
        assert [source.diagnose() for _ in range(every)] == [()] * every
        assert record(source, 1).sensor["start_s"] < 7
        source.inject(Fault("open_photodiode"))
        assert {source.diagnose() for _ in range(every)} == {("the photodiode (DB9 pins 5 and 9) is open",)}


@pytest.mark.parametrize("level", [0, 0xFFFFFFFF])
def test_four_stuck_frames_anywhere_in_the_probe_test_invent_no_fault(level):
    with open_simulated(STILL) as source:
        exchange = source.bus.exchange

        def sticking(frames):
            replies, now_ns = exchange(frames)
            return [level if 0 <= next(places) < 4 else reply for reply in replies], now_ns

        source.bus.exchange = sticking
        for first in range(30):
            places = iter(range(-first, 1000))
            began_s = source.now_s
            assert source.diagnose() == ()
            assert source.now_s - began_s < 0.1, "the chip was reset"


def test_a_read_back_that_is_always_wrong_is_still_an_error():
    with pytest.raises(CannotStartError, match="mangled"):
        open_simulated(faults=[Fault("wrong_read_back", size=1)])


@pytest.mark.parametrize(("board", "late_ms"), [("spi", 0), ("spi", 1), ("spi", 2.7), ("bridge", 0)])
def test_edges_that_our_own_reads_cause_are_not_answered(board, late_ms):
    faults = [Fault("false_edges"), *([Fault("slow_reader", size=late_ms)] if late_ms < 2 else [])]
    with open_simulated(STILL, board=board, faults=faults) as source:
        source.start(GAIN)
        first = blocks(source, 25)[-1]
        if late_ms > 2:
            source.inject(Fault("slow_reader", at_s=0.5, for_s=0.001 * 4, size=late_ms))
        found = blocks(source, 500)
        codes = channels(found)
        assert codes.shape[1] / (found[-1].time_s - first.time_s) == pytest.approx(250, abs=0.1)
        assert_true_or_lost(codes)
        assert not np.isnan(codes).any()
        assert board != "spi" or source.bus.sample_reads <= 250 * source.now_s


def test_a_stray_edge_never_repeats_or_adds_a_sample():
    with open_simulated(STILL, faults=[Fault("stray_edges", size=0.1)]) as source:
        source.start(GAIN)
        first = blocks(source, 25)[-1]
        found = blocks(source, 2000)
    codes = channels(found)
    assert codes.shape[1] == pytest.approx(250 * (found[-1].time_s - first.time_s), abs=1)
    assert np.diff(codes).any(axis=0).all()
    assert_true_or_lost(codes)


@pytest.mark.parametrize("keeps_bits", [False, True])
@pytest.mark.parametrize(
    ("board", "options"),
    [("spi", ""), ("spi", "chip=afe4400"), ("bridge", ""), ("bridge", "chip=afe4400"), ("evm", "")],
)
def test_an_afe4400_is_driven_by_its_own_rules(board, options, keeps_bits):
    quirks = Quirks(chip="afe4400", reserved_bits_read_back=keeps_bits)
    with open_simulated(STILL, board=board, quirks=quirks, options=options) as source:
        chip = source.bench.chip
        if board == "evm":
            # The EVM's own firmware writes the chip at power-on.
            assert chip.cleared_ones == {(0x1E, 0x000101)}
            chip.cleared_ones.clear()
            chip.set_zeros.discard((0x1E, 0x000101))
        assert source.diagnose() == ()
        source.start(GAIN)
        assert_true_or_lost(channels(blocks(source, 50)))
        assert source.leds_ma == (12.5, 6.25)
        known = bool(options) or board == "evm"
        assert source.traits.chip == ("afe4400" if known or not keeps_bits else None)
    assert (source.leds_ma, chip.cleared_ones) == ((0, 0), set())
    assert not (known and chip.set_zeros)


def test_looking_for_a_cut_miso_wire_clears_no_bit_of_an_afe4400():
    with open_simulated(quirks=Quirks(chip="afe4400")) as source:
        source.inject(Fault("cut_wire", variant="miso"))
        with pytest.raises(CannotStartError, match="MISO wire"):
            source.diagnose()
        assert source.bench.chip.cleared_ones == set()
