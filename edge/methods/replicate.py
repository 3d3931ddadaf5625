"""One recording, reduced to what models and screens need."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np

from edge.arrays import Floats32, Indices
from edge.errors import InputError
from edge.signal.blocks import BLOCK_ENDS_S, first_seconds, pulses_in_blocks, pulses_so_far
from edge.signal.pulses import DETECTORS, Pulses, check_detector, extract_pulses
from edge.signal.recording import Recording

IN_BLOCKS = {f"{detector}-blocks": detector for detector in DETECTORS}
"""The preprocessings whose windows the models can read while the recording goes on, each with its detector."""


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
    draws: Indices | None = None
    """In blocks: a random number for each window, for `drawn` partners. It is known before the recording ends."""
    window_ends: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    """The position at 250 Hz of each window's last sample."""


def check_preprocessing(name: str) -> None:
    check_detector(IN_BLOCKS.get(name, name))


def prepare(recording: Recording, detector: str) -> Replicate:
    """The one preprocessing that the device, training and evaluation share. `detector` may be a name of `IN_BLOCKS`."""
    if detector in IN_BLOCKS:
        return _with_draws(recording, pulses_in_blocks(recording, IN_BLOCKS[detector]))
    return _replicate(recording, extract_pulses(recording, detector))


def prepare_so_far(recording: Recording, detector: str) -> Replicate | None:
    """Prepare a recording that is under way. `prepare` will give most of these windows again when it has ended."""
    pulses = pulses_so_far(recording, IN_BLOCKS[detector])
    return _with_draws(recording, pulses) if pulses and pulses.quality.usable else None


def _with_draws(recording: Recording, pulses: Pulses) -> Replicate:
    seed = _digest(first_seconds(recording, BLOCK_ENDS_S[0])).encode()
    by_position = hashlib.shake_256(seed).digest(4 * (int(pulses.window_ends.max(initial=0)) + 1))
    draws = np.frombuffer(by_position, "<u4")[pulses.window_ends].astype(np.intp)
    return replace(_replicate(recording, pulses), draws=draws)


def _digest(recording: Recording) -> str:
    return hashlib.sha256(np.ascontiguousarray(recording.samples, "<f8").tobytes()).hexdigest()


def _replicate(recording: Recording, pulses: Pulses) -> Replicate:
    return Replicate(
        digest=_digest(recording),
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
        window_ends=pulses.window_ends,
    )


def check_distinct(first: Replicate, second: Replicate) -> None:
    if first.usable and first.digest == second.digest:
        raise InputError(
            "bad_round", "Both replicates are the same recording, so they cannot check each other; give two."
        )
