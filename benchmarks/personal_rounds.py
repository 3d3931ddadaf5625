"""Simulated people's rounds, prepared in memory, for the benchmarks that fit Deduction Learning many times."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from converter.profile import Profile
from converter.study.study import Loaded, StudyRound
from converter.study.table import StudyRow
from converter.training.personal import PersonalTraining
from converter.training.recipe import Recipe
from edge.methods.inputs import Inputs, deduction_inputs
from edge.methods.replicate import prepare
from edge.models.terms import BY_TIME, Partners
from edge.signal.pulses import DEFAULT_DETECTOR
from hw_sim.cohort import Cohort

TRAINED = 12


def steady_and_drifting(seed: int) -> dict[str, Cohort]:
    """In the second, glucose falls by 30% a year, and the pulse swings with the season for reasons of its own."""
    return {"steady": Cohort(seed), "drifting": Cohort(seed + 1, trend=-0.3, season=2.0)}


@dataclass(frozen=True)
class PersonalRounds:
    """One person's usable rounds. The first `TRAINED` are for training."""

    rounds: list[StudyRound]
    replicates: list[Loaded]

    @property
    def later(self) -> range:
        return range(TRAINED, len(self.rounds))

    def training(self, profile: Profile) -> PersonalTraining:
        return PersonalTraining(self.rounds[:TRAINED], self.replicates[:TRAINED], Recipe(profile, DEFAULT_DETECTOR))

    def paired(self, index: int, anchor: int = TRAINED - 1, partners: Partners = BY_TIME) -> list[Inputs]:
        """A round's two replicates, as the models are given them."""
        sides = zip(self.replicates[index], self.replicates[anchor], self.rounds[anchor].references_mgdl, strict=True)
        return [deduction_inputs(own, theirs.vectors, mgdl, partners) for own, theirs, mgdl in sides]


def people_of(cohort: Cohort, people: int, later_rounds: int) -> Iterator[PersonalRounds]:
    for person in map(cohort.person, range(people)):
        found = PersonalRounds([], [])
        for line, visit in enumerate(person.visits(TRAINED + later_rounds)):
            both = tuple(prepare(recording, DEFAULT_DETECTOR) for recording in visit.round())
            if all(each.usable for each in both):
                entry = StudyRow(
                    line, person.id, visit.day, (Path(), Path()), visit.references_mgdl, None, "none", True
                )
                digests = tuple(each.digest for each in both)
                found.rounds.append(
                    StudyRound(**vars(entry), digests=digests, shortest_s=both[0].duration_s, simulated=True)
                )
                found.replicates.append(both)
        yield found
