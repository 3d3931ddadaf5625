"""Hands jobs to workers and keeps each outcome on disk, so that a run that was killed goes on where it stopped."""

import json
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, TypeVar

from converter.export import Exported, load_exported, save_exported
from converter.training.jobs import FitJob, fit_and_answer, fit_and_export
from converter.training.workers import Workers
from edge.atomic import replacing
from edge.errors import GlucoedgeError

Outcome = TypeVar("Outcome")

FOLDER_NAME = ".fits"


@dataclass(frozen=True)
class Fitter:
    workers: Workers
    folder: Path
    on_fit: Callable[[], object] = lambda: None

    def within(self, name: str) -> Self:
        """A fitter whose outcomes can be forgotten apart from the others'."""
        return replace(self, folder=self.folder / name)

    def forget(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def models(self, jobs: Sequence[FitJob]) -> list[Exported]:
        return self._run(jobs, fit_and_export, ".model", save_exported, load_exported)

    def answers(self, jobs: Sequence[FitJob]) -> list[list[float]]:
        return self._run(jobs, fit_and_answer, ".json", _save_answers, lambda path: json.loads(path.read_bytes()))

    def _run(
        self,
        jobs: Sequence[FitJob],
        fit: Callable[[FitJob], Outcome],
        suffix: str,
        save: Callable[[Path, Outcome], None],
        load: Callable[[Path], Outcome],
    ) -> list[Outcome]:
        self.folder.mkdir(parents=True, exist_ok=True)
        paths = [self.folder / f"{job.digest()[:32]}{suffix}" for job in jobs]
        outcomes: dict[Path, Outcome] = {}
        for path in paths:
            # An outcome that is missing or damaged is fitted again.
            with suppress(OSError, ValueError, GlucoedgeError):
                outcomes[path] = load(path)
                self.on_fit()
        missing = [index for index, path in enumerate(paths) if path not in outcomes]
        for number, outcome in self.workers.finished(fit, [jobs[index] for index in missing]):
            path = paths[missing[number]]
            outcomes[path] = outcome
            save(path, outcome)
            self.on_fit()
        return [outcomes[path] for path in paths]


def _save_answers(path: Path, answers: list[float]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(answers).encode())
