"""What earlier days say about a round: the person's own pulses, the pulse-free guesses, and the site's daily fit."""

import json
import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date, time, timedelta
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from edge.arrays import Floats
from edge.blas import one_blas_thread
from edge.evidence.circumstances import DatedLevel, Effects, fit_effects
from edge.evidence.guesses import LONGEST_HISTORY, BestGuess, best_guess
from edge.methods import own_pulse, site
from edge.methods.own_pulse import OwnPulseScreen
from edge.methods.pulse_summary import summarize
from edge.methods.screening import Screen
from edge.store import people, pulses
from edge.store.database import Connection, Database
from edge.store.pulses import Paired, Pulse

if TYPE_CHECKING:
    from edge.methods.replicate import Replicate

MOST_ROUNDS_FITTED = 4000
"""The latest rounds with a finger prick that a day's fit reads. More would take longer, and fit no better."""
OWN_PULSE_DAYS = 365

_ROUNDS_FOR_BEST_GUESS = 1000
_FIRST_GUESS_MGDL = 120


@dataclass(frozen=True, eq=False)
class SiteFit:
    """What all the days before one day have taught."""

    model: site.SiteModel | None
    screen: OwnPulseScreen | None
    best: BestGuess
    median_level: float
    effects: Effects = field(default_factory=Effects)


@dataclass(frozen=True, eq=False)
class RoundPulse:
    """A usable round's pulse, beside the person's own."""

    replicates: Sequence["Replicate"]
    summary: Floats
    own: list[Paired]
    judge: OwnPulseScreen | None
    """None while the site has too few rounds to tell how pulses vary."""
    screen: Screen | None
    """None without a `judge`, and on a person's first round."""
    guesses: Floats
    best: BestGuess

    @property
    def digests(self) -> list[str]:
        return [each.digest for each in self.replicates]

    @property
    def unlike(self) -> bool:
        return self.screen is not None and not self.screen.passed

    def to_store(self, asked: bool) -> Pulse:
        guess = float(self.guesses[self.best.index])
        return Pulse(self.summary, "unlike" if self.unlike else "own", self.guesses, guess, self.best.error, asked)


def round_pulse(
    database: Database, person: str, day: date, replicates: Sequence["Replicate"], at: time | None = None
) -> RoundPulse:
    """Summarize a usable round, and hold it against the person's earlier ones."""
    simulated = any(each.simulated for each in replicates)
    summary, fit = np.mean([summarize(each.vectors) for each in replicates], axis=0), site_fit(database, simulated, day)
    with database.reading() as connection:
        own = own_rounds(connection, person, simulated, day)
        pricks = pulses.daily_pricks(connection, person, simulated, day, LONGEST_HISTORY)
        medications = people.medications(connection, people.get(connection, person))
    taking = partial(people.medication_on, medications)
    history = [DatedLevel(level, hour, taking(on)) for on, (level, hour) in pricks.items()]
    rivals = fit.effects.guesses(
        history, None if at is None else at.hour + at.minute / 60, taking(str(day)), fit.median_level
    )
    screen = fit.screen.judge(summary, as_pairs(own).pulses) if fit.screen and own else None
    return RoundPulse(replicates, summary, own, fit.screen, screen, rivals, fit.best)


def own_rounds(connection: Connection, person: str, simulated: bool, last_day: date) -> list[Paired]:
    """The person's latest rounds up to that day with a fasting finger prick and their own pulse, one a day."""
    days = last_day - timedelta(OWN_PULSE_DAYS), last_day
    return _own(pulses.of_person(connection, person, simulated, days, 2 * LONGEST_HISTORY))


def as_pairs(rows: Sequence[Paired]) -> site.Pairs:
    return site.Pairs(np.array([each.summary for each in rows]), np.array([each.level for each in rows]))


def baseline_of(model: site.SiteModel, own: Sequence[Paired], levels: Mapping[str, float]) -> site.Baseline:
    """A person's baseline, from their own rounds and the `levels` of all their earlier days' fasting finger pricks."""
    days = [each.day for each in own]
    plain = [(bisect(days, day), level) for day, level in levels.items() if day > days[0] and day not in days]
    return model.baseline(as_pairs(own), plain)


def site_fit(database: Database, simulated: bool, day: date) -> SiteFit:
    """Fitted when first needed on that day, and again only if an earlier day's records change.

    Others may write during the fit, so it is kept only if the rows that it read still stand.
    """
    with database.reading() as connection:
        content = pulses.site_fit(connection, simulated, day)
    if content is None:
        with database.reading() as connection:
            rows = pulses.of_site(connection, simulated, day - timedelta(1), MOST_ROUNDS_FITTED)
        with one_blas_thread():
            content = _text(fit_site(rows))
        with database.writing() as connection:
            if _same(rows, pulses.of_site(connection, simulated, day - timedelta(1), MOST_ROUNDS_FITTED)):
                pulses.keep_site_fit(connection, simulated, day, content)
    facts = json.loads(content)
    model, screen = facts["model"], facts["screen"]
    return SiteFit(
        model and site.SiteModel(**model | {"slopes": tuple(model["slopes"])}),
        screen and OwnPulseScreen.from_json(screen),
        BestGuess(**facts["best"]),
        facts["median_level"],
        Effects(tuple(facts["effects"])),
    )


def fit_site(rows: Sequence[Paired]) -> SiteFit:
    """Fit the site model, the own-pulse screen and the best guess to everyone's `rows`, oldest first."""
    by_person = defaultdict[str, list[Paired]](list)
    for each in rows:
        by_person[each.person].append(each)
    everyone = [sorted(each, key=lambda row: row.day) for each in by_person.values()]
    latest = rows[-_ROUNDS_FOR_BEST_GUESS:]
    earlier_guesses, levels = np.array([each.guesses for each in latest]), np.array([each.level for each in latest])
    # With no history every guess is the same, and far worse than on any round that is scored.
    informed = np.ptp(earlier_guesses, axis=1) > 0 if latest else np.empty(0, bool)
    return SiteFit(
        site.fit([as_pairs(own) for own in map(_own, everyone) if own]),
        # It learns from unlike rounds too, or each day's limit would be tighter than the last.
        own_pulse.fit([as_pairs(_one_a_day(each)).pulses for each in everyone]),
        best_guess(earlier_guesses[informed], levels[informed]),
        float(np.median(levels)) if latest else math.log(_FIRST_GUESS_MGDL),
        fit_effects([[DatedLevel(row.level, row.hour, row.medication) for row in each] for each in everyone]),
    )


def _same(old: Sequence[Paired], new: Sequence[Paired]) -> bool:
    before, after = (
        [(each.number, each.person, each.day, each.likeness, each.level, each.summary.tobytes()) for each in rows]
        for rows in (old, new)
    )
    return before == after


def _text(fit: SiteFit) -> str:
    parts = {"model": fit.model and asdict(fit.model), "screen": fit.screen and fit.screen.as_json()}
    return json.dumps(
        parts | {"best": asdict(fit.best), "median_level": fit.median_level, "effects": fit.effects.sizes}
    )


def _own(rows: Sequence[Paired]) -> list[Paired]:
    first = max((index for index, each in enumerate(rows) if each.likeness == "restart"), default=0)
    return _one_a_day(each for each in rows[first:] if each.likeness != "unlike")


def _one_a_day(rows: Iterable[Paired]) -> list[Paired]:
    return list({each.day: each for each in rows}.values())
