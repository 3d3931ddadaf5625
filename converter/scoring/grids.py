"""Error grids and the ISO 15197 limits. Everything is in mg/dL, since a change of unit moves pairs off their lines."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Flags, Floats

Zones = NDArray[np.str_]
Line = tuple[tuple[int, int], ...]

ZONES = "ABCDE"

# Pfützner et al. 2013: for each zone, the (reference, estimate) lines above and below which it begins.
PARKES: dict[int, dict[str, tuple[Line, Line]]] = {
    1: {
        "B": (
            ((0, 50), (30, 50), (140, 170), (280, 380), (430, 550)),
            ((50, 0), (50, 30), (170, 145), (385, 300), (550, 450)),
        ),
        "C": (((0, 60), (30, 60), (50, 80), (70, 110), (260, 550)), ((120, 0), (120, 30), (260, 130), (550, 250))),
        "D": (((0, 100), (25, 100), (50, 125), (80, 215), (125, 550)), ((250, 0), (250, 40), (550, 150))),
        "E": (((0, 150), (35, 155), (50, 550)), ()),
    },
    2: {
        "B": (((0, 50), (30, 50), (230, 330), (440, 550)), ((50, 0), (50, 30), (90, 80), (330, 230), (550, 450))),
        "C": (((0, 60), (30, 60), (280, 550)), ((90, 0), (260, 130), (550, 250))),
        "D": (((0, 80), (25, 80), (35, 90), (125, 550)), ((250, 0), (250, 40), (410, 110), (550, 160))),
        "E": (((0, 200), (35, 200), (50, 550)), ()),
    },
}

_ON_THE_LINE = 1e-9


def clarke(reference: Floats, estimate: Floats) -> Zones:
    """Clarke et al. 1987. The first rule that matches wins."""
    r, t = reference, estimate
    rules = {
        "A": (np.abs(t - r) <= 0.2 * r + _ON_THE_LINE) | ((r < 70) & (t < 70)),
        "E": ((r <= 70) & (t >= 180)) | ((r >= 180) & (t <= 70)),
        "C": ((r > 70) & (t > 180) & (t > r + 110)) | ((r >= 130) & (r <= 180) & (t < 1.4 * (r - 130) - _ON_THE_LINE)),
        "D": (t >= 70) & (t < 180) & ((r < 70) | (r > 240)),
    }
    return np.select(list(rules.values()), list(rules), "B")


def _height(line: Line, reference: Floats) -> Floats:
    """The line's estimate at each reference, with its last segment extended."""
    r, t = np.array(line, float).T
    if r[0] == r[1]:
        r, t = r[1:], t[1:]
    beyond = np.maximum(reference - r[-1], 0) * (t[-1] - t[-2]) / (r[-1] - r[-2])
    return np.asarray(np.interp(reference, r, t) + beyond)


def parkes(reference: Floats, estimate: Floats, diabetes_type: Literal[1, 2]) -> Zones:
    """The Parkes zone of each pair.

    A pair takes the worst zone whose boundary it lies beyond, and the better zone when it is on the line.
    """
    zones = np.full(len(reference), "A")
    for zone, (upper, lower) in PARKES[diabetes_type].items():
        zones[estimate > _height(upper, reference) + _ON_THE_LINE] = zone
        if lower:
            zones[(reference > lower[0][0]) & (estimate < _height(lower, reference) - _ON_THE_LINE)] = zone
    return zones


def within_iso(reference: Floats, estimate: Floats) -> Flags:
    """Whether each estimate is within 15 mg/dL below a reference of 100, and within 15% from there up."""
    return np.abs(estimate - reference) <= 0.15 * np.maximum(reference, 100) + _ON_THE_LINE


def count(zones: Zones) -> dict[str, int]:
    return {zone: int(np.sum(zones == zone)) for zone in ZONES}
