"""From a study to a folder of bundles: one for each person, and one of the implicit models."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from converter.export import write_bundle
from converter.study.study import People, Study, StudyRound
from converter.training import population
from converter.training.fitter import Fitter
from converter.training.personal import PersonalTraining, fit_count
from converter.training.recipe import Recipe
from edge.errors import RefusedError
from edge.methods import screening
from edge.models.bundle import Description, open_bundle
from edge.models.packing import sign_bundle
from edge.models.terms import Method

Status = Literal["trained", "unchanged", "refused", "too_little_data"]

_NOT_SHOWN = "Not shown to beat guesses that ignore the pulse."


@dataclass(frozen=True)
class Outcome:
    method: Method
    person: str | None
    status: Status
    message: str
    bundle: Path | None = None
    description: Description | None = None

    def as_json(self) -> dict[str, Any]:
        terms = self.description
        return {
            "method": self.method,
            "person": self.person,
            "status": self.status,
            "message": self.message,
            "bundle": self.bundle and str(self.bundle),
            "demo": terms and terms.demo,
            "validation_score": terms and terms.history and terms.history.validation_score,
            "skill": terms and terms.skill and terms.skill.model_dump(),
        }


@dataclass(frozen=True)
class Training:
    study: Study
    recipe: Recipe
    fitter: Fitter
    out: Path
    key_path: Path | None = None
    fewest_rounds: int = 12

    def fits_needed(self, people: People, implicit: People | None) -> int:
        """How many fits the run takes if nothing is refused."""
        count = sum(
            fit_count(len(rounds), self.recipe)
            for person, rounds in people.items()
            if len(rounds) >= self.fewest_rounds and not self._current("deduction", person, rounds)
        )
        if implicit and not self._current("implicit", None, population.flatten(implicit)):
            count += self.recipe.profile.implicit.models * (len(implicit) >= population.FEWEST_PEOPLE)
        return count

    def personal(self, people: People) -> Iterator[Outcome]:
        return self.fitter.workers.each(lambda person: self._one_person(person, people[person]), people)

    def implicit(self, people: People) -> Outcome:
        if len(people) < population.FEWEST_PEOPLE:
            step = self.study.next_step("record more, and hundreds for a useful model", hba1c=True)
            return Outcome(
                "implicit",
                None,
                "too_little_data",
                f"The study has {len(people)} of the {population.FEWEST_PEOPLE} unmedicated people needed, each with "
                f"an HbA1c, a date and two replicates; {step}.",
            )

        def train(fitter: Fitter, path: Path) -> None:
            description, models = population.train_implicit(self.study, people, self.recipe, fitter)
            write_bundle(path, description, models, key_path=self.key_path)

        return self._make("implicit", None, population.flatten(people), train)

    def _one_person(self, person: str, rounds: list[StudyRound]) -> Outcome:
        if (missing := self.fewest_rounds - len(rounds)) > 0:
            message = (
                f"Has {len(rounds)} of the {self.fewest_rounds} rounds needed, each with a date and two usable "
                f"replicates; {self.study.next_step(f'record {missing} more on different days', person)}."
            )
            return Outcome("deduction", person, "too_little_data", message)

        def train(fitter: Fitter, path: Path) -> None:
            training = PersonalTraining(rounds, [self.study.load(each) for each in rounds], self.recipe)
            description = training.validate(fitter)
            assert description.history is not None
            screen = screening.validation(description.history, description.limits)
            if not screen.passed:
                raise RefusedError(
                    "validation",
                    f"S_V is {screen.value:.1f} and must be at least {screen.limit:g}, so there is no bundle; "
                    "record more rounds with finger pricks.",
                )
            models = training.fit(fitter)
            write_bundle(path, description, models, anchor_vectors=training.anchor_vectors, key_path=self.key_path)

        return self._make("deduction", person, rounds, train)

    def _make(
        self, method: Method, person: str | None, rounds: Sequence[StudyRound], train: Callable[[Fitter, Path], None]
    ) -> Outcome:
        path = self._path(person)
        fitter = self.fitter.within(path.stem)
        status: Status = "unchanged"
        if self._current(method, person, rounds):
            if self.key_path:
                sign_bundle(path, self.key_path)
        else:
            status = "trained"
            try:
                train(fitter, path)
            except RefusedError as refusal:
                if path.exists():  # The newer rounds speak against it, so it must not be taken for this run's work.
                    path.replace(path.with_suffix(".outdated"))
                return Outcome(method, person, "refused", refusal.message)
        fitter.forget()
        description = open_bundle(path).description
        return Outcome(method, person, status, _track_record(description), path, description)

    def _current(self, method: Method, person: str | None, rounds: Sequence[StudyRound]) -> bool:
        """Whether the bundle in the folder is whole and was made from these very rounds."""
        try:
            bundle = open_bundle(self._path(person))
            if bundle.description.provenance.get("fingerprint") != self.recipe.fingerprint(method, rounds):
                return False
            for member in bundle.manifest.members:
                bundle.read_member(member)
        except (FileNotFoundError, RefusedError):
            return False
        return True

    def _path(self, person: str | None) -> Path:
        return self.out / f"{'implicit' if person is None else file_stem(person)}.bundle"


def file_stem(person: str) -> str:
    """Make a file name from a person's ID.

    An ID is the site's own text. One that does not suit a file name gets a hash, which keeps it apart.
    """
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", person)[:40]
    return f"person-{plain}" + ("" if plain == person else f".{hashlib.sha256(person.encode()).hexdigest()[:12]}")


def _track_record(description: Description) -> str:
    skill, history = description.skill, description.history
    if skill is None:
        return f"No held-out person had a pretest and a later estimate to score. {_NOT_SHOWN}"
    return (
        (f"S_V {history.validation_score:.0f}. " if history else "")
        + f"Off by {skill.mae_mgdl:.1f} mg/dL on {skill.rounds} held-out rounds, against "
        f"{skill.last_prick_mae_mgdl:.1f} for the last finger prick and "
        f"{skill.mean_mae_mgdl:.1f} for the person's mean. "
        + ("Better than both, and than the other pulse-free rivals." if screening.skill(skill).passed else _NOT_SHOWN)
    )
