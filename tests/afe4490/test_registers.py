import pytest
from hypothesis import given
from hypothesis import strategies as st

from afe4490.registers import LOST, probe_faults, to_code, to_sample

codes = st.integers(-(2**21), 2**21 - 1)
top_bits = st.integers(0, 3)


def word(code, top=0):
    return code % 2**22 + (top << 22)


@pytest.mark.parametrize(
    ("value", "code"), [(0x017AF9, 97017), (0xFFE980, -5760), (0x1FFF19, 2096921), (0x200000, -2097152)]
)
def test_known_codes(value, code):
    assert to_code(value) == code


@given(codes, top_bits)
def test_every_code_survives_whatever_the_top_bits_hold(code, top):
    assert to_code(word(code, top)) == code


@given(st.integers(1, 2**21 - 1), st.integers(-(2**21), 0), st.integers(0, 2**21), top_bits)
def test_a_difference_that_wraps_is_still_right(led, ambient, red, top):
    words = (word(value, top) for value in (led, ambient, led - ambient, red))
    assert to_sample(*words) == (led - ambient, red, ambient)


@given(st.integers(0, 10**6), st.integers(-10_000, 10**6), st.integers(0, 2), st.integers(0, 21))
def test_any_flipped_bit_of_the_infrared_pair_loses_the_sample(led, ambient, which, bit):
    words = [word(led), word(ambient), word(led - ambient), 1]
    words[which] ^= 1 << bit
    assert to_sample(*words) is LOST


@pytest.mark.parametrize("level", [0, 0xFFFFFF])
def test_a_stuck_line_is_no_sample(level):
    assert to_sample(level, level, level, level) is LOST


@pytest.mark.parametrize(
    ("diag", "words"),
    [
        (0, []),
        (0x001E20, ["LED1) is open", "LED2) is open", "photodiode (DB9 pins 5 and 9) is open"]),
        (0x000900, ["an LED is shorted"]),
        (0x000880, ["TXP (DB9 pin 2) is shorted to ground"]),
        (0x001008, ["INN (DB9 pin 5) is shorted to ground"]),
        (0x001001, ["INP (DB9 pin 9) is shorted to an LED wire"]),
        (0x001000, ["photodiode side has a fault"]),
    ],
)
def test_diagnostics_in_words(diag, words):
    assert all(fault.endswith(end) for fault, end in zip(probe_faults(diag), words, strict=True))
