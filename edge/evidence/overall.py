"""One answer from those of several candidates, by the same rule at a station and for sites that are pooled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge.evidence.proof import Answer, Proof
from edge.evidence.ranges import FEWEST_ERRORS

CHECKS_TO_MATTER = FEWEST_ERRORS
"""A candidate with fewer could show no number anyway, so it does not hold the answer open."""


class Standing(NamedTuple):
    """How far one candidate has come."""

    answer: Answer
    checks: int
    progress: float
    """The logarithm of its evidence over the evidence that it needs."""
    highest_gain: float
    """The upper end of the interval for its gain."""
    shown: bool = False

    @classmethod
    def of(cls, proof: Proof, threshold: float) -> "Standing":
        return cls(proof.answer, proof.checks, proof.log_evidence - math.log(threshold), proof.gain[1])


def overall(candidates: Sequence[Standing]) -> tuple[Answer, int | None]:
    """Useful if one candidate is, not useful if all that matter are, and otherwise open.

    With it comes the place of the candidate on which the answer rests most, or None if none has a check. For "not
    useful" that is the one which came closest, so that its gain is a limit for them all.
    """
    checked = {place: each for place, each in enumerate(candidates) if each.checks}
    if useful := [place for place, each in checked.items() if each.answer == "useful"]:
        return "useful", max(useful, key=lambda place: (checked[place].shown, checked[place].checks))
    mattering = [place for place, each in checked.items() if each.checks >= CHECKS_TO_MATTER]
    if undecided := [place for place in mattering if checked[place].answer == "open"]:
        return "open", max(undecided, key=lambda place: checked[place].progress)
    if mattering:
        return "not_useful", max(mattering, key=lambda place: checked[place].highest_gain)
    return "open", max(checked, key=lambda place: checked[place].checks, default=None)
