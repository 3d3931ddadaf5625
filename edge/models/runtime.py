"""Running a bundle's models: batched, on all cores, and within a memory budget if one is set."""

import logging
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Protocol, Self

import numpy as np

from edge.arrays import Floats, Floats32
from edge.cores import off_the_sensors_core
from edge.errors import FaultError, InputError, RefusedError
from edge.models.bundle import Bundle
from edge.models.input_arrays import OUTPUT, SHAPES, Inputs, checked_inputs, row_count
from edge.models.interpreter import CachedStage, Stage
from edge.models.terms import IMPLICIT, Method
from edge.models.weight_cache import WeightCache

# Small models load in milliseconds, and sharing one among cores costs more than it gains.
_SMALL_MODEL_BYTES = 4_000_000

# A loaded model is its file, XNNPACK's packed copy with float16 widened, and the activations of one batch.
_LOADED_PER_FILE_BYTE = 3.0
# Under `int8-dense`, only the convolutions are widened. At the paper's size it takes 2.7, and 2.0 from the cache.
_LOADED_PER_FILE_BYTE_OF = {"int8-dense": 2.8}
_PROCESS_MB = 130

Stages = Sequence[Stage | CachedStage]

_log = logging.getLogger("glucoedge")


class Models(Protocol):
    """Where an ensemble's models come from: a `Bundle`, or the converter's memory."""

    @property
    def name(self) -> str: ...
    @property
    def method(self) -> Method: ...
    @property
    def model_sizes(self) -> list[int]: ...
    def read_model(self, index: int) -> tuple[bytes, ...]: ...


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_large(bundle: Models) -> bool:
    return max(bundle.model_sizes) > _SMALL_MODEL_BYTES


def _loaded_mb(bundle: Models) -> float:
    sizes = bundle.model_sizes
    schemes = [model.scheme for model in bundle.manifest.models] if isinstance(bundle, Bundle) else [""] * len(sizes)
    factors = [_LOADED_PER_FILE_BYTE_OF.get(scheme, _LOADED_PER_FILE_BYTE) for scheme in schemes]
    return max(size * factor for size, factor in zip(sizes, factors, strict=True)) / 1e6


def least_budget_mb(bundle: Models) -> int:
    """The memory in which the models can still run, one at a time."""
    return math.ceil(_PROCESS_MB + _loaded_mb(bundle))


class Ensemble:
    """All the models of one bundle. Any thread may call it; calls take turns.

    `memory_budget_mb` is for the whole process. Models that do not fit in it together are loaded in turn,
    through `cache` if one is given. A cache that is on disk already is used even if they all fit.
    """

    def __init__(self, bundle: Models, memory_budget_mb: float | None = None, cache: WeightCache | None = None) -> None:
        self._bundle = bundle
        self._count, self._large = len(bundle.model_sizes), is_large(bundle)
        self._room = self._count if memory_budget_mb is None else self._room_in(memory_budget_mb)
        in_turn = self._room < self._count
        self._cache = cache if cache and (in_turn or cache.exists()) else None
        self._uncached: set[int] = set()
        # Threads that share a model wait for each other at every layer, so as many models run side by side as keeps
        # every core busy to the end.
        if in_turn or self._large:
            self._lanes = 1 if in_turn else math.gcd(core_count(), self._count)
            self._threads = core_count() // self._lanes
        else:
            self._lanes, self._threads = min(core_count(), self._count), 1
        self._loaded: dict[int, Stages] = {}
        self._pool: ThreadPoolExecutor | None = None
        self._turn = threading.Lock()

    def _room_in(self, budget_mb: float) -> int:
        if not budget_mb >= least_budget_mb(self._bundle):
            raise InputError(
                "memory_budget",
                f"A memory budget of {budget_mb:g} MB cannot hold one model of {self._bundle.name}; "
                f"allow at least {least_budget_mb(self._bundle)} MB.",
            )
        return int(min(self._count, (budget_mb - _PROCESS_MB) / _loaded_mb(self._bundle)))

    def load(self) -> None:
        """Load as many models as fit now, and check the others' cache, so that no estimate need wait for that."""
        with self._turn:
            for index in range(self._count):
                if len(self._loaded) < self._room or (self._cache and not self._uncached):
                    self._model(index)

    def estimate(self, inputs: Inputs) -> Floats:
        """Each model's estimate for each row in mg/dL: (models, rows)."""
        arrays = checked_inputs(inputs, self._bundle.method, "The models' inputs")
        return self._each(lambda stages: _run(stages, arrays))

    def sweep(self, inputs: Inputs, hba1c_values: Sequence[float] | Floats) -> Floats:
        """Estimates with each value in place of the last feature: (models, values, rows).

        An implicit model's first stage holds all that depends on the window alone, and runs once.
        """
        if self._bundle.method != IMPLICIT:
            raise InputError("wrong_method", f"{self._bundle.name} takes no HbA1c; use an implicit bundle.")
        arrays = checked_inputs(inputs, IMPLICIT, "The models' inputs")
        values, rows = len(hba1c_values), row_count(arrays)
        features = np.tile(arrays["features"], (values, 1))
        features[:, -1] = np.repeat(hba1c_values, rows)

        def run(stages: Stages) -> Floats32:
            *signal, head = stages
            known = dict(arrays)
            for stage in signal:
                known |= stage.run({"windows": arrays["windows"]})
            tiled = {name: np.concatenate([known[name]] * values) for name in head.input_names - {"features"}}
            return head.run({**tiled, "features": features})[OUTPUT].reshape(values, rows)

        return self._each(run)

    def close(self) -> None:
        """Free the models and threads. A later call loads them again."""
        with self._turn:
            self._loaded.clear()
            if self._cache:
                self._cache.close()
            if self._pool is not None:
                self._pool.shutdown()
                self._pool = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _model(self, index: int) -> Stages:
        if index not in self._loaded:
            if len(self._loaded) >= self._room:
                self._loaded.popitem()
            with self._blaming(index), off_the_sensors_core() if self._large else nullcontext():
                stages = self._from_cache(index) or [
                    Stage(content, self._threads) for content in self._bundle.read_model(index)
                ]
                if self._large and self._lanes > 1:  # A first run touches the rest of its memory.
                    shapes = SHAPES[self._bundle.method]
                    _run(stages, {name: np.zeros((1, *shape), np.float32) for name, shape in shapes.items()})
            self._loaded[index] = stages
        return self._loaded[index]

    def _from_cache(self, index: int) -> Stages | None:
        if self._cache is None or index in self._uncached:
            return None
        try:
            return self._cache.stages(index, self._threads)
        except (OSError, RuntimeError, ImportError) as error:
            if not self._uncached:
                _log.warning("Models load without a weight cache, which is slower: %s", error)
            self._uncached.add(index)
            return None

    @contextmanager
    def _blaming(self, index: int) -> Iterator[None]:
        model = f"Model {index + 1} of {self._bundle.name}"
        try:
            yield
        except MemoryError:
            raise FaultError("no_memory", f"{model} does not fit in memory; set a lower memory budget.") from None
        except (ValueError, RuntimeError, LookupError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise RefusedError("model_unrunnable", f"{model} does not run ({cause}); convert it again.") from None

    def _each(self, job: Callable[[Stages], Floats32]) -> Floats:
        results: dict[int, Floats32] = {}

        def work(indices: Iterable[int]) -> None:
            for index in indices:
                with self._blaming(index):
                    results[index] = job(self._model(index))

        with self._turn:
            # Those already loaded go first, before they have to make room for the others.
            order = sorted(range(self._count), key=lambda index: index not in self._loaded)
            if self._lanes == 1:
                work(order)
            else:
                self._pool = self._pool or ThreadPoolExecutor(self._lanes - 1, "glucoedge-models")
                queue = iter(order)
                others = [self._pool.submit(work, queue) for _ in range(self._lanes - 1)]
                try:
                    work(queue)
                finally:
                    for lane in others:
                        lane.exception()
                for lane in others:
                    lane.result()
        return np.array([results[index] for index in range(self._count)], dtype=np.float64)


def _run(stages: Stages, arrays: Inputs) -> Floats32:
    known = dict(arrays)
    for stage in stages:
        known |= stage.run(known)
    return known[OUTPUT].reshape(row_count(arrays))
