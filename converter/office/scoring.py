"""Scoring a person's stored estimates as a station's ledger does, and saying why a round has no score.

Each candidate is scored once a person a day, at whichever site: on the first round that it answered and that has a
fasting finger prick from a meter in order. A finger prick that was changed counts with the value that helps each answer
least. One that was moved to another round or person has taken its value along, and so counts as the worst for both.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from converter.office.visits import PrickEntry, StudyVisit
from edge.evidence.proof import Score
from edge.grades import PLAUSIBLE_MGDL, Value
from edge.measuring.ledger import score_of
from edge.store.pulses import Pulse
from edge.study.records import PackedEstimate

SCORED = "scored"
FATES = {
    "simulated": "simulated, in a study of real people",
    "unusable": "unusable recording",
    "prick_moved": "finger prick moved to another round or person",
    "no_prick": "no finger prick",
    "prick_withdrawn": "finger prick withdrawn",
    "not_fasting": "not fasting",
    "control_failed": "the meter had failed a control",
    "control_overdue": "the meter's controls were overdue",
    "control_unknown": "the finger prick names no meter",
    "repeat": "the person already had a score that day",
    "no_estimate": "no estimate",
    "beyond": "the meter read HI or LO",
    "not_blind": "finger prick not blind, or valid only after a correction",
    SCORED: "in the main result",
}
"""What can become of a round. The first that applies is given."""

_NOTHING = np.empty(0)


@dataclass(frozen=True)
class VisitOutcome:
    visit: StudyVisit
    fate: str
    scores: dict[str, Score]
    """By candidate. Besides the rounds in the main result, those have one that can only count against an answer."""

    @property
    def reason(self) -> str | None:
        """The station's own reason, where the fate is that it had no pulse or no estimate."""
        return self.visit.round.reason if self.fate in ("unusable", "no_estimate") else None


def mgdl_of(value: Value) -> float:
    """HI and LO are taken for the ends of a meter's range."""
    return PLAUSIBLE_MGDL[value == "HI"] if isinstance(value, str) else value


def outcomes_of(visits: Iterable[StudyVisit], real_study: bool) -> Iterator[VisitOutcome]:
    """Go through one person's visits, oldest first."""
    taken = set[tuple[date, str]]()
    days = set[date]()
    for visit in visits:
        if visit.simulated and real_study:
            yield VisitOutcome(visit, "simulated", {})
            continue
        day, scores = visit.round.time.date(), {}
        for each in visit.round.estimates if visit.round.usable else ():
            if (day, each.candidate) not in taken and (score := _score(visit, each)):
                scores[each.candidate] = score
                taken.add((day, each.candidate))
        yield VisitOutcome(visit, _fate(visit, scores, day in days), scores)
        if scores:
            days.add(day)


def _score(visit: StudyVisit, estimate: PackedEstimate) -> Score | None:
    stored, previous, day = visit.round.pulse, estimate.previous, visit.round.time.date()
    if not (stored and estimate.scorable) or previous is None:
        return None
    if visit.prick_moved:
        return Score(day, visit.round.blind, -1.0, -1.0, 0.0, 0.0, at_best=1.0)
    pulse = Pulse(_NOTHING, stored.likeness, _NOTHING, stored.guess, stored.unit, visit.round.blind)

    def scored(entry: PrickEntry) -> Score | None:
        if entry.value is None or not entry.counts:
            return None
        new = score_of(day, math.log(mgdl_of(entry.value)), estimate.level, previous, pulse)
        return replace(new, asked=False, against_guess=-1, against_previous=-1) if isinstance(entry.value, str) else new

    score = None
    for place, new in enumerate(map(scored, visit.reference.entries if visit.reference else ())):
        if score:
            score = score.changed_to(new)
        elif new:
            score = replace(new, asked=False) if place else new
    return score


def _fate(visit: StudyVisit, scores: dict[str, Score], day_scored: bool) -> str:
    if not visit.round.usable:
        return "unusable"
    if visit.prick_moved or visit.reference is None:
        return "prick_moved" if visit.prick_moved else "no_prick"
    now = visit.reference.now
    if not now.counts:
        return "prick_withdrawn" if now.value is None else f"control_{now.controls}" if now.fasting else "not_fasting"
    if not scores:
        return "repeat" if day_scored else "no_estimate"
    if isinstance(now.value, str):
        return "beyond"
    return SCORED if any(each.asked for each in scores.values()) else "not_blind"
