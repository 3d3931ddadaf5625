"""Converting several models into one bundle, in child processes, and going on after an interruption.

Each finished model is kept in a hidden folder beside the bundle until the bundle is written.
"""

import shutil
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Self, overload

import numpy as np
from pydantic import JsonValue

from converter.export import Exported, load_exported, write_bundle
from converter.importing.job import ConversionJob, run_job
from converter.importing.verdicts import changed_screen
from converter.quantizing.parity import replicate_estimates
from converter.training.workers import Workers, local_workers
from edge.arrays import Floats32
from edge.errors import FaultError, InputError, RefusedError
from edge.models.manifest import Description

# Starting TensorFlow takes longer than converting a small model, so those share a child. After a large model the
# child ends, which is the only sure way to get its gigabytes back.
_LARGE_MODEL_BYTES = 4_000_000

Report = Callable[[int, Exported, bool], None]
"""Given a model's index, its conversion, and whether that was kept from an earlier run."""


class _Saved(Sequence[Exported]):
    """Loads a model when it is asked for, so that ten of the paper's size are never in memory together."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths = paths

    def __len__(self) -> int:
        return len(self._paths)

    @overload
    def __getitem__(self, index: int) -> Exported: ...
    @overload
    def __getitem__(self, index: slice) -> "_Saved": ...
    def __getitem__(self, index: int | slice) -> "Exported | _Saved":
        return _Saved(self._paths[index]) if isinstance(index, slice) else load_exported(self._paths[index])


def _source(job: ConversionJob, model: Exported) -> JsonValue:
    figures = {name: round(value, 3) for name, value in asdict(model.parity).items() if value is not None}
    return {"file": job.path.absolute().name, "sha256": job.sha256, "notes": [*model.notes], **figures}


class Conversion:
    """Converts model files into one bundle.

    A refusal leaves nothing behind. An interruption or a fault leaves the finished models for the next run.
    """

    def __init__(self, jobs: Sequence[ConversionJob], out: Path, report: Report) -> None:
        self._jobs, self._out, self._report = list(jobs), out, report
        self._folder = out.with_name(f".{out.name}.converting")
        self._child: Workers | None = None
        self._children = ExitStack()

    def __enter__(self) -> Self:
        self._folder.mkdir(mode=0o700, exist_ok=True)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._children.close()
        if kind is None or issubclass(kind, InputError | RefusedError):
            shutil.rmtree(self._folder, ignore_errors=True)

    def write(self, description: Description, anchor_vectors: Sequence[Floats32] | None, key_path: Path | None) -> None:
        models = list(map(self._convert, range(len(self._jobs))))
        while (index := self._to_blame(models, description)) is not None:
            self._jobs[index] = replace(self._jobs[index], schemes=self._more_exact(index, models[index]))
            models[index] = self._convert(index)
        self._children.close()
        sources = list(map(_source, self._jobs, models))
        described = description.model_copy(update={"provenance": description.provenance | {"models": sources}})
        saved = _Saved(list(map(self._path, self._jobs)))
        # The bundle is finished inside the folder, so that a kill leaves no stray gigabyte beside it.
        write_bundle(self._folder / "bundle", described, saved, anchor_vectors=anchor_vectors, key_path=key_path)
        (self._folder / "bundle").replace(self._out)

    def _path(self, job: ConversionJob) -> Path:
        return self._folder / f"{job.key()}.npz"

    def _convert(self, index: int) -> Exported:
        """The model's record, without its files."""
        job = self._jobs[index]
        path = self._path(job)
        try:
            model, kept = load_exported(path), True
        except (FileNotFoundError, InputError):
            self._in_child(job, path)
            model, kept = load_exported(path), False
        self._report(index, model, kept)
        return replace(model, stages=())

    def _in_child(self, job: ConversionJob, path: Path) -> None:
        self._child = self._child or self._children.enter_context(local_workers(1))
        try:
            next(self._child.finished(partial(run_job, job), [path]))
        except BrokenProcessPool:
            raise FaultError(
                "conversion_killed",
                f"The conversion of {job.path} was killed, perhaps for lack of memory; "
                "free some and run the same command, which keeps the models that are done.",
            ) from None
        if path.stat().st_size > _LARGE_MODEL_BYTES:
            self._children.close()
            self._child = None

    def _more_exact(self, index: int, model: Exported) -> tuple[str, ...]:
        schemes = self._jobs[index].schemes
        return schemes[schemes.index(model.scheme) + 1 :] if model.scheme in schemes else ()

    def _to_blame(self, models: list[Exported], description: Description) -> int | None:
        """Find the model that most needs a more exact scheme, if a screen's verdict has changed."""
        replicates = self._jobs[0].samples.replicates
        if replicates is None:
            return None
        original = np.array([replicate_estimates(model.original_mgdl, replicates) for model in models])
        converted = np.array([replicate_estimates(model.converted_mgdl, replicates) for model in models])
        if (screen := changed_screen(original, converted, description)) is None:
            return None
        improvable = [index for index, model in enumerate(models) if self._more_exact(index, model)]
        if not improvable:
            raise RefusedError(
                "parity",
                f"Even as {models[0].scheme}, the models change the verdict of the {screen} screen; "
                "check that the recordings are like those they were trained on.",
            )
        return max(improvable, key=lambda index: np.abs(converted[index] - original[index]).max())
