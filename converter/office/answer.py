"""The pooled answer: the station's own test, on the scores of all sites by day."""

from dataclasses import dataclass
from datetime import date

from converter.office.tally import Tally
from converter.scoring.pooling import pooled_days
from edge.evidence.overall import Standing, overall
from edge.evidence.proof import Answer, Proof
from edge.measuring.evidence_report import rounded_gain
from edge.measuring.ledger import IMPORTED, THRESHOLD


@dataclass(frozen=True)
class PooledCandidate:
    name: str
    threshold: float
    proof: Proof
    days: list[tuple[date, list[float]]]
    """The interval for its gain at the end of each day."""


@dataclass(frozen=True)
class PooledAnswer:
    answer: Answer
    candidates: list[PooledCandidate]
    leading: PooledCandidate | None
    """The one on which the answer rests most."""

    @property
    def gain(self) -> list[float]:
        return rounded_gain(self.leading.proof if self.leading else Proof())


def pooled_answer(tally: Tally) -> PooledAnswer:
    """Imported candidates share their chance of a false proof as at a station, in the order of their first scores."""
    firsts = {name: min(each.day for own in sites.values() for each in own) for name, sites in tally.scores.items()}
    candidates, imported = [], 0
    for name in sorted(firsts, key=lambda name: (firsts[name], name)):
        imported += name.startswith(IMPORTED)
        threshold = THRESHOLD * imported * (imported + 1) if name.startswith(IMPORTED) else THRESHOLD
        sites = (sorted(tally.scores[name].get(site, []), key=lambda each: each.day) for site in tally.roster.sites)
        states = list(pooled_days(sites, threshold))
        days = [(day, rounded_gain(proof)) for day, proof in states]
        candidates.append(PooledCandidate(name, threshold, states[-1][1], days))
    answer, place = overall([Standing.of(each.proof, each.threshold) for each in candidates])
    return PooledAnswer(answer, candidates, None if place is None else candidates[place])
