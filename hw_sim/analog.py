"""The chip's analog side: from register values and light to the four conversions of a period.

It is written from the datasheet's facts and shares no table with the driver, so that one mistake cannot pass both.
Like the chip, it accepts any timer values: what it samples is whatever is lit during each window.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats
from hw_sim.probe import Probe
from hw_sim.quirks import Quirks

CEILING = 2_096_921
FLOOR = -2_096_919

_COUNT_S = 250e-9
_CODES_PER_VOLT = 2**21 / 1.2
_RF_OHM = (500e3, 250e3, 100e3, 50e3, 25e3, 10e3, 1e6, 1e9)
_STAGE2_GAIN = (1, 1.5, 2, 3, 4, 0, 0, 0)
_CF_BIT_PF = (5, 5 * 3, 25, 50, 150)
_FULL_SCALE_MA = (150, 100, 200, 150)
_RANGE_SHARE = (1, 0.5, 1, 0)
_GLOW_MA = 0.05
_OFFSET_A = -3.2e-9
_NOISE_A = 60e-12
_NOISE_V = 60e-6
_WARM_UP_TAU_S = 0.2

# LED2, ambient 2, LED1, ambient 1: the addresses of each one's sample window, conversion, and the ADC reset before it.
_PHASES = ((0x01, 0x0D, 0x15), (0x05, 0x0F, 0x17), (0x07, 0x11, 0x19), (0x0B, 0x13, 0x1B))
_LED1_LIT, _LED2_LIT = 0x09, 0x03


def led_currents_ma(registers: Sequence[int], quirks: Quirks) -> tuple[float, float]:
    """LED1 and LED2 while they are lit."""
    control, leds = registers[0x23], registers[0x22]
    if quirks.chip == "afe4400":
        full_scale = 0.0 if leds >> 17 & 1 else 50.0
    else:
        full_scale = _FULL_SCALE_MA[control >> 17 & 3] * _RANGE_SHARE[leds >> 16 & 3]
    if control & 0b101 or not full_scale:
        return 0.0, 0.0
    return (leds >> 8 & 0xFF) / 256 * full_scale or _GLOW_MA, (leds & 0xFF) / 256 * full_scale or _GLOW_MA


class FrontEnd:
    def __init__(self, probe: Probe, quirks: Quirks, seed: int) -> None:
        self._probe = probe
        self._quirks = quirks
        self._random = np.random.default_rng([seed, 2])
        self.reference_since_s = 0.0
        """When the references last began to charge."""

    def convert(self, registers: Sequence[int], edges_s: Floats, held_v: Floats | None) -> Floats:
        """Volts at the ADC, one row per phase, for the periods that these ADC_RDY edges announce.

        `held_v` is what the four filters held when a setting changed; they take a few periods to let go of it.
        """
        volts = np.array([self._phase(registers, phase, edges_s) for phase in range(4)])
        if held_v is not None:
            corner_s = 200e-6 if registers[0x21] >> 15 & 1 else 400e-6
            kept = [math.exp(-_length(registers, sample) * _COUNT_S / corner_s) for sample, _, _ in _PHASES]
            volts += (held_v - volts[:, 0])[:, None] * np.array(kept)[:, None] ** np.arange(1, len(edges_s) + 1)
        for phase, (_, _, reset) in enumerate(_PHASES):
            counts = _length(registers, reset)
            if counts < 6:
                volts[phase] += volts[phase - 1] * (1e-3 if counts else 0.5)
        return volts

    def words(self, volts: Floats) -> NDArray[np.int64]:
        """The six result registers, one row per period."""
        raw = np.clip(np.rint(volts * _CODES_PER_VOLT), FLOOR, CEILING).astype(np.int64)
        differences = raw[0::2] - raw[1::2]
        if not self._quirks.difference_wraps:
            differences = np.clip(differences, -(2**21), 2**21 - 1)
        words = np.vstack([raw, differences]).T & 0x3FFFFF
        if self._quirks.top_bits == "sign":
            words |= (words >> 21) * 0xC00000
        elif self._quirks.top_bits == "random":
            words |= self._random.integers(0, 4, words.shape) << 22
        return words

    def garbage(self, count: int) -> Floats:
        return self._random.uniform(-1.2, 1.2, (4, count))

    def _phase(self, registers: Sequence[int], phase: int, edges_s: Floats) -> Floats:
        sample, conversion, _ = _PHASES[phase]
        noise = self._random.standard_normal(len(edges_s))
        fitting = _length(registers, conversion) // 200
        wanted = 3 if self._quirks.chip == "afe4400" else min(registers[0x1E] & 0xFF, 15) + 1
        receiver_off = registers[0x23] & 0x8003
        if receiver_off or not fitting or not _length(registers, sample) or _overlap(registers, sample, conversion):
            return noise * _NOISE_V
        if wanted > fitting and self._quirks.excess_averages_corrupt:
            return noise * 0.3

        separate = phase >= 2 and registers[0x20] >> 15 & 1
        amplifier = registers[0x20 if separate else 0x21]
        rf_ohm = _RF_OHM[amplifier & 7]
        cf_pf = 5 + sum(weight for bit, weight in enumerate(_CF_BIT_PF) if amplifier >> (3 + bit) & 1)
        rise_s = min(rf_ohm, 1e6) * cf_pf * 1e-12 + 5e-6

        period_s = (registers[0x1D] + 1) * _COUNT_S
        periods_ago = 2 if registers[conversion] < registers[sample] else 1
        times_s = edges_s - periods_ago * period_s + (registers[sample] + registers[sample + 1]) / 2 * _COUNT_S
        led1_ma, led2_ma = led_currents_ma(registers, self._quirks)
        led1_ma *= _lit_share(registers, sample, _LED1_LIT, rise_s)
        led2_ma *= _lit_share(registers, sample, _LED2_LIT, rise_s)
        infrared_ma, red_ma = (led2_ma, led1_ma) if self._quirks.reversed_probe else (led1_ma, led2_ma)
        current_a = _OFFSET_A + 1e-9 * self._probe.photocurrent_na(times_s, infrared_ma, red_ma)
        volts = np.clip(2 * current_a * rf_ohm, -1.5, 1.5)
        if amplifier >> 14 & 1:
            volts = _STAGE2_GAIN[amplifier >> 8 & 7] * (volts - 0.2 * (registers[0x21] >> 16 & 0xF))
        volts *= min(1, _length(registers, sample) / 200)
        volts *= 1 - 0.3 * np.exp(-np.maximum(edges_s - self.reference_since_s, 0) / _WARM_UP_TAU_S)
        spread_v = math.hypot(2 * min(rf_ohm, 1e6) * _NOISE_A, _NOISE_V) / math.sqrt(min(wanted, fitting))
        return np.asarray(volts + spread_v * noise)


def _length(registers: Sequence[int], window: int) -> int:
    """A timing window's length, in counts. It never opens if the counter does not reach its edges."""
    start, end = registers[window], registers[window + 1]
    return end - start + 1 if start <= end <= registers[0x1D] else 0


def _overlap(registers: Sequence[int], one: int, other: int) -> int:
    if not (_length(registers, one) and _length(registers, other)):
        return 0
    return max(0, min(registers[one + 1], registers[other + 1]) - max(registers[one], registers[other]) + 1)


def _lit_share(registers: Sequence[int], sample: int, lit: int, rise_s: float) -> float:
    """How much of an LED's light a sample window holds, given that the amplifier takes time to follow it."""
    if not (shared := _overlap(registers, sample, lit)):
        return 0.0
    lit_for_s = (min(registers[sample + 1], registers[lit + 1]) - registers[lit] + 1) * _COUNT_S
    return shared / _length(registers, sample) * (1 - math.exp(-lit_for_s / rise_s))
