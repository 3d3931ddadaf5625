"""The simulated chip at its pins, programmed by hand from the datasheet's numbers and not by the driver."""

import numpy as np
import pytest

from hw_sim.bench import Bench
from hw_sim.faults import Fault
from hw_sim.finger import Finger
from hw_sim.quirks import Quirks
from hw_sim.setup import Setup

MS = 1_000_000
TIMERS = """12080 15998 12000 15999 80 3998 4080 7998 4000 7999 8080 11998 6 3999 4006 7999 8006 11999 12006 15999
    0 5 4000 4005 8000 8005 12000 12005 15999"""
# 250 kOhm; 75 mA full scale, LED1 at 9.375 mA and LED2 at half that; 16 averages.
SETTINGS = dict(enumerate(map(int, TIMERS.split()), 1)) | {0x21: 1, 0x22: 0x012010, 0x1E: 0x10F}
LED1_NA, LED2_NA, DARK_NA = 9.375 * 25, 4.6875 * 15, 20 - 3.2


class Pins:
    def __init__(self, changes=None, reset=True, **setup):
        self.chip = Bench(Setup(finger=Finger(np.zeros(9), 250), **setup)).chip
        self.now_ns = 0
        if reset:
            self.frame(0, 8)
        for address, value in (SETTINGS | (changes or {})).items():
            self.frame(address, value)
        self.frame(0, 1)

    def frame(self, address, value=0):
        return int.from_bytes(self.chip.transfer(bytes([address]) + value.to_bytes(3), self.now_ns)[1:])

    def wait(self, milliseconds):
        self.now_ns += round(milliseconds * MS)
        self.chip.advance(self.now_ns)
        return self

    def code(self, address):
        value = self.frame(address) & 0x3FFFFF
        return value - 0x400000 if value & 0x200000 else value

    def volts(self, address):
        return self.code(address) * 1.2 / 2**21


def test_read_mode_rules():
    pins = Pins()
    assert pins.chip.transfer(bytes.fromhex("1D 00 00 00"), 0)[1:] == bytes.fromhex("00 3E 7F")
    pins.frame(0x1D, 7999)
    assert pins.frame(0x1D) == 15999
    pins.frame(0x00)
    assert pins.wait(100).frame(0x2C) == 0
    pins.frame(0x22)
    pins.frame(0x00, 1)
    assert pins.frame(0x22) == 0


def test_frames_may_share_a_select_and_a_short_one_is_dropped():
    pins = Pins()
    pins.chip.transfer(bytes.fromhex("00000000 01000007 00000001 020000"), 0)
    assert (pins.frame(0x01), pins.frame(0x02)) == (7, 15998)


@pytest.mark.parametrize(
    ("address", "mask"),
    [
        (0x01, 0xFFFF),
        (0x1E, 0xFFF),
        (0x1F, 0),
        (0x20, 0xC7FF),
        (0x21, 0xFC7FF),
        (0x22, 0x3FFFF),
        (0x29, 0x80),
        (0x30, 0),
    ],
)
def test_only_valid_bits_are_kept(address, mask):
    assert Pins({address: 0xFFFFFF}).frame(address) == mask


def test_a_reset_is_needed_and_clears_all_but_the_factorys_registers():
    assert not Pins(reset=False).wait(100).chip.edges_ns
    pins = Pins()
    factory = pins.frame(0x27)
    pins.frame(0, 8)
    pins.frame(0, 1)
    assert {address: pins.frame(address) for address in range(1, 0x31) if pins.frame(address)}.keys() == {0x27, 0x28}
    assert pins.frame(0x27) == factory


@pytest.mark.parametrize(("changes", "edges"), [({}, 250), ({0x1D: 31999}, 125), ({0x1E: 0x00F}, 0), ({0x23: 1}, 0)])
def test_the_rate_follows_the_timers(changes, edges):
    assert len(Pins(changes).wait(1000).chip.edges_ns) == edges


@pytest.mark.parametrize(
    ("changes", "volts"),
    [
        ({}, 2 * 250e-6 * (LED1_NA + DARK_NA)),
        ({0x21: 2}, 2 * 100e-6 * (LED1_NA + DARK_NA)),
        ({0x21: 6}, 2 * 1000e-6 * (LED1_NA + DARK_NA)),
        ({0x20: 2}, 2 * 250e-6 * (LED1_NA + DARK_NA)),
        ({0x20: 0x8002}, 2 * 100e-6 * (LED1_NA + DARK_NA)),
        ({0x21: 0x010001}, 2 * 250e-6 * (LED1_NA + DARK_NA)),
        ({0x21: 0x014201}, 2 * (2 * 250e-6 * (LED1_NA + DARK_NA) - 0.2)),
        ({0x22: 0x002010}, 2 * 250e-6 * (2 * LED1_NA + DARK_NA)),
        ({0x23: 0x020000}, 2 * 250e-6 * (LED1_NA / 1.5 + DARK_NA)),
        ({0x22: 0x032010}, 2 * 250e-6 * DARK_NA),
        ({0x09: 8000, 0x0A: 11999}, 2 * 250e-6 * DARK_NA),
    ],
)
def test_codes_follow_light_current_gain_and_timers_right_or_wrong(changes, volts):
    assert Pins(changes).wait(2000).volts(0x2C) == pytest.approx(volts, abs=2e-4)


def test_the_six_results():
    pins = Pins().wait(2000)
    expected_na = [LED2_NA + DARK_NA, DARK_NA, LED1_NA + DARK_NA, DARK_NA, LED2_NA, LED1_NA]
    assert [pins.volts(address) / 500e-6 for address in range(0x2A, 0x30)] == pytest.approx(expected_na, abs=0.3)
    assert pins.code(0x2F) == pins.code(0x2C) - pins.code(0x2D)


def test_it_saturates_at_the_real_ceiling_and_needs_a_second_to_warm_up():
    assert Pins({0x21: 6, 0x22: 0x00FFFF}).wait(2000).frame(0x2C) == 0x1FFF19
    assert Pins().wait(100).code(0x2C) < 0.9 * Pins().wait(2000).code(0x2C)


@pytest.mark.parametrize(("address", "lifetime_ms"), [(0x2A, 1), (0x2B, 2), (0x2C, 3), (0x2D, 4), (0x2F, 4)])
def test_each_result_is_overwritten_on_schedule(address, lifetime_ms):
    pins = Pins().wait(2000)
    announced = pins.frame(address)
    assert pins.wait(lifetime_ms - 0.001).frame(address) == announced
    assert pins.wait(0.002).frame(address) != announced


def test_diagnostics_take_their_time_and_are_latched():
    pins = Pins(faults=[Fault("open_photodiode", for_s=0.02)])
    pins.frame(0, 5)
    assert pins.wait(7.9).frame(0x30) == 0
    assert pins.wait(100).frame(0x30) == 0x001020
    pins.frame(0, 5)
    assert pins.wait(8).frame(0x30) == 0


def diagnosed(pins, interrupt=False):
    pins.frame(0, 5)
    if interrupt:
        pins.frame(0, 1)
    return pins.wait(20).frame(0x30)


@pytest.mark.parametrize(
    ("quirk", "changes", "look"),
    [
        ({"top_bits": "zero"}, {}, lambda pins: pins.frame(0x2D) >> 22),
        ({"reserved_bits_read_back": True}, {0x1E: 0x010107}, lambda pins: pins.frame(0x1E)),
        ({"excess_averages_corrupt": True}, {0x12: 9000}, lambda pins: pins.frame(0x2C)),
        ({"unplugged_diag": 0x1020}, {}, diagnosed),
        ({"control0_aborts_diagnostics": True}, {}, lambda pins: diagnosed(pins, interrupt=True)),
        ({"diagnostics_need_timer": True}, {0x1E: 0}, diagnosed),
        ({"reset_pin_tied_high": True}, {}, lambda pins: (pins.chip.pulse_reset_pin(pins.now_ns), pins.frame(0x1D))),
    ],
)
def test_each_quirk_changes_what_the_pins_show(quirk, changes, look):
    unplugged = [Fault("probe_unplugged")]
    plain, odd = (Pins(changes, faults=unplugged, quirks=Quirks(**one)).wait(2000) for one in ({}, quirk))
    assert look(plain) != look(odd)


def test_a_read_during_an_overwrite_can_be_torn():
    def look(age_ms, **quirk):
        return Pins(quirks=Quirks(**quirk)).wait(20 + age_ms).frame(0x2C)

    assert look(3.001, torn_reads=True) == look(0) & 0xFFF000 | look(3.001) & 0xFFF
