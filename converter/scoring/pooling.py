"""One answer from the scores of several sites, by the test that a station runs on its own.

Each score was made before its finger prick was known, so those of all sites can be taken by day as one series.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate, groupby

from edge.evidence.proof import LEARNING_CHECKS, Proof, Score

ANSWER_WORDS = {"useful": "useful", "not_useful": "not useful", "open": "open"}


def pooled_proof(sites: Iterable[Sequence[Score]], threshold: float) -> Proof:
    """One candidate's state after all the scores of these sites. Each site's are given oldest first.

    The days are numbered anew with no gaps. A proof lapses so that no stale number is shown, and none is shown here.
    """
    marked = [
        (score, earlier_checks < LEARNING_CHECKS)
        for scores in sites
        for score, earlier_checks in zip(scores, accumulate((each.asked for each in scores), initial=0), strict=False)
    ]
    marked.sort(key=lambda each: each[0].day)
    proof = Proof()
    for number, (_, of_day) in enumerate(groupby(marked, lambda each: each[0].day), 1):
        for score, learning in of_day:
            proof = proof.after(replace(score, day=date.fromordinal(number)), threshold, learning)
    return proof


def deciding_proof(candidates: Sequence[Proof]) -> Proof:
    """The state of the candidate whose answer stands for all of them.

    One useful candidate is enough. "Not useful" must hold for all but those with too few checks to have been told so.
    """
    if useful := [each for each in candidates if each.answer == "useful"]:
        return max(useful, key=lambda each: each.gain)
    tried = [each for each in candidates if each.checks > LEARNING_CHECKS] or candidates
    if undecided := [each for each in tried if each.answer == "open"]:
        return max(undecided, key=lambda each: each.checks)
    return max(tried, key=lambda each: each.gain[1], default=Proof())


def gain_words(gain: Sequence[float]) -> str:
    return f"{gain[0]:z.2f} to {gain[1]:z.2f}"
