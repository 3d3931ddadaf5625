"""One replicate in the making: blocks go in, and an exact number of samples at 250 Hz comes out."""

import math
from collections.abc import Mapping

import numpy as np

from afe4490.registers import SATURATED
from afe4490.source import Block, Traits
from afe4490.timing import RATE_HZ
from edge.arrays import Floats
from edge.capture.gap_filling import bridge, resample, runs, spoiled_samples
from edge.capture.progress import WARNINGS
from edge.capture.rate_meter import RateMeter
from edge.signal.recording import Recording

LONGEST_GAP_S = 0.04
MOST_LOST_SHARE = 0.01

# A rate counts as 250 Hz within this share, plus what the host's timing cannot resolve over a short recording.
_RATE_TOLERANCE = 0.002
_TIMING_ERROR_S = 0.02
_HIDDEN_GAP_S = 0.05
_BLOCKS_BETWEEN_CHECKS = 10


class SampleBuffer:
    """Collects one replicate's samples.

    `expected_hz` serves to judge gaps until the buffer has measured the rate for itself.
    """

    def __init__(self, traits: Traits, seconds: float, expected_hz: float) -> None:
        self._traits = traits
        self._wanted = round(seconds * RATE_HZ)
        self._expected_hz = expected_hz
        self._blocks: list[Block] = []
        self._pace = RateMeter()
        self._lost = self._run = self._longest_run = 0
        self._next_check = _BLOCKS_BETWEEN_CHECKS

    def add(self, block: Block) -> None:
        if not len(block.infrared):
            return
        self._blocks.append(block)
        self._pace.add(block)
        if not block.lost:
            self._run = 0
            return
        for missing in np.isnan(block.infrared).tolist():
            self._run = self._run + 1 if missing else 0
            self._lost += missing
            self._longest_run = max(self._longest_run, self._run)

    @property
    def rate_hz(self) -> float:
        """The rate at which the samples are taken to have come."""
        measured_hz, so_far_s = self._pace.rate_hz, self._pace.count / self._expected_hz
        if math.isnan(measured_hz) or so_far_s < 1:
            return self._expected_hz
        tolerance = _RATE_TOLERANCE + _TIMING_ERROR_S / so_far_s
        return RATE_HZ if abs(measured_hz / RATE_HZ - 1) <= tolerance else measured_hz

    @property
    def recorded_s(self) -> float:
        return min(self._pace.count / self.rate_hz, self._wanted / RATE_HZ)

    @property
    def start_s(self) -> float:
        return self._blocks[0].time_s if math.isnan(self._pace.start_s) else self._pace.start_s

    @property
    def full(self) -> bool:
        return self._pace.count >= self._needed

    def spoiled(self) -> bool:
        """Whether more is missing than may be bridged."""
        lost, longest_run = self._lost, self._longest_run
        if self.full and not self._traits.checks_values:
            missing = np.isnan(self._channels()[0])
            lost, longest_run = int(missing.sum()), max((count for _, count in runs(missing)), default=0)
        if longest_run > round(LONGEST_GAP_S * self._expected_hz) or lost > MOST_LOST_SHARE * self._needed:
            return True
        if self._traits.counts_losses or not (self.full or len(self._blocks) >= self._next_check):
            return False
        # Each check reads the whole buffer, so they thin out on a long one.
        self._next_check = len(self._blocks) + max(_BLOCKS_BETWEEN_CHECKS, len(self._blocks) // 60)
        return self._pace.hidden_gap_s() > _HIDDEN_GAP_S

    def surplus(self) -> Block:
        """What the last block holds beyond this replicate."""
        last = self._blocks[-1]
        first = max(len(last.infrared) - (self._pace.count - self._needed), 0)
        red, ambient = (None if codes is None else codes[first:] for codes in (last.red, last.ambient))
        return Block(last.infrared[first:], red, ambient, last.time_s)

    def recording(self, sensor: Mapping[str, float | int | str]) -> Recording:
        """All of it once it is full, and before that what there is."""
        rate_hz, traits = self.rate_hz, self._traits
        channels = self._channels()
        missing = np.isnan(channels[0])
        channels = [bridge(codes) for codes in channels]
        count = min(self._wanted, math.floor(len(missing) * RATE_HZ / rate_hz + 1e-6))
        facts = dict(sensor)
        if not math.isnan(self._pace.rate_hz):
            facts["measured_rate_hz"] = round(self._pace.rate_hz, 3)
        notes = [traits.doubt] if traits.doubt else []
        if traits.red_led_open:
            notes.append(WARNINGS["red_led_open"])
        if rate_hz != RATE_HZ:
            channels = [resample(codes, rate_hz, RATE_HZ, count) for codes in channels]
            # A new sample counts as lost when it lies in the time of a lost one, or is the nearest to it.
            nearest = np.rint(np.flatnonzero(missing) * RATE_HZ / rate_hz).astype(np.intp)
            missing = missing[np.minimum(np.rint(np.arange(count) * rate_hz / RATE_HZ), len(missing) - 1).astype(int)]
            missing[nearest[nearest < count]] = True
            facts["resampled_from_hz"] = round(rate_hz, 3)
            notes.append(f"The board sent {rate_hz:.2f} samples a second, which were resampled to {RATE_HZ:g} Hz.")
        if not traits.counts_losses:
            notes.append(f"The {traits.link} link has no counter, so a whole packet that was lost is not counted.")
        first = self._blocks[0]
        return Recording(
            channels[0],
            RATE_HZ,
            traits.polarity,
            red=None if first.red is None else channels[1],
            ambient=None if first.ambient is None else channels[-1],
            full_scale=SATURATED if traits.polarity == "light" else None,
            gaps=runs(missing),
            simulated=traits.simulated,
            sensor=facts,
            notes=tuple(notes),
        )

    @property
    def _needed(self) -> int:
        return math.ceil(self._wanted * self.rate_hz / RATE_HZ)

    def _channels(self) -> list[Floats]:
        """Infrared, then whichever of red and ambient the link has."""
        columns = zip(*((block.infrared, block.red, block.ambient) for block in self._blocks), strict=True)
        channels = [np.concatenate(parts)[: self._needed] for parts in columns if parts[0] is not None]
        if not self._traits.checks_values:
            damaged = np.any([spoiled_samples(codes, self._traits.polarity == "light") for codes in channels], axis=0)
            for codes in channels:
                codes[damaged] = np.nan
        return channels
