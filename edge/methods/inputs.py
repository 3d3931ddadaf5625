"""From a replicate to the named arrays that the models take."""

import hashlib

import numpy as np

from edge.arrays import Floats32
from edge.methods.replicate import Replicate

Inputs = dict[str, Floats32]

WINDOW = 400


def deduction_inputs(replicate: Replicate, earlier_vectors: Floats32, earlier_mgdl: float) -> Inputs:
    """Pair each window with one of an earlier round's, chosen at random but the same every time.

    The choice is drawn from a hash of the recording, since NumPy does not promise its generators' streams.
    """
    count = len(replicate.vectors)
    draws = np.frombuffer(hashlib.shake_256(replicate.digest.encode()).digest(4 * count), "<u4")
    partners = earlier_vectors[(draws if replicate.draws is None else replicate.draws) % len(earlier_vectors)]
    return {
        "pairs": np.stack([replicate.vectors, partners], axis=-1),
        "previous_mgdl": np.full((count, 1), earlier_mgdl, np.float32),
    }


def implicit_inputs(replicate: Replicate, hba1c_percent: float) -> Inputs:
    features = np.append(replicate.features, np.float32(hba1c_percent)).astype(np.float32)
    return {
        "windows": np.ascontiguousarray(replicate.vectors[:, -WINDOW:, None]),
        "features": np.tile(features, (len(replicate.vectors), 1)),
    }


def join(parts: list[Inputs]) -> Inputs:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
