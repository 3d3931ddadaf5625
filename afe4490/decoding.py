"""The registers in words, for an engineer's eyes."""

from collections.abc import Mapping
from typing import NamedTuple

from afe4490 import registers
from afe4490.gain import CF_WEIGHTS_PF, RF_CODES, STEP_MA
from afe4490.timing import CLOCK_HZ


class DecodedRegister(NamedTuple):
    address: int
    name: str
    value: int
    meaning: str


_WINDOWS = (
    *("LED2 sample", "LED2 lit", "ambient 2 sample", "LED1 sample", "LED1 lit", "ambient 1 sample"),
    *("LED2 conversion", "ambient 2 conversion", "LED1 conversion", "ambient 1 conversion"),
    *(f"ADC reset {number}" for number in range(4)),
)
"""Registers 0x01 to 0x1C are the starts and ends of these."""


def decode(values: Mapping[int, int], swap_leds: bool = False) -> list[DecodedRegister]:
    """The settings first, and then the timers."""
    found = [DecodedRegister(address, *_named(address, value, swap_leds)) for address, value in sorted(values.items())]
    return sorted(found, key=lambda each: each.address < registers.PRPCOUNT)


def _named(address: int, value: int, swap_leds: bool) -> tuple[str, int, str]:
    match address:
        case registers.PRPCOUNT:
            return "PRPCOUNT", value, f"{CLOCK_HZ / (value + 1):g} Hz"
        case registers.CONTROL1:
            return "CONTROL1", value, f"TIMEREN {value >> 8 & 1}, {(value & 0xFF) + 1} averages"
        case registers.TIAGAIN:
            return "TIAGAIN", value, f"ENSEPGAIN {value >> 15 & 1}"
        case registers.TIA_AMB_GAIN:
            return "TIA_AMB_GAIN", value, _amplifier(value)
        case registers.LEDCNTRL:
            first, second = ((value >> shift & 0xFF) * STEP_MA for shift in (8, 0))
            return "LEDCNTRL", value, f"LED1 {first:.2f} mA, LED2 {second:.2f} mA"
        case registers.CONTROL2:
            return "CONTROL2", value, f"TX_REF {value >> 17 & 3}, EN_SLOW_DIAG {value >> 8 & 1}"
        case registers.DIAG:
            return "DIAG", value, "; ".join(registers.probe_faults(value, swap_leds)) or "no fault"
    if address <= 2 * len(_WINDOWS):
        return (
            f"{_WINDOWS[(address - 1) // 2]}, {'start' if address % 2 else 'end'}",
            value,
            f"{value / CLOCK_HZ * 1e6:g} µs",
        )
    return "result", value, f"{registers.to_code(value)} codes"


def _amplifier(value: int) -> str:
    rf = next((f"{ohm // 1000} kΩ" for ohm, code in RF_CODES.items() if code == value & 7), "open")
    cf_pf = 5 + sum(weight for bit, weight in enumerate(CF_WEIGHTS_PF) if value >> 3 + bit & 1)
    gain = ("1", "1.5", "2", "3", "4", "?", "?", "?")[value >> 8 & 7]
    stage2 = f"gain {gain}, cancelling {value >> 16 & 0xF} µA" if value & registers.STAGE2EN else "bypassed"
    return f"Rf {rf}, Cf {cf_pf} pF, second stage {stage2}"
