"""The screens. Each compares one value with one limit, and a value that is not a number fails."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from edge.grades import PLAUSIBLE_MGDL as PLAUSIBLE_MGDL
from edge.models.terms import History, Limits, Skill

LAST_EARLY_ROUND = 6


@dataclass(frozen=True)
class Screen:
    name: str
    value: float | None
    limit: float | None
    passed: bool
    replicate: int | None = None
    """1 or 2, for a screen of one replicate."""


def _settle(value: float) -> float:
    """Drop the rounding error of binary arithmetic, so that a value on its limit is judged as on it."""
    return round(float(value), 9)


def _ratio(top: float, bottom: float) -> float:
    """A ratio to something that is not positive means nothing, and must not pass as a small one."""
    return _settle(float(top) / float(bottom)) if bottom > 0 else float("nan")


def _at_most(name: str, value: float, limit: float, replicate: int | None = None) -> Screen:
    return Screen(name, value, limit, value <= limit, replicate)


def _within(name: str, value: float, low: float, high: float, replicate: int | None = None) -> Screen:
    """Screen a value between two limits, and report the nearer one."""
    value, low, high = _settle(value), _settle(low), _settle(high)
    return Screen(name, value, low if value < (low + high) / 2 else high, low <= value <= high, replicate)


def spread(estimates_mgdl: Floats, limits: Limits, replicate: int | None = None) -> Screen:
    """S_T: how far the models disagree, once the highest and the lowest are dropped."""
    value = float("nan")
    if np.isfinite(estimates_mgdl).all():
        kept = np.sort(estimates_mgdl)[1:-1]
        divisor = len(estimates_mgdl) - (1 if limits.spread_divisor == "paper" else 2)
        value = _ratio(np.sqrt(np.sum((kept - kept.mean()) ** 2) / divisor), float(np.median(kept)))
    return Screen("spread", value, limits.spread, value < limits.spread, replicate)


def validation(past: History, limits: Limits) -> Screen:
    """S_V: the models' leave-one-round-out score. The round being predicted follows the training rounds."""
    limit = limits.validation_early if past.rounds + 1 <= LAST_EARLY_ROUND else limits.validation
    return Screen("validation", past.validation_score, limit, _settle(past.validation_score) >= limit)


def history(estimate_mgdl: float, past: History, limits: Limits, replicate: int | None = None) -> Screen:
    low, high = limits.history_low * past.lowest_mgdl, limits.history_high * past.highest_mgdl
    return _within("history", estimate_mgdl, low, high, replicate)


def agreement(replicates_mgdl: Sequence[float], limits: Limits) -> Screen:
    lower, higher = float(np.min(replicates_mgdl)), float(np.max(replicates_mgdl))
    limit = limits.agreement_high if lower >= limits.agreement_high_from_mgdl else limits.agreement
    return _at_most("agreement", _ratio(higher, lower), limit)


def consistency(estimates_mgdl: Floats, limits: Limits, replicate: int | None = None) -> Screen:
    """How far the three implicit models disagree."""
    width = float(estimates_mgdl.max()) - float(estimates_mgdl.min())
    return _at_most("consistency", _ratio(width, float(np.median(estimates_mgdl))), limits.consistency, replicate)


def pretest_agreement(hba1c_percent: Floats, limits: Limits) -> Screen:
    return _at_most("pretest_agreement", _settle(np.ptp(hba1c_percent)), limits.pretest_agreement)


def pretest_fit(closest_mgdl: float, reference_mgdl: float, limits: Limits) -> Screen:
    return _at_most("pretest_fit", _ratio(abs(closest_mgdl - reference_mgdl), reference_mgdl), limits.pretest_fit)


def plausible(estimate_mgdl: float, replicate: int | None = None) -> Screen:
    """Screen out an impossible estimate. Models can agree with each other on a value that no meter would read."""
    return _within("plausible", estimate_mgdl, *PLAUSIBLE_MGDL, replicate)


def age(days: int, limits: Limits) -> Screen:
    """Days since the finger prick that the method rests on. A negative age means that a clock was wrong."""
    return _within("age", days, 0, limits.valid_days)


def duration(seconds: float, limits: Limits, replicate: int | None = None) -> Screen:
    return Screen("duration", seconds, limits.shortest_s, _settle(seconds) >= limits.shortest_s, replicate)


def skill(record: Skill | None) -> Screen:
    """The held-out error as a share of the better guess's. Models that ignore the pulse pass every other screen."""
    if record is None:
        return Screen("skill", None, 1.0, False)
    value = _ratio(record.mae_mgdl, min(record.last_prick_mae_mgdl, record.mean_mae_mgdl))
    return Screen("skill", value, 1.0, value < 1 and record.verdict == "better")
