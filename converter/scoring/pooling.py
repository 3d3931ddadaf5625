"""One answer from the scores of several sites, by the test that a station runs on its own.

Each score was made before its finger prick was known, so those of all sites can be taken by day as one series.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate, groupby

from edge.evidence.overall import Standing, overall
from edge.evidence.proof import LEARNING_CHECKS, Proof, Score

ANSWER_WORDS = {"useful": "useful", "not_useful": "not useful", "open": "open"}


def pooled_proof(sites: Iterable[Sequence[Score]], threshold: float) -> Proof:
    """One candidate's state after all the scores of these sites. Each site's are given oldest first."""
    return next((proof for _, proof in deque(pooled_days(sites, threshold), 1)), Proof())


def pooled_days(sites: Iterable[Sequence[Score]], threshold: float) -> Iterator[tuple[date, Proof]]:
    """Its state at the end of each day that has a score.

    The days are numbered anew with no gaps. A proof lapses so that no stale number is shown, and none is shown here.
    """
    marked = [
        (score, earlier_checks < LEARNING_CHECKS)
        for scores in sites
        for score, earlier_checks in zip(scores, accumulate((each.asked for each in scores), initial=0), strict=False)
    ]
    marked.sort(key=lambda each: each[0].day)
    proof = Proof()
    for number, (day, of_day) in enumerate(groupby(marked, lambda each: each[0].day), 1):
        for score, learning in of_day:
            proof = proof.after(replace(score, day=date.fromordinal(number)), threshold, learning)
        yield day, proof


def deciding_proof(proofs: Sequence[Proof], thresholds: Sequence[float]) -> Proof:
    """The state of the candidate whose answer stands for all of them."""
    _, place = overall(list(map(Standing.of, proofs, thresholds)))
    return Proof() if place is None else proofs[place]


def gain_words(gain: Sequence[float]) -> str:
    return f"{gain[0]:z.2f} to {gain[1]:z.2f}"
