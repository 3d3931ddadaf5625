"""The figures by which estimates are judged, and their uncertainty."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from converter.scoring import grids
from edge.arrays import Floats

RESAMPLES = 1000
FEWEST_TO_RESAMPLE = 3


def accuracy_score(reference: Floats, estimate: Floats) -> Floats:
    """The first paper's R_A, for each pair."""
    return 100 * np.maximum(0, 1 - np.abs(estimate - reference) / reference)


def validation_score(reference: Floats, estimate: Floats) -> float:
    """S_V: Clarke zone A counts whole, and zone B half."""
    zones = grids.clarke(reference, estimate)
    return float(100 * np.mean((zones == "A") + 0.5 * (zones == "B")))


def _figures(reference: Floats, estimate: Floats, weights: Floats) -> dict[str, Floats]:
    """Each figure once for every row of `weights`, which says how often each pair was drawn."""

    def mean(values: Any) -> Floats:
        return np.asarray(weights @ values / weights.sum(axis=1))

    error = estimate - reference
    r, t = reference - reference.mean(), estimate - estimate.mean()
    variances = (mean(r * r) - mean(r) ** 2) * (mean(t * t) - mean(t) ** 2)
    # A constant guess has no correlation with anything.
    deviations = np.sqrt(np.where(variances > 1e-9, variances, np.nan))
    return {
        "accuracy_score": mean(accuracy_score(reference, estimate)),
        "mae_mgdl": mean(np.abs(error)),
        "rmse_mgdl": np.sqrt(mean(error**2)),
        "pearson_r": (mean(r * t) - mean(r) * mean(t)) / deviations,
        "mard_percent": 100 * mean(np.abs(error) / reference),
        "clarke_a_percent": 100 * mean(grids.clarke(reference, estimate) == "A"),
        "iso_within_percent": 100 * mean(grids.within_iso(reference, estimate)),
    }


def _draws(people: Sequence[str]) -> Floats | None:
    """Whole people are drawn with replacement, because one person's rounds are not independent."""
    names, owner = np.unique(people, return_inverse=True)
    if len(names) < FEWEST_TO_RESAMPLE:
        return None
    drawn = np.random.default_rng(0).multinomial(len(names), np.full(len(names), 1 / len(names)), RESAMPLES)
    return drawn[:, owner].astype(float)


def _interval(values: Floats) -> list[float] | None:
    values = values[np.isfinite(values)]
    return np.percentile(values, [2.5, 97.5]).tolist() if len(values) else None


def share_interval(flags: Sequence[bool], people: Sequence[str]) -> list[float] | None:
    """The 95% interval, in percent, of the share of flags that are set."""
    draws = _draws(people)
    return None if draws is None else _interval(100 * (draws @ np.array(flags)) / draws.sum(axis=1))


def score(reference: Floats, estimate: Floats, people: Sequence[str] | None = None) -> dict[str, Any]:
    """Every figure for one or more pairs. With `people`, also 95% intervals."""
    figures = _figures(reference, estimate, np.ones((1, len(reference))))
    type1 = grids.count(grids.parkes(reference, estimate, 1))
    table: dict[str, Any] = {
        "pairs": len(reference),
        **{name: float(value[0]) if np.isfinite(value[0]) else None for name, value in figures.items()},
        "clarke": grids.count(grids.clarke(reference, estimate)),
        "parkes_type1": type1,
        "parkes_type2": grids.count(grids.parkes(reference, estimate, 2)),
    }
    table["within_iso_limits"] = (
        table["iso_within_percent"] >= 95 and 100 * (type1["A"] + type1["B"]) >= 99 * table["pairs"]
    )
    if people is not None:
        draws = _draws(people)
        resampled = {} if draws is None else _figures(reference, estimate, draws)
        table["intervals"] = {name: _interval(values) for name, values in resampled.items()}
    return table
