"""What the last half second of light says: is a finger there, and does the gain suit it?"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from afe4490.gain import MOST_ROOM_NA, STEP_MA, Gain, choose
from afe4490.registers import SATURATED, VOLTS_PER_CODE
from afe4490.source import Block, Traits

_WINDOW_BLOCKS = 5
_DARK_NA_PER_MA = 0.1
# Above this share of an empty clip's limit, light has to pulse before it counts as a finger.
_DOUBTFUL_SHARE = 0.25
_STEADY_SHARE = 3e-4
# The mean of a block keeps a fifth of the noise and less of mains flicker, but nearly all of a pulse.
_MOST_NOISE_LEFT = 0.5
_AMBIENT_LIMIT = SATURATED / 2
_COMFORTABLE_V = (0.35, 0.85)


@dataclass(frozen=True)
class Light:
    """Mean levels in ADC codes."""

    infrared: float
    red: float | None
    ambient: float
    spread: float
    """The infrared's standard deviation."""
    slow_spread: float
    """That of its blocks' means."""
    saturated_share: float
    flicker: float = 0.0
    """How far the ambient samples swing from their mean, if they swing as a sine does."""

    @property
    def comfortable(self) -> bool:
        """Whether the raw sample has room to move both ways."""
        return _COMFORTABLE_V[0] <= (self.infrared + self.ambient) * VOLTS_PER_CODE <= _COMFORTABLE_V[1]

    def dazzled(self, gain: Gain | None) -> bool:
        """Whether room light clips the samples, so that only a lower gain can tell what is in the clip."""
        if gain is None or self.saturated_share <= 0.5 or abs(self.ambient) <= _AMBIENT_LIMIT:
            return False
        return gain.room_na(self.ambient) <= MOST_ROOM_NA

    def problem(self, gain: Gain | None, traits: Traits, finger_seen: bool = False) -> str | None:
        """Name what is wrong, if anything: `no_finger`, `too_bright`, `no_light`, `flat_signal` or `unsteady`.

        A board that sets its own has no `gain`.
        """
        if self.dazzled(gain):
            return "unsteady"
        if gain and gain.room_na(self.ambient) > MOST_ROOM_NA:
            return "too_bright"
        if self.saturated_share > 0.5:
            return "too_bright" if self.flicker > _AMBIENT_LIMIT else "no_finger"
        if gain is None:
            return None if self.spread else "flat_signal"
        na_per_ma = gain.nanoamps(self.infrared) / gain.infrared_ma
        if na_per_ma < _DARK_NA_PER_MA:
            return "no_light"
        pulses = self.slow_spread > max(_STEADY_SHARE * self.infrared, _MOST_NOISE_LEFT * self.spread)
        limit = traits.empty_na_per_ma * (1 if pulses or finger_seen else _DOUBTFUL_SHARE)
        return "no_finger" if na_per_ma > limit else None

    def better_gain(self, gain: Gain, limit_ma: float) -> Gain | None:
        """Suggest a gain that suits this finger, or None when `gain` is already about the best."""
        best = choose(gain, self.infrared, self.red, self.ambient, limit_ma, self.flicker)
        pairs = ((best.infrared_ma, gain.infrared_ma), (best.red_ma, gain.red_ma))
        close = all(math.isclose(new, old, rel_tol=0.1, abs_tol=STEP_MA) for new, old in pairs)
        same_amplifier = replace(best, infrared_ma=gain.infrared_ma, red_ma=gain.red_ma) == gain
        return None if close and same_amplifier and bool(gain.red_ma) == bool(best.red_ma) else best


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
        ambient_square = 0.0 if block.ambient is None else np.nansum(np.square(block.ambient[good]))
        self._sums.append((len(infrared), infrared.sum(), red, ambient, square, block.saturated, ambient_square))
        if len(self._sums) < _WINDOW_BLOCKS:
            return None
        count, *totals = map(sum, zip(*self._sums, strict=True))
        level, red, ambient, square, saturated, ambient_square = (float(total / count) for total in totals)
        slow_square = sum(total * total / samples for samples, total, *_ in self._sums) / count
        spread, slow_spread = (math.sqrt(max(each - level * level, 0)) for each in (square, slow_square))
        flicker = math.sqrt(2 * max(ambient_square - ambient * ambient, 0))
        return Light(level, None if block.red is None else red, ambient, spread, slow_spread, saturated, flicker)
