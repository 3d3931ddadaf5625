"""Windows that are settled while the recording is still being made, so that the models can read them early.

The filters and the scale depend on the whole minute, so each new second moves every window a little. Here the
recording is also processed as far as each of a few fixed times. A window is kept as it was first seen for as long as
that stays close to what the longer recording gives. The beats, the verdict and the replicate's features are always the
whole recording's, and the outcome depends on the samples alone, never on when they were processed.

Bundles name this preprocessing, so other times or tolerances need a new name.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.signal.features import BEAT_FEATURES
from edge.signal.pulses import Pulses, extract_pulses
from edge.signal.recording import Recording

TOLERANCE = 0.02
"""How far a kept window may be from the whole recording's, as a share of its root mean square. So may its area."""
_TOLERANCE_AT_S = {36: 0.0, 46: 0.01, 52: 0.01, 56: 0.014, 58: 0.017}
"""It is stricter at first, so that windows that drift are renewed while there is still time."""
BLOCK_ENDS_S = tuple(_TOLERANCE_AT_S)


def first_seconds(recording: Recording, seconds: float) -> Recording:
    count = round(seconds * recording.rate_hz)
    ambient = None if recording.ambient is None else recording.ambient[:count]
    gaps = tuple((first, min(lost, count - first)) for first, lost in recording.gaps if first < count)
    return replace(recording, samples=recording.samples[:count], red=None, ambient=ambient, gaps=gaps)


def block_ends(recording: Recording) -> Sequence[int]:
    return [end_s for end_s in BLOCK_ENDS_S if end_s <= recording.duration_s]


def pulses_so_far(recording: Recording, detector: str) -> Pulses | None:
    """The windows as they stand at the last block's end that the recording has reached, if it has reached one."""
    kept = None
    for end_s in block_ends(recording):
        kept = _keeping(kept, extract_pulses(first_seconds(recording, end_s), detector), _TOLERANCE_AT_S[end_s])
    return kept


def pulses_in_blocks(recording: Recording, detector: str) -> Pulses:
    return _keeping(pulses_so_far(recording, detector), extract_pulses(recording, detector), TOLERANCE)


def _keeping(earlier: Pulses | None, later: Pulses, tolerance: float) -> Pulses:
    """Keep each window of `later` as `earlier` had it, if it ends at the same sample, has its widths and is close."""
    if earlier is None:
        return later
    _, old_rows, new_rows = np.intersect1d(earlier.window_ends, later.window_ends, return_indices=True)
    old, new, count = earlier.vectors[old_rows], later.vectors[new_rows], len(BEAT_FEATURES)
    close = np.linalg.norm((old - new)[:, count:], axis=1) <= tolerance * np.linalg.norm(new[:, count:], axis=1)
    close &= (np.abs(old[:, 0] - new[:, 0]) <= tolerance * np.abs(new[:, 0])) & (old == new)[:, 1:count].all(axis=1)
    vectors = later.vectors.copy()
    vectors[new_rows[close]] = old[close]
    return replace(later, vectors=vectors)
