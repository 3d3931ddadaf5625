"""From a replicate to the named arrays that the models take."""

import hashlib

import numpy as np

from edge.arrays import Floats32, Indices
from edge.methods.replicate import Replicate
from edge.models.terms import BY_TIME, DRAWN, Partners

Inputs = dict[str, Floats32]

WINDOW = 400

_SLOT_SAMPLES = 125
_GOLDEN_STEP = 2_654_435_769
"""2**32 over the golden ratio. Its multiples spread evenly over the anchor, however short the recording."""


def deduction_inputs(
    replicate: Replicate, earlier_vectors: Floats32, earlier_mgdl: float, partners: Partners = DRAWN
) -> Inputs:
    """Pair each window with one of an earlier round's, by the bundle's rule."""
    rows = (_by_time if partners == BY_TIME else _drawn)(replicate, len(earlier_vectors))
    return {
        "pairs": np.stack([replicate.vectors, earlier_vectors[rows]], axis=-1),
        "previous_mgdl": np.full((len(rows), 1), earlier_mgdl, np.float32),
    }


def _by_time(replicate: Replicate, choices: int) -> Indices:
    """Give each half second of a recording a fixed partner, and each window that of the half second in which it ends.

    So neither a changed sample nor a beat more or less moves any other window's partner.
    """
    slots = replicate.window_ends.astype(np.int64) // _SLOT_SAMPLES
    if len(slots) != len(replicate.vectors):  # Windows that a caller put together have only their order.
        slots = np.arange(len(replicate.vectors), dtype=np.int64)
    return ((slots * _GOLDEN_STEP % 2**32 * choices) >> 32).astype(np.intp)


def _drawn(replicate: Replicate, choices: int) -> Indices:
    """Draw from a hash of the samples, so that changing one draws all anew. Stored results depend on it."""
    draws = np.frombuffer(hashlib.shake_256(replicate.digest.encode()).digest(4 * len(replicate.vectors)), "<u4")
    return ((draws if replicate.draws is None else replicate.draws) % choices).astype(np.intp)


def implicit_inputs(replicate: Replicate, hba1c_percent: float) -> Inputs:
    features = np.append(replicate.features, np.float32(hba1c_percent)).astype(np.float32)
    return {
        "windows": np.ascontiguousarray(replicate.vectors[:, -WINDOW:, None]),
        "features": np.tile(features, (len(replicate.vectors), 1)),
    }


def join(parts: list[Inputs]) -> Inputs:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
