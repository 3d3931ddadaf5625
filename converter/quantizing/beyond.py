"""Pulses beyond those that calibration saw, and groups of rows that can be held out whole.

int8 clips whatever leaves the calibrated range. Rows from the same few pulses never do, so they cannot show that risk.
"""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import gaussian_filter1d, map_coordinates

from edge.arrays import Floats, Floats32, Indices
from edge.methods.inputs import WINDOW
from edge.models.input_arrays import Inputs, row_count, take_rows

ROWS_EACH = 20
CHANGES: tuple[dict[str, float], ...] = (
    {"pace": 0.7},
    {"pace": 1.4},
    {"tilt": 15},
    {"tilt": -15},
    {"skew": 0.3},
    {"skew": -0.3},
    {"gain": 1.4},
    {"gain": 0.7},
)
_ROWS_A_GROUP = 20


def windows_of(inputs: Inputs) -> Floats32:
    """A view of the samples: (rows, 400, channels). The first channel is this round's."""
    return inputs["pairs" if "pairs" in inputs else "windows"][:, -WINDOW:]


def beyond(inputs: Inputs) -> dict[str, Floats32]:
    """Alter pulses beyond what calibration saw: `ROWS_EACH` of the rows under each of `CHANGES` in turn."""
    rows = np.linspace(0, row_count(inputs) - 1, ROWS_EACH).astype(int)
    changed = take_rows(inputs, np.tile(rows, len(CHANGES)))
    windows = windows_of(changed)
    for part, change in zip(np.split(windows, len(CHANGES)), CHANGES, strict=True):
        part[:] = np.apply_along_axis(_changed, 1, part, **change)
    return changed


def _changed(window: Floats32, pace: float = 1, tilt: float = 0, skew: float = 0, gain: float = 1) -> Floats:
    """Alter one window.

    A window ends at a valley, so time is stretched back from there. `tilt` adds the slope over so many samples.
    """
    positions = (WINDOW - 1) + pace * np.arange(1 - WINDOW, 1)
    wave = map_coordinates(window.astype(float), [positions], order=1, mode="mirror")
    wave += tilt * gaussian_filter1d(wave, 2, order=1)
    wave = (wave - wave.mean()) / (wave.std() or 1)
    wave += skew * (wave**2 - 1)
    return np.asarray(window.mean() + gain * window.std() * wave / (wave.std() or 1))


def alike_groups(inputs: Inputs) -> Indices:
    """Group rows of unknown origin: each gets a number that it shares with the pulses most like it.

    A window's spectrum does not depend on where it was cut, and sets one person's rate and shape apart from another's.
    """
    windows = windows_of(inputs)[..., 0].astype(float)
    spectra = np.abs(np.fft.rfft(windows * np.hanning(WINDOW), 2 * WINDOW))[:, :28]
    groups = fcluster(linkage(spectra, "ward"), max(4, len(windows) // _ROWS_A_GROUP), "maxclust")
    return np.asarray(groups, np.intp)
