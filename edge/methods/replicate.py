"""One recording, reduced to what models and screens need."""

import hashlib
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats32
from edge.errors import InputError
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording


@dataclass(frozen=True, eq=False)
class Replicate:
    digest: str
    """SHA-256 of the raw samples."""
    samples: int
    lost: int
    duration_s: float
    simulated: bool
    heart_rate_bpm: float | None
    usable: bool
    reasons: tuple[str, ...]
    advice: str
    vectors: Floats32
    """A row per good beat: six features, then the window."""
    features: Floats32
    """The implicit method's features, without HbA1c."""


def prepare(recording: Recording, detector: str) -> Replicate:
    """The one preprocessing that the device, training and evaluation share."""
    pulses = extract_pulses(recording, detector)
    return Replicate(
        digest=hashlib.sha256(np.ascontiguousarray(recording.samples, "<f8").tobytes()).hexdigest(),
        samples=len(recording.samples),
        lost=recording.lost,
        duration_s=recording.duration_s,
        simulated=recording.simulated,
        heart_rate_bpm=pulses.heart_rate_bpm,
        usable=pulses.quality.usable,
        reasons=pulses.quality.reasons,
        advice=" ".join(pulses.quality.advice[:1]),
        vectors=pulses.vectors,
        features=pulses.replicate_features,
    )


def check_distinct(first: Replicate, second: Replicate) -> None:
    if first.usable and first.digest == second.digest:
        raise InputError(
            "bad_round", "Both replicates are the same recording, so they cannot check each other; give two."
        )
