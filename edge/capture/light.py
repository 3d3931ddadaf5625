"""What the last half second of light says: is a finger there, and does the gain suit it?"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from afe4490.gain import STEP_MA, Gain, choose
from afe4490.registers import SATURATED, VOLTS_PER_CODE
from afe4490.source import Block

_WINDOW_BLOCKS = 5
_DARK_NA_PER_MA = 0.1
# Few fingers pass more than this. Above it, only light that also varies counts as a finger.
_BRIGHT_NA_PER_MA = 500.0
_STEADY_SHARE = 3e-4
_AMBIENT_LIMIT = SATURATED / 2
_COMFORTABLE_V = (0.35, 0.85)


@dataclass(frozen=True)
class Light:
    """Mean levels in ADC codes."""

    infrared: float
    red: float
    ambient: float
    spread: float
    """The infrared's standard deviation."""
    saturated_share: float

    @property
    def comfortable(self) -> bool:
        """Whether the raw sample has room to move both ways."""
        return _COMFORTABLE_V[0] <= (self.infrared + self.ambient) * VOLTS_PER_CODE <= _COMFORTABLE_V[1]

    def problem(self, gain: Gain | None) -> str | None:
        """`no_finger`, `too_bright`, `no_light`, `flat_signal` or nothing. A board that sets its own has no `gain`."""
        if self.saturated_share > 0.5:
            return "too_bright" if self.ambient > _AMBIENT_LIMIT else "no_finger"
        if gain is None:
            return None if self.spread else "flat_signal"
        na_per_ma = gain.nanoamps(self.infrared) / gain.infrared_ma
        if na_per_ma < _DARK_NA_PER_MA:
            return "no_light"
        if na_per_ma > _BRIGHT_NA_PER_MA and self.spread < _STEADY_SHARE * self.infrared:
            return "no_finger"
        return None

    def better_gain(self, gain: Gain, limit_ma: float) -> Gain | None:
        """None when `gain` is already about the best there is."""
        best = choose(gain, self.infrared, self.red, self.ambient, limit_ma)
        pairs = ((best.infrared_ma, gain.infrared_ma), (best.red_ma, gain.red_ma))
        close = all(math.isclose(new, old, rel_tol=0.1, abs_tol=STEP_MA) for new, old in pairs)
        return None if close and gain.red_ma and best.rf_ohm == gain.rf_ohm else best


class LightMeter:
    def __init__(self) -> None:
        self._sums: deque[tuple[float, ...]] = deque(maxlen=_WINDOW_BLOCKS)

    def add(self, block: Block) -> Light | None:
        """The light over the last few blocks, once there are enough. A block with no good sample says nothing."""
        good = ~np.isnan(block.infrared)
        infrared = block.infrared[good]
        if not len(infrared):
            return None
        red, ambient = (0.0 if codes is None else np.nansum(codes[good]) for codes in (block.red, block.ambient))
        square = np.square(infrared).sum()
        self._sums.append((len(infrared), infrared.sum(), red, ambient, square, block.saturated))
        if len(self._sums) < _WINDOW_BLOCKS:
            return None
        count, *totals = map(sum, zip(*self._sums, strict=True))
        level, red, ambient, square, saturated = (float(total / count) for total in totals)
        return Light(level, red, ambient, math.sqrt(max(square - level * level, 0)), saturated)
