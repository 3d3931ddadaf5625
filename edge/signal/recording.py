"""A stretch of evenly spaced samples, with what is known of how it was made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from edge.arrays import Floats

Polarity = Literal["light", "pulse"]


@dataclass(frozen=True, eq=False)
class Recording:
    """The infrared signal as it was recorded. Time is the sample count."""

    samples: Floats
    """From an AFE4490: the LED sample minus its ambient sample, in ADC codes."""
    rate_hz: float
    polarity: Polarity = "light"
    """`light` falls with each heartbeat, `pulse` rises."""
    red: Floats | None = None
    ambient: Floats | None = None
    full_scale: float | None = None
    """The code at which the ADC saturates, when the samples are known to be AFE4490 codes.

    The raw LED sample, `samples + ambient`, is what meets it.
    """
    gaps: tuple[tuple[int, int], ...] = ()
    """(first sample, count) of each run that was lost and filled in."""
    simulated: bool = False
    sensor: Mapping[str, float | int | str] = field(default_factory=dict)
    """The link and the settings that were held during the recording."""
    notes: tuple[str, ...] = ()
    """What was assumed or skipped on the way here, as sentences."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def lost(self) -> int:
        return sum(count for _, count in self.gaps)

    def halves(self) -> "Round":
        middle = len(self.samples) // 2
        return self._part(0, middle), self._part(middle, len(self.samples))

    def _part(self, start: int, end: int) -> "Recording":
        red, ambient = (None if each is None else each[start:end] for each in (self.red, self.ambient))
        spans = [(max(first, start), min(first + count, end)) for first, count in self.gaps]
        gaps = tuple((first - start, last - first) for first, last in spans if last > first)
        return replace(self, samples=self.samples[start:end], red=red, ambient=ambient, gaps=gaps)


Round = tuple[Recording, Recording]
"""Two consecutive replicates from one sitting."""
