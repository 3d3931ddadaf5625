"""The one preprocessing that the device, training and evaluation share."""

from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats, Floats32
from edge.errors import InputError
from edge.recordings.recording import Recording
from edge.signal import filters
from edge.signal.beats import bigger_fall_side
from edge.signal.features import BEAT_FEATURES, model_inputs, no_inputs, window_beats
from edge.signal.verdict import Quality

DEFAULT_DETECTOR = "upstroke"
DETECTORS = (DEFAULT_DETECTOR, "bigger-fall-side")


@dataclass(frozen=True, eq=False)
class Pulses:
    peaks_s: Floats
    valleys_s: Floats
    heart_rate_bpm: float | None
    quality: Quality
    vectors: Floats32
    replicate_features: Floats32

    @property
    def windows(self) -> Floats32:
        return self.vectors[:, len(BEAT_FEATURES) :]


def extract_pulses(recording: Recording, detector: str = DEFAULT_DETECTOR) -> Pulses:
    if detector not in DETECTORS:
        raise InputError("unknown_detector", f"There is no detector '{detector}'; use {' or '.join(DETECTORS)}.")
    samples, nothing = np.asarray(recording.samples, float), no_inputs()
    if recording.duration_s < 5 or not np.isfinite(samples).all() or not np.ptp(samples):
        empty = np.empty(0)
        return Pulses(empty, empty, None, Quality(("no_pulse",)), nothing.vectors, nothing.replicate_features)
    samples = (samples - samples.mean()) * (-1 if recording.polarity == "light" else 1)
    bands = filters.split(samples, recording.rate_hz)
    wave = filters.level(bands.pulsatile)
    wave = filters.standardise(wave, wave)
    beats = bigger_fall_side(wave)
    good = np.ones(max(len(beats) - 1, 0), bool)
    usable = len(window_beats(beats, good)) >= 3 and (bands.raw - bands.smooth).std() < bands.pulsatile.std()
    inputs = model_inputs(wave, beats, good) if usable else nothing
    peaks_s = beats.peaks / filters.RATE_HZ
    rate = float(60 / np.median(np.diff(peaks_s))) if len(beats) > 1 else None
    quality = Quality(() if usable else ("no_pulse",), good_share=float(usable))
    return Pulses(peaks_s, beats.valleys / filters.RATE_HZ, rate, quality, inputs.vectors, inputs.replicate_features)
