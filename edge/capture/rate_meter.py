"""A stream's real sample rate, from when its blocks arrived.

A sample can arrive late but never early. So on a plot of arrival time against sample count the truth is the line
that the points rest on, an edge of their lower convex hull, and USB bursts or a busy host cannot bend it. By the same
argument a delay passes once the backlog is read, while samples that were lost make every later one look late for good.
"""

import bisect
import math

import numpy as np

from afe4490.source import Block

_STEP_BLOCKS = 10
_FEWEST_STEPS = 5


class RateMeter:
    def __init__(self) -> None:
        self.count = 0
        self._points: list[tuple[int, float]] = []
        self._hull: list[tuple[int, float]] = []

    def add(self, block: Block) -> None:
        if not len(block.infrared):
            return
        self.count += len(block.infrared)
        index, time_s = point = self.count - 1, block.time_s
        hull = self._hull
        while len(hull) > 1:
            (first, first_s), (second, second_s) = hull[-2:]
            if (second_s - first_s) * (index - first) < (time_s - first_s) * (second - first):
                break
            hull.pop()
        hull.append(point)
        self._points.append(point)

    @property
    def rate_hz(self) -> float:
        """NaN until two blocks have come at different times."""
        return 1 / self._line()[1]

    @property
    def start_s(self) -> float:
        """The time at which the first sample was taken."""
        return self._line()[0]

    def hidden_gap_s(self) -> float:
        """The longest stretch that went missing at once, as far as timing shows. The last 2 s cannot be judged yet."""
        steps = len(self._points) // _STEP_BLOCKS
        if steps < _FEWEST_STEPS:
            return 0.0
        points = np.array(self._points[: steps * _STEP_BLOCKS]).reshape(steps, _STEP_BLOCKS, 2)
        indices, times_s = points[..., 0], points[..., 1]
        period_s = 1 / self.rate_hz
        for _ in range(2):
            # A gap tilts the hull, but not the median of the slopes between each second's most punctual blocks.
            punctual = np.arange(steps), (times_s - indices * period_s).argmin(axis=1)
            period_s = float(np.median(np.diff(times_s[punctual]) / np.diff(indices[punctual])))
        lasting_s = np.minimum.accumulate((times_s - indices * period_s).min(axis=1)[::-1])[::-1]
        # A gap inside a step shows partly in that step and partly in the next.
        return float((lasting_s[2:-1] - lasting_s[:-3]).max())

    def _line(self) -> tuple[float, float]:
        if len(self._hull) < 2:
            return math.nan, math.nan
        after = min(max(bisect.bisect(self._hull, (self.count // 2, 0.0)), 1), len(self._hull) - 1)
        (first, first_s), (second, second_s) = self._hull[after - 1 : after + 1]
        period_s = (second_s - first_s) / (second - first)
        return first_s - first * period_s, period_s if period_s > 0 else math.nan
