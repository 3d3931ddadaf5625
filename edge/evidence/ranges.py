"""The 90% range of an estimate, from the errors of the stored estimates before it."""

import math
from collections.abc import Sequence

COVERAGE = 0.9
FEWEST_ERRORS = 19
"""With these the range rests on the second largest error. With fewer it would rest on the largest, or on none."""
LATEST_ERRORS = 59
NARROWEST_FACTOR = 1.15
"""A meter itself may be off by 15% (ISO 15197:2013), so no finger prick could bear out a narrower range."""
WIDEST_FACTOR = 1.4
"""A wider range is of no use: around 100 mg/dL, this one already runs from the edge of a low to diabetes."""


def range_factor(errors: Sequence[float]) -> float | None:
    """What to divide and multiply an estimate by to get its range, or None with too few errors.

    `errors` are differences of levels, oldest first. This is a conformal quantile: if the next error is like the
    latest ones, the range holds the finger prick nine times in ten, whatever their distribution.
    """
    latest = sorted(map(abs, errors[-LATEST_ERRORS:]))
    if len(latest) < FEWEST_ERRORS:
        return None
    return max(math.exp(latest[math.ceil(round(COVERAGE * (len(latest) + 1), 9)) - 1]), NARROWEST_FACTOR)


def widest_range_factor(of_checks: Sequence[float], of_all: Sequence[float]) -> float | None:
    """The range from the errors of checks. Other finger pricks may have been copied, so they can only widen it."""
    factor = range_factor(of_checks)
    return factor and max(factor, range_factor(of_all) or 0)
