"""What a beat detector returns, and the published Bigger-Fall-Side detector."""

from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats, Indices
from edge.signal.filters import RATE_HZ

_REFERENCE_RANK_PER_MINUTE = 21
_BAND = (0.25, 4.0)


@dataclass(frozen=True, eq=False)
class Beats:
    """Positions at 250 Hz. Each beat rises from its valley to its peak, before the next beat's valley."""

    valleys: Indices
    peaks: Indices

    def __len__(self) -> int:
        return len(self.peaks)


def rises(wave: Floats) -> Beats:
    """Every local minimum, with the local maximum that follows it."""
    rising = wave[1:] > wave[:-1]
    turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
    turns = turns[int(rising[0]) :]
    return Beats(turns[:-1:2], turns[1::2])


def bigger_fall_side(wave: Floats) -> Beats:
    """The rule of Lu et al. (2022) with their program's numbers, on the standardised wave.

    Their reference is the 21st largest rise of a minute, so the rank is scaled for other lengths.
    """
    steps = rises(wave)
    if not len(steps):
        return steps
    low, high = wave[steps.valleys], wave[steps.peaks]
    sizes = high - low
    rank = round(_REFERENCE_RANK_PER_MINUTE * len(wave) / (60 * RATE_HZ))
    reference = np.sort(sizes)[-min(max(rank, 1), len(sizes))]
    chosen = (sizes >= _BAND[0] * reference) & (sizes <= _BAND[1] * reference) & (low < 0) & (high > 0)
    return Beats(steps.valleys[chosen], steps.peaks[chosen])
