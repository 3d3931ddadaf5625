"""Whether a converted model still gives the original's answers."""

from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats, Indices

BIAS_LIMIT_MGDL = 1.0
ERROR_LIMIT_MGDL = 3.0
REPLICATE_MEAN_LIMIT_MGDL = 1.0
REPLICATE_WORST_LIMIT_MGDL = 3.0

# The limits are promised for inputs that the check never saw. So a mean counts with two standard errors added, and
# may then use only this share of its limit.
MARGIN = 0.8


@dataclass(frozen=True)
class Parity:
    """Differences from the original in mg/dL, on inputs that calibration did not use."""

    rows: int
    bias_mgdl: float
    error_mgdl: float
    replicate_mean_mgdl: float | None
    replicate_worst_mgdl: float | None
    failure: str | None
    """The first limit that was missed, in words."""


def replicate_estimates(estimates_mgdl: Floats, replicates: Indices) -> Floats:
    """The median over each replicate's windows, in the order of the replicates' numbers."""
    return np.array([np.median(estimates_mgdl[replicates == number]) for number in np.unique(replicates)])


def compare(converted_mgdl: Floats, original_mgdl: Floats, replicates: Indices | None) -> Parity:
    errors = converted_mgdl - original_mgdl
    bias, error = float(errors.mean()), float(np.abs(errors).mean())
    doubt = 2 / np.sqrt(len(errors))
    checks = [
        ("mean absolute error", error, doubt * np.abs(errors).std(), ERROR_LIMIT_MGDL),
        ("mean signed error", abs(bias), doubt * errors.std(), BIAS_LIMIT_MGDL),
    ]
    mean = worst = None
    if replicates is not None:
        gaps = np.abs(replicate_estimates(converted_mgdl, replicates) - replicate_estimates(original_mgdl, replicates))
        mean, worst = float(gaps.mean()), float(gaps.max())
        checks += [
            ("worst replicate's error", worst, 0, REPLICATE_WORST_LIMIT_MGDL),
            ("replicates' mean error", mean, 2 * gaps.std() / np.sqrt(len(gaps)), REPLICATE_MEAN_LIMIT_MGDL),
        ]
    failures = (
        f"its {name} is {value:.2f} mg/dL, {'over' if not value <= limit else 'too near'} the limit of {limit:g}"
        for name, value, allowance, limit in checks
        if not value + allowance <= MARGIN * limit
    )
    return Parity(len(errors), bias, error, mean, worst, next(failures, None))
