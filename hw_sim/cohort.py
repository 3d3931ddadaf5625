"""Simulated people who come back for round after round.

The link between glucose and pulse is invented, and says nothing about real people: when glucose stands above the
person's usual level, the second peak is taller and earlier. Both also differ between people and between visits for
reasons of their own, as does everything else about the pulse. `link` scales the rule; at 0 the pulse tells nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np

from edge.recordings.recording import Recording, Round
from edge.recordings.study import StudyRound
from hw_sim.pulse import RATE_HZ, Physiology, Wave, synthesize

Medication = Literal["none", "oral", "insulin"]

FIRST_DAY = date(2025, 1, 6)
VISIT_VARIATION = 0.2
PRICK_ERROR = 0.05
REPLICATE_S = 60
OFF_DAY_SHARE = 0.1
"""On these visits (cold hands, a hurried walk) the pulse strays 2.5 times as far as usual."""

# Deviations: (between people, between one person's visits).
_VARIATION = {
    "heart_rate_bpm": (8.0, 4.0),
    "variability": (0.006, 0.003),
    "breaths_per_minute": (2.0, 1.0),
    "breathing_depth": (0.015, 0.01),
    "rise_s": (0.012, 0.005),
    "second_peak": (0.05, 0.03),
    "second_peak_delay_s": (0.012, 0.008),
    "run_off": (0.06, 0.03),
}
# What a rise in glucose of one visit-to-visit deviation does, at a link of 1.
_LINK = {"second_peak": 0.1, "second_peak_delay_s": -0.02}
_LIGHT_CODES = 1_000_000
_NOISE_CODES = 40


def _normal(random: np.random.Generator) -> float:
    """Cut off at 2.5 deviations, so that nobody is impossible."""
    return float(np.clip(random.standard_normal(), -2.5, 2.5))


def _shift(body: Physiology, changes: dict[str, float]) -> Physiology:
    return replace(body, **{name: max(getattr(body, name) + change, 0.0) for name, change in changes.items()})


@dataclass(frozen=True)
class Visit:
    day: date
    glucose_mgdl: float
    """The truth, which a study never sees."""
    references_mgdl: tuple[float, float]
    body: Physiology
    seed: int

    def wave(self, seconds: float) -> Wave:
        return synthesize(self.body, seconds, self.seed)

    def round(self) -> Round:
        """The two replicates as light, without the time that going through the simulated chip takes."""
        random = np.random.default_rng([self.seed, 1])
        volume = self.wave(2 * REPLICATE_S).samples
        light = _LIGHT_CODES * np.exp(-random.uniform(0.01, 0.03) * volume)
        first, second = np.split(np.round(light + _NOISE_CODES * random.standard_normal(len(light))), 2)
        return Recording(first, RATE_HZ, simulated=True), Recording(second, RATE_HZ, simulated=True)


@dataclass(frozen=True)
class Person:
    id: str
    usual_mgdl: float
    hba1c_percent: float
    medication: Medication
    body: Physiology
    link: float
    seed: int

    def visits(self, count: int) -> list[Visit]:
        """Visits one to three weeks apart. Asking for more leaves the earlier ones as they were."""
        random = np.random.default_rng(self.seed)
        visits, day = [], FIRST_DAY
        for _ in range(count):
            day += timedelta(int(random.integers(7, 22)))
            excess = _normal(random)
            glucose = self.usual_mgdl * float(np.exp(VISIT_VARIATION * excess))
            first, second = (float(round(glucose * (1 + PRICK_ERROR * random.standard_normal()))) for _ in range(2))
            stray = 2.5 if random.random() < OFF_DAY_SHARE else 1.0
            changes = {name: stray * within * _normal(random) for name, (_, within) in _VARIATION.items()}
            body = _shift(self.body, changes)
            body = _shift(body, {name: self.link * effect * excess for name, effect in _LINK.items()})
            visits.append(Visit(day, glucose, (first, second), body, int(random.integers(2**63))))
        return visits


@dataclass(frozen=True)
class Cohort:
    seed: int = 0
    link: float = 1.0
    medicated_share: float = 0.0
    """Half of these take insulin. It is a label for grouping, and changes nothing else."""

    def person(self, number: int) -> Person:
        random = np.random.default_rng([self.seed, number])
        usual_mgdl = 130 * float(np.exp(0.2 * _normal(random)))
        # The ADAG line between mean glucose and HbA1c (Nathan et al. 2008), with scatter.
        hba1c_percent = round((usual_mgdl + 46.7) / 28.7 + 0.3 * _normal(random), 1)
        body = _shift(Physiology(), {name: between * _normal(random) for name, (between, _) in _VARIATION.items()})
        draw = random.random()
        medication: Medication = "none"
        if draw < self.medicated_share:
            medication = "insulin" if draw < self.medicated_share / 2 else "oral"
        seed = int(random.integers(2**63))
        return Person(f"sim-{number:03d}", usual_mgdl, hba1c_percent, medication, body, self.link, seed)

    def study(self, numbers: Iterable[int], rounds: int) -> Iterator[StudyRound]:
        for person in map(self.person, numbers):
            for visit in person.visits(rounds):
                yield StudyRound(
                    person.id, visit.day, visit.round(), visit.references_mgdl, person.hba1c_percent, person.medication
                )
