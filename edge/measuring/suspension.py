"""Suspending a calibration that keeps missing finger pricks.

Each agreement or miss is stored apart from its round, so neither the retention limit nor a restore lifts a suspension.
Only a correction changes one: of the round's finger prick, or of the pretest that its estimate rested on.
"""

from collections.abc import Sequence

from edge.store import agreements, results
from edge.store.database import Connection
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound

MISSES_TO_SUSPEND = 3
MISSES_AMONG = 5


def agrees(estimate_mgdl: float, reference_mgdl: float) -> bool:
    """Zone A of the Clarke grid."""
    within = round(abs(estimate_mgdl - reference_mgdl) - 0.2 * reference_mgdl, 9) <= 0
    return within or max(estimate_mgdl, reference_mgdl) < 70


def keeps_missing(agreements: Sequence[bool]) -> bool:
    """Whether to suspend a calibration.

    Once true it stays true, since a calibration that was wrong so often may agree again by chance.
    """
    windows = (agreements[start : start + MISSES_AMONG] for start in range(len(agreements)))
    return any(window.count(False) >= MISSES_TO_SUSPEND for window in windows)


def compare(connection: Connection, stored: StoredRound) -> None:
    """Hold each calibration's estimate of a round against the round's finger prick, and store the outcome."""
    made = results.of_round(connection, stored.number)
    for calibration in {each.calibration for each in made if each.calibration}:
        estimates = first_and_counted([each for each in made if each.calibration == calibration])
        if estimates and stored.reference_mgdl:
            agreements.put(connection, calibration, stored, agrees(estimates[1], stored.reference_mgdl))


def first_and_counted(made: Sequence[StoredResult]) -> tuple[float, float] | None:
    """Find a calibration's first estimate of a round, and the one that counts now, in mg/dL.

    They differ once the pretest has been corrected. A screen that then fails excuses no miss.
    """
    for first in made:
        if (first_mgdl := first.result.glucose_mgdl) is not None:
            corrected = made[-1].basis.reference_mgdl != first.basis.reference_mgdl
            return first_mgdl, (corrected and made[-1].result.unscreened_mgdl) or first_mgdl
    return None
