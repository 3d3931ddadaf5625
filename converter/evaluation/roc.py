"""How well S_T tells good rounds from bad ones, as the first paper judged it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from converter.scoring import grids
from converter.scoring.trials import Trial


def is_true(trial: Trial) -> bool:
    """Whether a round is good by the paper's rule: both replicates in Clarke zone A, or one in A and one in B."""
    references, estimates = np.transpose(trial.replicates)
    return "".join(sorted(grids.clarke(references, estimates))) in ("A", "AA", "AB")


def roc(trials: Sequence[Trial], limit: float) -> dict[str, Any] | None:
    """The ROC curve of S_T.

    A positive is a round that S_T accepts. None unless there are true rounds and false ones.
    """
    rated = [trial for trial in trials if trial.spread is not None]
    spreads = np.nan_to_num(np.array([trial.spread for trial in rated], float), nan=np.inf)
    true = np.array(list(map(is_true, rated)), bool)
    if true.all() or not true.any():
        return None

    def point(threshold: float) -> dict[str, float]:
        passed = spreads < threshold
        return {
            "threshold": float(threshold),
            "true_positive_rate": float(passed[true].mean()),
            "false_positive_rate": float(passed[~true].mean()),
            "rejected_share": float(1 - passed.mean()),
        }

    levels = np.unique(spreads[np.isfinite(spreads)])
    curve = [point(threshold) for threshold in (0, *np.nextafter(levels, np.inf))]
    ranked = np.sort(spreads[true])
    below = np.searchsorted(ranked, spreads[~true], "left") + np.searchsorted(ranked, spreads[~true], "right")
    return {
        "true_rounds": int(true.sum()),
        "false_rounds": int((~true).sum()),
        "area": float(below.mean() / (2 * len(ranked))),
        "in_use": point(limit),
        "best": max(curve, key=lambda each: each["true_positive_rate"] - each["false_positive_rate"]),
        "curve": curve,
    }
