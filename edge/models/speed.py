"""How long a bundle's models take on this machine."""

import resource
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.models.bundle import Bundle
from edge.models.input_arrays import row_count, take_rows
from edge.models.runtime import Ensemble
from edge.models.terms import IMPLICIT
from edge.models.weight_cache import WeightCache

WINDOWS = 70
"""A minute at a resting heart rate."""

_SWEPT_VALUES = 81
_MOST_TURNS = 25
_ENOUGH_S = 2.0


@dataclass(frozen=True)
class Speed:
    load_s: float
    replicate_s: float
    """All the models on one replicate. The first runs while the second is recorded, so this is the person's wait."""
    pretest_replicate_s: float | None
    peak_memory_mb: float
    """Of this whole process."""


def measure_speed(bundle: Bundle, memory_budget_mb: float | None = None) -> Speed:
    """Run the bundle's own test inputs, repeated to the length of a replicate."""
    inputs, _ = bundle.test_case()
    inputs = take_rows(inputs, np.arange(WINDOWS) % row_count(inputs))
    with Ensemble(bundle, memory_budget_mb, WeightCache(bundle)) as ensemble:
        load_s = _seconds(ensemble.load)
        replicate_s = _median_seconds(lambda: ensemble.estimate(inputs))
        pretest_s = None
        if bundle.method == IMPLICIT:
            pretest_s = _median_seconds(lambda: ensemble.sweep(inputs, np.linspace(4, 12, _SWEPT_VALUES)))
    return Speed(load_s, replicate_s, pretest_s, peak_memory_mb())


def peak_memory_mb() -> float:
    """Linux's own figure where there is one: `getrusage` also counts the process that started this one."""
    try:
        status = Path("/proc/self/status").read_text()
    except FileNotFoundError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts bytes.
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _median_seconds(work: Callable[[], object]) -> float:
    taken: list[float] = []
    while len(taken) < _MOST_TURNS and sum(taken) < _ENOUGH_S:
        taken.append(_seconds(work))
    return statistics.median(taken)
