"""Deduction Learning (Lu et al. 2022): the decision, given each model's estimate for each replicate."""

from collections.abc import Sequence

import numpy as np

from edge.arrays import Floats
from edge.methods import screening
from edge.methods.screening import Screen
from edge.models.terms import History, Limits


def screens(estimates_mgdl: Sequence[Floats], past: History, limits: Limits) -> list[Screen]:
    medians = [float(np.median(estimates)) for estimates in estimates_mgdl]
    return [
        *(screening.spread(estimates, limits, number) for number, estimates in enumerate(estimates_mgdl, 1)),
        *(screening.history(median, past, limits, number) for number, median in enumerate(medians, 1)),
        screening.agreement(medians, limits),
    ]
