"""Implicit HbA1c (Chu et al. 2023): the pretest, and the decision in a later test.

The pretest asks which HbA1c would make each model answer the finger prick. That value absorbs whatever is
particular to the person, so it is a correction term and no measurement of HbA1c. It is never shown.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edge.arrays import Floats
from edge.methods import screening
from edge.methods.screening import Screen
from edge.models.terms import Limits

HBA1C_SWEEP: Floats = np.arange(40, 121) / 10


@dataclass(frozen=True, eq=False)
class Pretest:
    hba1c_percent: float = field(repr=False)
    closest_mgdl: list[Floats]
    """For each replicate, each model's estimate at its own implicit HbA1c."""
    screens: list[Screen]


def pretest(sweeps_mgdl: Sequence[Floats], reference_mgdl: float, limits: Limits) -> Pretest:
    """Find the HbA1c that fits a finger prick.

    `sweeps_mgdl` holds, for each replicate, the estimates by model and by value of `HBA1C_SWEEP`.
    """
    sweep = np.mean(sweeps_mgdl, axis=0)
    models = np.arange(len(sweep))
    chosen = np.abs(sweep - reference_mgdl).argmin(axis=1)  # The first of equals is the lower HbA1c.
    values, closest = HBA1C_SWEEP[chosen], sweep[models, chosen]
    median_model = np.lexsort((closest, values))[(len(models) - 1) // 2]
    # A sweep that holds NaN has no closest value, whichever model it came from.
    fitted_mgdl = closest[median_model] if np.isfinite(closest).all() else np.nan
    return Pretest(
        float(values[median_model]),
        [replicate[models, chosen] for replicate in sweeps_mgdl],
        [screening.pretest_agreement(values, limits), screening.pretest_fit(fitted_mgdl, reference_mgdl, limits)],
    )


def screens(estimates_mgdl: Sequence[Floats], limits: Limits) -> list[Screen]:
    return [
        *(screening.consistency(estimates, limits, number) for number, estimates in enumerate(estimates_mgdl, 1)),
        screening.agreement([float(np.median(estimates)) for estimates in estimates_mgdl], limits),
    ]
