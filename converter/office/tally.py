"""One pass through everyone's rounds, which keeps only what the report needs."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from converter.office.folder import Office
from converter.office.invented import PrickPatterns
from converter.office.roster import Roster, StudyPerson, StudySite
from converter.office.scoring import SCORED, VisitOutcome, outcomes_of
from converter.office.visits import has_real_rounds, visits_of
from edge.evidence.proof import Score
from edge.grades import Value


class Pair(NamedTuple):
    """A finger prick as it now stands, beside an estimate and the guess, in mg/dL."""

    person: StudyPerson
    site: StudySite
    reference: Value
    estimate: float
    guess: float


@dataclass
class SiteTally:
    fates: Counter[tuple[str, str | None]] = field(default_factory=Counter)
    """Its rounds, by their fate and the station's reason."""
    controls: Counter[str] = field(default_factory=Counter)
    """Its rounds' finger pricks that are kept out, by the state of their meter."""
    uncertain: int = 0
    """Rounds whose time is not certain."""
    corrected: int = 0
    """Rounds whose finger prick has had more than one value."""
    patterns: PrickPatterns = field(default_factory=PrickPatterns)

    @property
    def rounds(self) -> int:
        return self.fates.total()

    def count(self, fate: str) -> int:
        return sum(count for (name, _), count in self.fates.items() if name == fate)


@dataclass
class Tally:
    roster: Roster
    real: bool
    """There is a round of a real person, so simulated ones are left out."""
    sites: dict[StudySite, SiteTally]
    scores: dict[str, dict[StudySite, list[Score]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    """By candidate."""
    pairs: dict[str, list[Pair]] = field(default_factory=lambda: defaultdict(list))
    """By candidate: its blind finger pricks, HI and LO among them."""
    references: dict[StudyPerson, list[Value]] = field(default_factory=lambda: defaultdict(list))
    """Each person's blind finger pricks that count, one a day, with an estimate or without."""
    measured: set[StudyPerson] = field(default_factory=set)
    scored: set[StudyPerson] = field(default_factory=set)
    days: set[date] = field(default_factory=set)


def tally_of(office: Office, roster: Roster) -> Tally:
    tally = Tally(roster, has_real_rounds(office), {site: SiteTally() for site in roster.sites})
    for person in roster.people:
        of_days: dict[date, Value] = {}
        for outcome in outcomes_of(visits_of(office, roster, person), tally.real):
            _count(tally, person, outcome)
            if outcome.fate != "simulated":
                _keep_values(tally, person, outcome, of_days)
        tally.references[person] = list(of_days.values())
    return tally


def _count(tally: Tally, person: StudyPerson, outcome: VisitOutcome) -> None:
    visit, site = outcome.visit, tally.sites[outcome.visit.site]
    tally.measured.add(person)
    site.fates[outcome.fate, outcome.reason] += 1
    if outcome.fate == "simulated":
        return
    if outcome.fate == SCORED:
        tally.scored.add(person)
    tally.days.add(visit.round.time.date())
    site.uncertain += not visit.round.time_certain
    site.corrected += bool(visit.reference and len({each.value for each in visit.reference.entries}) > 1)
    site.controls.update(
        each.now.controls for each in visit.references if each.now.value and not each.now.meter_trusted
    )
    site.patterns.add(person.id, visit)
    for candidate, score in outcome.scores.items():
        tally.scores[candidate][visit.site].append(score)


def _keep_values(tally: Tally, person: StudyPerson, outcome: VisitOutcome, of_days: dict[date, Value]) -> None:
    visit, taken = outcome.visit, outcome.visit.round
    now = visit.reference and visit.reference.now
    if not (now and now.value and now.counts and taken.blind) or visit.prick_moved:
        return
    paired = False
    for each in taken.estimates:
        score = outcome.scores.get(each.candidate)
        if score and taken.pulse and (score.asked or isinstance(now.value, str)):
            pair = Pair(person, visit.site, now.value, math.exp(each.level), math.exp(taken.pulse.guess))
            tally.pairs[each.candidate].append(pair)
            paired = True
    if paired or taken.time.date() not in of_days:
        of_days[taken.time.date()] = now.value
