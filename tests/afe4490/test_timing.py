import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from afe4490.errors import BadSettingError
from afe4490.timing import averages, timers

# Start and end of each window in address order, then PRPCOUNT.
DATASHEET_500_HZ = """6050 7998 6000 7999 50 1998 2050 3998 2000 3999 4050 5998 4 1999 2004 3999 4004 5999 6004 7999
    0 3 2000 2003 4000 4003 6000 6003 7999"""
EVM_500_HZ = """6080 7998 6000 7999 80 1998 2080 3998 2000 3999 4080 5998 6 1999 2006 3999 4006 5999 6006 7999
    0 5 2000 2005 4000 4005 6000 6005 7999"""
OURS_250_HZ = """12080 15998 12000 15999 80 3998 4080 7998 4000 7999 8080 11998 6 3999 4006 7999 8006 11999 12006 15999
    0 5 4000 4005 8000 8005 12000 12005 15999"""


@pytest.mark.parametrize(
    ("arguments", "table"), [((500, 50, 4), DATASHEET_500_HZ), ((500,), EVM_500_HZ), ((250,), OURS_250_HZ)]
)
def test_the_known_tables(arguments, table):
    assert timers(*arguments) == dict(enumerate(map(int, table.split()), start=1))


@given(st.floats(62.5, 4950))
@example(62.5)
@example(4950)
def test_the_datasheets_rules_hold_at_any_rate(rate_hz):
    table = timers(rate_hz)
    period = table[0x1D] + 1

    def windows(*addresses):
        return [range(table[address], table[address + 1] + 1) for address in addresses]

    assert 800 <= table[0x1D] <= 64_000
    assert abs(4e6 / rate_hz - period) <= 0.5
    assert all(0 <= count < period for count in table.values())
    samples = windows(0x05, 0x07, 0x0B, 0x01)
    conversions, resets = windows(0x0D, 0x0F, 0x11, 0x13), windows(0x15, 0x17, 0x19, 0x1B)
    assert all(len(sample) >= 200 for sample in samples)
    for group in (samples, conversions):
        assert all(group[index].stop <= group[index + 1].start for index in range(3))
    for reset, conversion, sample in zip(resets, conversions, [None, *samples[:3]], strict=True):
        assert conversion.start == reset.stop
        assert len(reset) >= 6
        assert sample is None or sample.stop <= reset.start
        assert averages(rate_hz) == 1 or averages(rate_hz) * 200 <= len(conversion)
    for lit, sample in zip(windows(0x09, 0x03), samples[1::2], strict=True):
        assert len(lit) <= period / 4
        assert lit.start < sample.start < sample.stop <= lit.stop
        assert all(dark.stop <= lit.start or lit.stop <= dark.start for dark in samples[::2])


def test_averages_follow_the_stricter_rule():
    assert (averages(250), averages(500)) == (16, 9)


@pytest.mark.parametrize("rate_hz", [62.4, 5001, 0, -250, float("nan"), float("inf")])
def test_other_rates_are_refused(rate_hz):
    with pytest.raises(BadSettingError, match=r"62\.5 to 4950"):
        timers(rate_hz)
