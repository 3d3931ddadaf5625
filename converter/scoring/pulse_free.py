"""What could be said of a held-out round without its pulse, from the finger pricks that a model has been shown."""

from collections.abc import Iterable, Sequence
from statistics import fmean

import numpy as np

from converter.scoring.skill import Truth
from converter.study.table import StudyRow
from edge.evidence.guesses import guesses


def median_of(rounds: Iterable[StudyRow]) -> float:
    return float(np.median([each.reference_mgdl for each in rounds]))


def station_guesses_mgdl(earlier: Sequence[StudyRow], site_median_mgdl: float) -> tuple[float, ...]:
    """The guesses that a station would make after this person's `earlier` rounds, in the order of their `NAMES`."""
    levels = np.log([each.reference_mgdl for each in earlier]).tolist()
    return tuple(np.exp(guesses(levels, float(np.log(site_median_mgdl)))).tolist())


def left_out_truth(rounds: Sequence[StudyRow], index: int, previous_pulse_mgdl: float) -> Truth:
    """The truth of one person's round `index`, from 1 on, for a model that was fitted on their other rounds."""
    target, others = rounds[index], [*rounds[:index], *rounds[index + 1 :]]
    return Truth(
        target.person,
        target.reference_mgdl,
        rounds[index - 1].reference_mgdl,
        fmean(each.reference_mgdl for each in others),
        station_guesses_mgdl=station_guesses_mgdl(rounds[:index], median_of(others)),
        previous_pulse_mgdl=previous_pulse_mgdl,
        trend_line_mgdl=_trend_line_mgdl(target, others),
    )


def _trend_line_mgdl(target: StudyRow, others: Sequence[StudyRow]) -> float:
    """A straight line through the logarithms of the other rounds' finger pricks by date, read on the target's day.

    A model that was fitted on later rounds too can draw this line from any slow drift of the pulse.
    """
    days = [(each.day - target.day).days if each.day and target.day else 0 for each in others]
    levels = np.log([each.reference_mgdl for each in others])
    level = np.polyfit(days, levels, 1)[1] if len(set(days)) > 1 else levels.mean()
    return float(np.exp(np.clip(level, levels.min(), levels.max())))
