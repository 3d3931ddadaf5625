"""The invented rules by which glucose shapes a simulated pulse. None of them says anything about real people."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

VARIATION = {
    "heart_rate_bpm": (8.0, 4.0),
    "variability": (0.006, 0.003),
    "breaths_per_minute": (2.0, 1.0),
    "breathing_depth": (0.015, 0.01),
    "rise_s": (0.012, 0.005),
    "second_peak": (0.05, 0.03),
    "second_peak_delay_s": (0.012, 0.008),
    "run_off": (0.06, 0.03),
}
"""The deviations of each pulse property for reasons of its own: between people, and between one person's visits."""
OFF_DAY_SHARE = 0.1
"""On these visits (cold hands, a hurried walk) the pulse strays `OFF_DAY_STRAY` times as far as usual."""
OFF_DAY_STRAY = 2.5
DRAW_LIMIT = 2.5
"""Random draws are cut off at this many deviations, so that nobody is impossible."""


@dataclass(frozen=True)
class LinkKind:
    effects: Mapping[str, float]
    """What a response of 1 adds to each pulse property, at a link of 1."""
    response: Callable[[float], float] = float
    """From the excess of glucose over the person's usual level, in deviations between visits."""
    personal_signs: bool = False
    """Whether the effects are reversed in half of the people."""

    def link_for(self, correlation: float) -> float:
        """The link at which the best weighting of the pulse properties has this correlation with the response."""
        if not self.effects:
            return 0.0
        draws = np.linspace(-DRAW_LIMIT, DRAW_LIMIT, 501)
        shares = np.diff([0, *ndtr((draws[1:] + draws[:-1]) / 2), 1])
        signal = float(np.cov([self.response(each) for each in draws], aweights=shares, ddof=0))
        noise = float(shares @ draws**2) * (1 - OFF_DAY_SHARE + OFF_DAY_SHARE * OFF_DAY_STRAY**2)
        gain = sum((effect / VARIATION[name][1]) ** 2 for name, effect in self.effects.items())
        return correlation / math.sqrt((1 - correlation**2) * gain * signal / noise)


_SECOND_PEAK = {"second_peak": 0.1, "second_peak_delay_s": -0.02}

KINDS = {
    "second-peak": LinkKind(_SECOND_PEAK),
    "rise-time": LinkKind({"rise_s": 0.015}),
    "heart-rate": LinkKind({"heart_rate_bpm": 8.0}),
    "run-off": LinkKind({"run_off": 0.09}),
    "saturating": LinkKind(_SECOND_PEAK, lambda excess: math.tanh(2 * excess)),
    "highs-only": LinkKind(_SECOND_PEAK, lambda excess: max(excess, 0.0)),
    "personal-signs": LinkKind(_SECOND_PEAK, personal_signs=True),
    "none": LinkKind({}),
}
