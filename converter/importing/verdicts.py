"""The last part of the parity check: conversion must not change what the screens decide.

A verdict is at a threshold's edge when moving the original models' estimates by 1 mg/dL would change it too.
"""

from collections.abc import Callable, Iterator

import numpy as np

from converter.importing.samples import CHECKED_HBA1C
from edge.arrays import Floats
from edge.methods import deduction, implicit, screening
from edge.methods.screening import Screen
from edge.models.bundle import FEWEST_MODELS
from edge.models.manifest import Description

EDGE_MGDL = 1.0


def changed_screen(original_mgdl: Floats, converted_mgdl: Floats, description: Description) -> str | None:
    """The first screen whose verdict changes away from its edge. Estimates are (models, replicates)."""
    shape = (len(original_mgdl), -1, 2, len(CHECKED_HBA1C) if description.method == "implicit" else 1)
    rounds = (estimates.reshape(shape).transpose(1, 2, 0, 3) for estimates in (original_mgdl, converted_mgdl))
    for original, converted in zip(*rounds, strict=True):
        screens = _screens_for(original, description)
        allowed = [screens(original + EDGE_MGDL * nudge) for nudge in _nudges(original)]
        for screen, *near in zip(screens(converted), *allowed, strict=True):
            if all(screen.passed != other.passed for other in near):
                return str(screen.name)
    return None


def _nudges(estimates: Floats) -> Iterator[Floats]:
    """Yield small shifts of the estimates: none, all one way, replicates apart, models apart, and each reversed."""
    yield np.zeros_like(estimates)
    models_apart = np.sign(estimates - np.median(estimates, axis=1, keepdims=True))
    for nudge in (np.ones_like(estimates), np.array([1.0, -1.0])[:, None, None], models_apart):
        yield from (nudge, -nudge)


def _screens_for(original: Floats, description: Description) -> Callable[[Floats], list[Screen]]:
    """Make the function that screens a round's estimates.

    A round's estimates are (replicates, models, HbA1c values), with one value for the deduction method.
    """
    limits, history = description.limits, description.history
    comparable = original.shape[1] >= FEWEST_MODELS[description.method]
    finger_pricks_mgdl = np.median(original, axis=(0, 1))[1::3]

    def screens(estimates: Floats) -> list[Screen]:
        found = []
        for pair in map(list, estimates.transpose(2, 0, 1)):
            medians = [float(np.median(each)) for each in pair]
            found += [*map(screening.plausible, medians), screening.agreement(medians, limits)]
            if comparable and description.method == "implicit":
                found += implicit.screens(pair, limits)
            elif comparable and history:
                found += deduction.screens(pair, history, limits)
            elif comparable:
                found += [screening.spread(each, limits) for each in pair]
        if description.method == "implicit":
            sweeps = np.apply_along_axis(lambda at: np.interp(implicit.HBA1C_SWEEP, CHECKED_HBA1C, at), 2, estimates)
            for reference_mgdl in finger_pricks_mgdl:
                found += implicit.pretest(list(sweeps), reference_mgdl, limits).screens
        return found

    return screens
