"""Simulated people who come back for round after round.

The link between glucose and pulse is invented, and says nothing about real people. By default, when glucose stands
above the person's usual level, the second peak is taller and earlier; `cohort_links` has the other kinds. Everything
about the pulse also differs between people and between visits for reasons of its own.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Literal

import numpy as np

from edge.errors import InputError
from edge.recordings.study import RoundToWrite
from edge.signal.recording import Recording, Round
from hw_sim.cohort_data import Diary
from hw_sim.cohort_links import DRAW_LIMIT, KINDS, OFF_DAY_SHARE, OFF_DAY_STRAY, VARIATION
from hw_sim.pulse import RATE_HZ, Physiology, RealBeats, Wave, synthesize

Medication = Literal["none", "oral", "insulin"]

FIRST_DAY = date(2025, 1, 6)
VISIT_VARIATION = 0.2
PRICK_ERROR = 0.05
REPLICATE_S = 60
REAL_VARIATION = 1.2
"""With no link, the own-pulse screen passes as many strangers at this `variation` as among real people."""

_YEAR_DAYS = 365.25
_GLUCOSE_MGDL = (45.0, 500.0)
"""Trends and shocks stop here, so that a meter can still read the finger prick."""
_POSSIBLE = {"heart_rate_bpm": (40.0, 150.0), "rise_s": (0.07, 0.3)}
_LIGHT_CODES = 1_000_000
_NOISE_CODES = 40
# What a whole cohort shares has random streams of its own, so that asking for it changes no person's draws.
_SCHEDULE, _SEASON, _SHOCK, _SIGN, _DIARIES, _BEATS = range(6)


def _normal(random: np.random.Generator) -> float:
    return min(max(float(random.standard_normal()), -DRAW_LIMIT), DRAW_LIMIT)


def _stream(seed: int, *purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=purpose))


def _shift(body: Physiology, changes: dict[str, float]) -> Physiology:
    return replace(body, **{name: max(getattr(body, name) + change, 0.0) for name, change in changes.items()})


def _shift_within_reason(body: Physiology, changes: dict[str, float]) -> Physiology:
    """Change a body within what is survivable, since links, seasons and shocks may be strong enough to stop a heart."""
    body = _shift(body, changes)
    limits = {name: both for name, both in _POSSIBLE.items() if changes.get(name)}
    return replace(body, **{name: min(max(getattr(body, name), low), high) for name, (low, high) in limits.items()})


@dataclass(frozen=True)
class SimulatedVisit:
    day: date
    glucose_mgdl: float
    """The truth, which a study never sees."""
    references_mgdl: tuple[float, float]
    body: Physiology
    seed: int
    real_beats: RealBeats | None = None

    def wave(self, seconds: float) -> Wave:
        return synthesize(self.body, seconds, self.seed, real=self.real_beats)

    def round(self) -> Round:
        """The two replicates as light, without the time that going through the simulated chip takes."""
        random = np.random.default_rng([self.seed, 1])
        volume = self.wave(2 * REPLICATE_S).samples
        light = _LIGHT_CODES * np.exp(-random.uniform(0.01, 0.03) * volume)
        first, second = np.split(np.round(light + _NOISE_CODES * random.standard_normal(len(light))), 2)
        return Recording(first, RATE_HZ, simulated=True), Recording(second, RATE_HZ, simulated=True)


@dataclass(frozen=True)
class SimulatedPerson:
    id: str
    usual_mgdl: float
    hba1c_percent: float
    medication: Medication
    body: Physiology
    link: float
    """Negative in a person whose pulse answers the other way."""
    seed: int
    cohort: "Cohort" = field(default_factory=lambda: Cohort())
    diary: Diary | None = None
    real_beats: RealBeats | None = None

    def visits(self, count: int) -> list[SimulatedVisit]:
        """Visits one to three weeks apart, or as in the diary. Asking for more leaves the earlier ones as they were."""
        return self._visits(count, None)

    def visit_at(self, glucose_mgdl: float, number: int = 1) -> SimulatedVisit:
        """Visit `number`, counted from 1, as it would have been at this glucose: the same day, and the same chance."""
        if not (glucose_mgdl > 0 and number >= 1):
            raise InputError("usage", "A visit needs a glucose above 0 and a number from 1 on; give those.")
        return self._visits(number, glucose_mgdl)[-1]

    def _visits(self, count: int, chosen_mgdl: float | None) -> list[SimulatedVisit]:
        if self.diary and count > len(self.diary.days):
            raise InputError(
                "bad_diary",
                f"The diary of {self.id} has {len(self.diary.days)} days, not {count}; ask for fewer visits, "
                "or read the diaries with a higher fewest_days.",
            )
        random, cohort, kind = np.random.default_rng(self.seed), self.cohort, KINDS[self.cohort.kind]
        schedule = _stream(cohort.seed, _SCHEDULE)
        visits, day = [], FIRST_DAY
        for index in range(count):
            own_gap, shared_gap = int(random.integers(7, 22)), int(schedule.integers(7, 22))
            day += timedelta(shared_gap if cohort.same_days else own_gap)
            if self.diary and not cohort.same_days:
                day = FIRST_DAY + (self.diary.days[index] - self.diary.days[0])
            glucose_shift, pulse_shifts = cohort.shared_shifts(day)
            glucose, excess = self._glucose(index, _normal(random), glucose_shift, chosen_mgdl)
            first, second = (float(round(glucose * (1 + PRICK_ERROR * random.standard_normal()))) for _ in range(2))
            if self.diary and chosen_mgdl is None:  # A diary's value is a finger prick already, with its own error.
                first = second = glucose
            stray = OFF_DAY_STRAY if random.random() < OFF_DAY_SHARE else 1.0
            stray *= cohort.variation
            changes = {name: stray * within * _normal(random) for name, (_, within) in VARIATION.items()}
            body = (_shift_within_reason if cohort.variation > 1 else _shift)(self.body, changes)
            body = _shift_within_reason(body, pulse_shifts)
            if cohort.link_ends_at is None or index + 1 < cohort.link_ends_at:
                response = kind.response(excess)
                body = _shift_within_reason(
                    body, {name: self.link * effect * response for name, effect in kind.effects.items()}
                )
            visits.append(
                SimulatedVisit(day, glucose, (first, second), body, int(random.integers(2**63)), self.real_beats)
            )
        return visits

    def _glucose(self, index: int, draw: float, shift: float, chosen_mgdl: float | None) -> tuple[float, float]:
        """The true glucose, and its excess over the usual level in deviations between visits."""
        if chosen_mgdl is None and not self.diary:
            excess = draw + shift / VISIT_VARIATION
            glucose = self.usual_mgdl * float(np.exp(VISIT_VARIATION * excess))
            if not shift or _GLUCOSE_MGDL[0] <= glucose <= _GLUCOSE_MGDL[1]:
                return glucose, excess
            chosen_mgdl = min(max(glucose, _GLUCOSE_MGDL[0]), _GLUCOSE_MGDL[1])
        if chosen_mgdl is None:
            assert self.diary is not None
            chosen_mgdl = self.diary.glucose_mgdl[index]
        return chosen_mgdl, math.log(chosen_mgdl / self.usual_mgdl) / self._deviation

    @cached_property
    def _deviation(self) -> float:
        """The standard deviation of the logarithm of glucose, between visits."""
        return max(float(np.std(np.log(self.diary.glucose_mgdl))), PRICK_ERROR) if self.diary else VISIT_VARIATION


@dataclass(frozen=True)
class Cohort:
    """The people of one site. The same settings always give the same people."""

    seed: int = 0
    link: float = 1.0
    """Scales the rule by which glucose shapes the pulse. At 0 the pulse tells nothing."""
    medicated_share: float = 0.0
    """Half of these take insulin. It is a label for grouping, and changes nothing else."""
    kind: str = "second-peak"
    """The rule: a key of `cohort_links.KINDS`."""
    correlation: float | None = None
    """Sets the link's strength in place of `link`: see `LinkKind.link_for`."""
    link_ends_at: int | None = None
    """From this visit on, counted from 1, the pulse tells nothing."""
    trend: float = 0.0
    """The share by which everyone's glucose changes in a year: −0.3 is a fall of 30%."""
    season: float = 0.0
    """How far every pulse property swings to either side over a year, in deviations between visits."""
    shock: float = 0.0
    """How far each day moves everyone's glucose, and by other draws everyone's pulse, in deviations between visits."""
    same_days: bool = False
    diaries: tuple[Diary, ...] = field(default=(), repr=False)
    """Real glucose in place of the invented, from `read_diaries`. Trends and shocks then leave glucose alone."""
    beats: tuple[RealBeats, ...] = field(default=(), repr=False)
    """Real beats in place of the invented, from `read_beats`. With more people than these or diaries, they repeat."""
    variation: float = 1.0
    """Scales how far each pulse property strays between one person's visits. See `REAL_VARIATION`."""

    def __post_init__(self) -> None:
        rules = {
            f"There is no link of the kind {self.kind!r}; use one of {', '.join(KINDS)}.": self.kind in KINDS,
            "The correlation runs from 0 to 0.99; give a value within that.": 0 <= (self.correlation or 0) <= 0.99,
            "The trend runs from −0.9 to 2 a year; give a value within that.": -0.9 <= self.trend <= 2,
            "The variation runs from 1 to 4; give a value within that.": 1 <= self.variation <= 4,
            "The season and the shock run from 0 to 5; give values within that.": all(
                0 <= each <= 5 for each in (self.season, self.shock)
            ),
        }
        if broken := [message for message, holds in rules.items() if not holds]:
            raise InputError("usage", broken[0])

    def person(self, number: int) -> SimulatedPerson:
        random = np.random.default_rng([self.seed, number])
        usual_mgdl = 130 * float(np.exp(0.2 * _normal(random)))
        diary = self.diaries[self._turn(_DIARIES, len(self.diaries), number)] if self.diaries else None
        if diary:
            usual_mgdl = float(np.exp(np.mean(np.log(diary.glucose_mgdl))))
        # The ADAG line between mean glucose and HbA1c (Nathan et al. 2008), with scatter.
        hba1c_percent = round((usual_mgdl + 46.7) / 28.7 + 0.3 * _normal(random), 1)
        body = _shift(Physiology(), {name: between * _normal(random) for name, (between, _) in VARIATION.items()})
        beats = self.beats[self._turn(_BEATS, len(self.beats), number)] if self.beats else None
        if beats:
            body = replace(body, heart_rate_bpm=min(max(beats.heart_rate_bpm, 55.0), 110.0))
            beats = replace(beats, stands_for=body)
        draw = random.random()
        medication: Medication = "none"
        if draw < self.medicated_share:
            medication = "insulin" if draw < self.medicated_share / 2 else "oral"
        seed = int(random.integers(2**63))
        kind = KINDS[self.kind]
        link = self.link if self.correlation is None else self.variation * kind.link_for(self.correlation)
        if kind.personal_signs and _stream(self.seed, _SIGN, number).random() < 0.5:
            link = -link
        return SimulatedPerson(
            f"sim-{number:03d}", usual_mgdl, hba1c_percent, medication, body, link, seed, self, diary, beats
        )

    def shared_shifts(self, day: date) -> tuple[float, dict[str, float]]:
        """What the trend, the season and the day's shock add to the logarithm of glucose and to each pulse property."""
        years = (day - FIRST_DAY).days / _YEAR_DAYS
        glucose, pulse = years * math.log1p(self.trend), np.zeros(len(VARIATION))
        if self.season:
            random = _stream(self.seed, _SEASON)
            pulse += (
                self.season * math.sin(2 * math.pi * (years + random.random())) * random.choice((-1, 1), len(pulse))
            )
        if self.shock:
            random = _stream(self.seed, _SHOCK, day.toordinal())
            glucose += self.shock * VISIT_VARIATION * _normal(random)
            pulse += [self.shock * _normal(random) for _ in VARIATION]
        sizes = zip(VARIATION.items(), pulse.tolist(), strict=True)
        return glucose, {name: size * within * self.variation for (name, (_, within)), size in sizes if size}

    def _turn(self, purpose: int, count: int, number: int) -> int:
        """Which of `count` real people this one borrows from. Any `count` numbers in a row get different ones."""
        return int(_stream(self.seed, purpose).permutation(count)[number % count])

    def study(self, numbers: Iterable[int], rounds: int) -> Iterator[RoundToWrite]:
        for person in map(self.person, numbers):
            for visit in person.visits(rounds):
                yield RoundToWrite(
                    person.id, visit.day, visit.round(), visit.references_mgdl, person.hba1c_percent, person.medication
                )
