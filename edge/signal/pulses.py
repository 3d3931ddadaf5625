"""The one preprocessing that the device, training and evaluation share."""

from dataclasses import dataclass, field

import numpy as np

from edge.arrays import Flags, Floats, Floats32, Indices
from edge.errors import InputError
from edge.signal import filters
from edge.signal.beats import Beats, bigger_fall_side
from edge.signal.features import BEAT_FEATURES, model_inputs, no_inputs, window_beats
from edge.signal.quality import GOOD_SHARE_NEEDED, Judgement, causes, judge
from edge.signal.recording import Recording
from edge.signal.robust import median
from edge.signal.trace import Trace, trace, untraceable, upright
from edge.signal.verdict import Quality

DEFAULT_DETECTOR = "upstroke"
PUBLISHED_DETECTOR = "bigger-fall-side"
DETECTORS = (DEFAULT_DETECTOR, PUBLISHED_DETECTOR)
_SHORTEST_S = 8
_FEWEST_WINDOWS = 2


@dataclass(frozen=True, eq=False)
class Pulses:
    """A recording's beats, the verdict on it and, if it is usable, the models' inputs."""

    peaks_s: Floats
    valleys_s: Floats
    """The valley before each peak."""
    good: Flags
    """Whether each beat lies outside the bad spans."""
    heart_rate_bpm: float | None
    """60 over the median time between peaks; None when no pulse was found."""
    quality: Quality
    vectors: Floats32
    """A row for each window: the six `BEAT_FEATURES`, then its 400 samples. No rows when unusable."""
    replicate_features: Floats32
    """The ten `REPLICATE_FEATURES`. NaN when unusable."""
    window_ends: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The position at 250 Hz of each window's last sample."""

    @property
    def windows(self) -> Floats32:
        return self.vectors[:, len(BEAT_FEATURES) :]


def check_detector(name: str) -> None:
    if name not in DETECTORS:
        raise InputError("unknown_detector", f"There is no detector '{name}'; use {' or '.join(DETECTORS)}.")


def _published(traced: Trace) -> tuple[Floats, Beats]:
    """The paper's steps and nothing else: no smoothing before resampling, and the whole recording sets the scale."""
    wave, recording = traced.wave, traced.recording
    if recording.rate_hz > filters.RATE_HZ:
        wave = filters.level(filters.split(upright(recording, traced.filled), recording.rate_hz).pulsatile)
    if traced.unknown is None or np.count_nonzero(~traced.unknown) < filters.RATE_HZ:
        wave = filters.standardise(wave, wave)
        return wave, bigger_fall_side(wave) if traced.unknown is None else traced.beats
    known = np.flatnonzero(~traced.unknown)  # The paper has no gaps, so they are cut out.
    wave = filters.standardise(wave, wave[known])
    beats = bigger_fall_side(wave[known])
    return wave, Beats(known[beats.valleys], known[beats.peaks])


def _default(traced: Trace, judgement: Judgement) -> tuple[Floats, Beats]:
    """Good time alone sets the scale, or one jolt would shrink every window."""
    wave, beats = traced.wave, traced.beats
    if not judgement.good_share:
        return wave, beats
    # The beat that a pause follows is a real one.
    real = ~(judgement.pulseless_at(beats.peaks) & judgement.pulseless_at(beats.valleys - 1))
    good = wave if judgement.good_share == 1 else wave[judgement.codes == 0]
    return filters.standardise(wave, good), Beats(beats.valleys[real], beats.peaks[real])


def extract_pulses(recording: Recording, detector: str = DEFAULT_DETECTOR) -> Pulses:
    """Find the beats and judge the recording. Whatever the samples hold, the answer is a verdict and not an error.

    Args:
        recording: The signal, at its own rate.
        detector: `upstroke`, or the first paper's `bigger-fall-side`. The verdict on the signal is the same for both.

    Raises:
        InputError: There is no such detector.
    """
    check_detector(detector)
    if reason := untraceable(recording):
        return Pulses(np.empty(0), np.empty(0), np.empty(0, bool), None, Quality((reason,)), *no_inputs())
    traced = trace(recording)
    judgement = judge(traced)
    wave, beats = _published(traced) if detector == PUBLISHED_DETECTOR else _default(traced, judgement)
    whole = judgement.good_between(beats.valleys)

    chosen = window_beats(beats, whole)
    reasons: tuple[str, ...] = ()
    if recording.duration_s < _SHORTEST_S:
        reasons = ("too_few_beats",)
    elif judgement.good_share < GOOD_SHARE_NEEDED:
        reasons = causes(judgement.codes)
    elif len(chosen) < _FEWEST_WINDOWS:
        reasons = ("too_few_beats",)
    flags = ("irregular_rhythm",) if judgement.irregular else ()
    quality = Quality(reasons, flags, judgement.spans(), judgement.good_share, judgement.perfusion_percent)

    peaks_s = beats.peaks / filters.RATE_HZ
    intervals_s = np.diff(peaks_s)
    if traced.unknown is not None and len(intervals_s):  # Beats may have gone by in a gap.
        intervals_s = intervals_s[~np.logical_or.reduceat(traced.unknown, beats.peaks)[:-1]]
    heart_rate_bpm = 60 / median(intervals_s) if judgement.has_pulse and len(intervals_s) else None
    good = judgement.codes[beats.peaks] == 0
    inputs = no_inputs() if reasons else model_inputs(wave, beats, whole)
    ends = beats.valleys[chosen[: len(inputs.vectors)]]
    return Pulses(peaks_s, beats.valleys / filters.RATE_HZ, good, heart_rate_bpm, quality, *inputs, ends)
