"""LED currents and amplifier gain: what they are, how they are written, and how they are chosen for a finger.

The ADC sees 2 x photocurrent x Rf, and the photocurrent is ambient light plus the LED current times the share that
crosses the finger. So one unclipped reading at any setting gives that share, and the right setting follows from it
without a search. A bright LED with a small resistor is less noisy than the reverse, so the smallest resistor that
reaches the target within the probe's current limit is chosen.
"""

from dataclasses import dataclass

from afe4490 import registers
from afe4490.errors import BadSettingError

FULL_SCALE_MA = 50.0
"""With the 0.5 V reference, which a 3.3 V LED supply needs, and the lower LED range."""
STEP_MA = FULL_SCALE_MA / 256
HIGHEST_MA = 255 * STEP_MA
DEFAULT_LIMIT_MA = 20.0
TARGET_V = 0.6

_RF_CODES = {10_000: 5, 25_000: 4, 50_000: 3, 100_000: 2, 250_000: 1, 500_000: 0, 1_000_000: 6}
_CF_WEIGHTS_PF = (5, 15, 25, 50, 150)
# A tenth of the 250 Hz sample window, less the tolerances of resistor and capacitor.
_LONGEST_RC_S = 98e-6 / (1.07 * 1.2)
_MOST_AMBIENT_V = 0.3


@dataclass(frozen=True)
class Gain:
    """The currents are rounded down to the chip's steps of 0.195 mA, so a limit is never passed."""

    infrared_ma: float
    red_ma: float
    rf_ohm: int

    def __post_init__(self) -> None:
        if self.rf_ohm not in _RF_CODES:
            choices = ", ".join(map(str, _RF_CODES))
            raise BadSettingError("bad_gain", f"There is no {self.rf_ohm} ohm feedback resistor; choose {choices}.")
        for name in ("infrared_ma", "red_ma"):
            current_ma = getattr(self, name)
            if not 0 <= current_ma <= FULL_SCALE_MA:
                raise BadSettingError("bad_gain", f"An LED cannot take {current_ma:g} mA; choose 0 to 50 mA.")
            object.__setattr__(self, name, min(current_ma // STEP_MA * STEP_MA, HIGHEST_MA))

    def register_values(self) -> dict[int, int]:
        """Both LEDs share the amplifier settings in TIA_AMB_GAIN, as ENSEPGAIN stays 0."""
        capacitors_pf = {
            field: 5 + sum(weight for bit, weight in enumerate(_CF_WEIGHTS_PF) if field >> bit & 1)
            for field in range(32)
        }
        fitting = [field for field, size in capacitors_pf.items() if size * 1e-12 * self.rf_ohm <= _LONGEST_RC_S]
        capacitor = max(fitting, key=capacitors_pf.__getitem__)
        currents = round(self.infrared_ma / STEP_MA) << 8 | round(self.red_ma / STEP_MA)
        return {
            registers.TIA_AMB_GAIN: capacitor << 3 | _RF_CODES[self.rf_ohm],
            registers.LEDCNTRL: registers.LED_RANGE_HALF | currents,
        }

    def nanoamps(self, code: float) -> float:
        """The photocurrent that gives this code."""
        return code * registers.VOLTS_PER_CODE / (2 * self.rf_ohm) * 1e9


def watching(limit_ma: float) -> Gain:
    """Just enough to tell a finger from an empty clip: dim infrared, no red."""
    return Gain(min(2.0, limit_ma), 0.0, 100_000)


def choose(now: Gain, infrared: float, red: float, ambient: float, limit_ma: float) -> Gain:
    """The gain that puts both LEDs' raw samples near 0.6 V, from unclipped levels in codes taken at `now`.

    An LED that was off is taken to cross the finger as well as the infrared does.
    """
    infrared_share = max(now.nanoamps(infrared) / now.infrared_ma, 1e-3)
    red_share = max(now.nanoamps(red) / now.red_ma, 1e-3) if now.red_ma else infrared_share
    ambient_na = max(now.nanoamps(ambient), 0.0)

    def needed_ma(share: float, rf_ohm: int) -> float:
        return (TARGET_V / (2 * rf_ohm) * 1e9 - ambient_na) / share

    allowed = [rf for rf in _RF_CODES if 2 * rf * ambient_na * 1e-9 <= _MOST_AMBIENT_V] or [min(_RF_CODES)]
    rf_ohm = next((rf for rf in allowed if needed_ma(infrared_share, rf) <= limit_ma), allowed[-1])
    infrared_ma, red_ma = (
        min(max(needed_ma(share, rf_ohm), STEP_MA), limit_ma) for share in (infrared_share, red_share)
    )
    return Gain(infrared_ma, red_ma, rf_ohm)
