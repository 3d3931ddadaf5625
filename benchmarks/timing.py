"""Timing that survives a noisy machine: rivals take turns, and each is judged by its median."""

import statistics
import time
from collections.abc import Callable, Mapping


def race(rivals: Mapping[str, Callable[[], object]], turns: int) -> dict[str, float]:
    """Return each rival's median seconds, after one turn that is not timed."""
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(turns + 1):
        for name, rival in rivals.items():
            start = time.perf_counter()
            rival()
            seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(taken[1:]) for name, taken in seconds.items()}
