"""The 29 timer registers for a sample rate.

A 4 MHz counter divides each period into quarters, which sample ambient 2, LED1, ambient 1 and LED2 in that order.
Each sample is converted in the quarter after it, following a short ADC reset. The chip checks none of this: it
accepts overlapping windows and returns plausible nonsense.
"""

from afe4490.errors import BadSettingError
from afe4490.registers import PRPCOUNT

CLOCK_HZ = 4_000_000
RATE_HZ = 250.0
"""The rate at which every link that can program the chip runs it."""
PERIOD_NS = round(1e9 / RATE_HZ)
WINDOW_NS = PERIOD_NS * 3 // 4
"""How long after ADC_RDY the infrared sample is overwritten."""

_SHORTEST_SAMPLE = 200
_CONVERSION = 200
_MOST_AVERAGES = 16
_LOWEST_HZ = 62.5
# The counter allows 5000 Hz, but there a quarter no longer holds the shortest sample window and its guard count.
_HIGHEST_HZ = CLOCK_HZ / (4 * (_SHORTEST_SAMPLE + 2))


def period_counts(rate_hz: float) -> int:
    if not _LOWEST_HZ <= rate_hz <= _HIGHEST_HZ:
        raise BadSettingError(
            "bad_rate", f"The AFE4490 cannot sample at {rate_hz:g} Hz; choose {_LOWEST_HZ} to {int(_HIGHEST_HZ)} Hz."
        )
    return round(CLOCK_HZ / rate_hz)


def timers(rate_hz: float, settle_counts: int = 80, reset_counts: int = 6) -> dict[int, int]:
    """Values by address, for LEDs lit a quarter of the time. At high rates the settling delay gives way."""
    period = period_counts(rate_hz)
    quarter = period // 4
    settle = min(settle_counts, quarter - 1 - _SHORTEST_SAMPLE)

    def sample(index: int) -> tuple[int, int]:
        return index * quarter + settle, (index + 1) * quarter - 2

    def lit(index: int) -> tuple[int, int]:
        return index * quarter, (index + 1) * quarter - 1

    windows = [sample(3), lit(3), sample(0), sample(1), lit(1), sample(2)]
    windows += [(index * quarter + reset_counts, (index + 1) * quarter - 1) for index in range(4)]
    windows += [(index * quarter, index * quarter + reset_counts - 1) for index in range(4)]
    edges = [edge for window in windows for edge in window]
    return {**dict(enumerate(edges, start=1)), PRPCOUNT: period - 1}


def swap_leds(values: dict[int, int]) -> dict[int, int]:
    """The same timers with each LED lit in the other's quarter, so that LED2's light lands in LED1's registers."""
    return values | {0x03: values[0x09], 0x04: values[0x0A], 0x09: values[0x03], 0x0A: values[0x04]}


def averages(rate_hz: float) -> int:
    """The most conversions that fit a quarter period, by the stricter of the datasheet's two rules."""
    return max(1, min(_MOST_AVERAGES, period_counts(rate_hz) // 4 // _CONVERSION - 1))
