import pytest
from hypothesis import given
from hypothesis import strategies as st

from afe4490.errors import BadSettingError
from afe4490.gain import Gain, choose, watching

RF_BY_CODE = [500_000, 250_000, 100_000, 50_000, 25_000, 10_000, 1_000_000]


def test_infrared_is_the_upper_byte_in_256ths_of_50_ma():
    assert Gain(25, 12.5, 500_000).register_values()[0x22] == 0x018040
    assert Gain(50, 0, 500_000).register_values()[0x22] == 0x01FF00


@pytest.mark.parametrize(("code", "rf_ohm"), list(enumerate(RF_BY_CODE)))
def test_the_amplifier_is_set_in_0x21_and_settles_within_its_window(code, rf_ohm):
    value = Gain(1, 1, rf_ohm).register_values()[0x21]
    cf_pf = 5 + sum(pf for bit, pf in enumerate([5, 15, 25, 50, 150]) if value & 8 << bit)
    assert value & ~0xF8 == code
    assert rf_ohm * 1.07 * cf_pf * 1.2e-12 <= 98e-6


@given(st.floats(0.1, 4000), st.floats(0, 1499), st.floats(1, 50))
def test_the_choice_keeps_the_limit_and_never_saturates(na_per_ma, ambient_na, limit_ma):
    now = watching(limit_ma)
    codes_per_na = 2e-9 * now.rf_ohm * 2**21 / 1.2
    best = choose(now, na_per_ma * now.infrared_ma * codes_per_na, 0, ambient_na * codes_per_na, limit_ma)
    volts = 2e-9 * best.rf_ohm * (na_per_ma * best.infrared_ma + ambient_na)
    assert 0 < best.infrared_ma <= limit_ma
    assert best.red_ma <= limit_ma
    assert volts <= 0.61
    assert volts > 0.3 or best.infrared_ma > limit_ma - 0.2


@given(st.floats(0.1, 1500), st.floats(1500, 42_000), st.floats(1, 50))
def test_in_strong_room_light_neither_stage_is_overdriven(na_per_ma, ambient_na, limit_ma):
    now = watching(limit_ma, bright_room=True)
    codes_per_na = 2e-9 * now.rf_ohm * 2**21 / 1.2
    best = choose(now, na_per_ma * now.infrared_ma * codes_per_na, 0, ambient_na * codes_per_na, limit_ma)
    value = best.register_values()[0x21]
    gain, cancelled_v = ([1, 1.5, 2, 3, 4][value >> 8 & 7], 0.2 * (value >> 16)) if value >> 14 & 1 else (1, 0)
    for nanoamps in (ambient_na, ambient_na + na_per_ma * best.infrared_ma):
        first_stage_v = 2e-9 * RF_BY_CODE[value & 7] * nanoamps
        assert first_stage_v < 1
        assert abs(gain * (first_stage_v - cancelled_v)) < 1


def test_a_cancellation_that_could_hide_an_overdriven_first_stage_is_refused():
    with pytest.raises(BadSettingError, match="hide clipping"):
        Gain(1, 1, 10_000, cancel_ua=5, stage2_gain=1)


@pytest.mark.parametrize("values", [(51, 1, 500_000), (1, -1, 500_000), (float("nan"), 1, 500_000), (1, 1, 47_000)])
def test_settings_that_the_chip_lacks_are_refused(values):
    with pytest.raises(BadSettingError):
        Gain(*values)
