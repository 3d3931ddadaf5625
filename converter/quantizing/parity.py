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
_REPLICATE_ROWS = 70
FEWEST_GROUP_ROWS = 5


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


def _group_gaps(errors: Floats, groups: Indices) -> Floats:
    """Each group's mean error, less the scatter that it has only because it has fewer rows than a replicate."""
    # A replicate's estimate is a median, which a few odd windows do not move. So the smallest groups count as one.
    pooled = np.where(np.bincount(groups)[groups] < FEWEST_GROUP_ROWS, -1, groups)
    if np.count_nonzero(pooled < 0) < FEWEST_GROUP_ROWS:
        pooled[pooled < 0] = np.bincount(groups).argmax()
    _, numbers, counts = np.unique(pooled, return_inverse=True, return_counts=True)
    means = np.bincount(numbers, errors) / counts
    within = ((errors - means[numbers]) ** 2).sum() / max(1, len(errors) - len(counts))
    surplus = within * np.maximum(1 / counts - 1 / _REPLICATE_ROWS, 0)
    return np.asarray(np.sqrt(np.maximum(means**2 - surplus, 0)))


def beyond_failure(converted_mgdl: Floats, original_mgdl: Floats, kinds: int) -> str | None:
    """Say how the altered pulses fail parity, if they do.

    For rows in equal runs, each a kind of pulse that calibration did not see and held to a replicate's limit.
    """
    errors = (converted_mgdl - original_mgdl).reshape(kinds, -1)
    checks = (
        ("mean absolute error", np.abs(errors).mean(), ERROR_LIMIT_MGDL),
        ("worst mean error", np.abs(errors.mean(axis=1)).max(), REPLICATE_WORST_LIMIT_MGDL),
    )
    failures = (
        f"beyond the calibration's range its {name} is {value:.2f} mg/dL, over the limit of {limit:g}"
        for name, value, limit in checks
        if not value <= limit
    )
    return next(failures, None)


def compare(
    converted_mgdl: Floats, original_mgdl: Floats, replicates: Indices | None, groups: Indices | None = None
) -> Parity:
    """Measure parity between converted and original estimates.

    Where the rows are not whole `replicates`, `groups` of rows from one origin are held to the same limits.
    """
    errors = converted_mgdl - original_mgdl
    bias, error = float(errors.mean()), float(np.abs(errors).mean())
    doubt = 2 / np.sqrt(len(errors))
    checks = [
        ("mean absolute error", error, doubt * np.abs(errors).std(), ERROR_LIMIT_MGDL),
        ("mean signed error", abs(bias), doubt * errors.std(), BIAS_LIMIT_MGDL),
    ]
    mean = worst = None
    gaps = None if groups is None else _group_gaps(errors, groups)
    if replicates is not None:
        gaps = np.abs(replicate_estimates(converted_mgdl, replicates) - replicate_estimates(original_mgdl, replicates))
    if gaps is not None:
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
