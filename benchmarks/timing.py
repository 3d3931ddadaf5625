"""Timing that survives a noisy machine: rivals take turns, and each is judged by its median."""

import statistics
import time
from collections.abc import Callable, Mapping


def race(
    rivals: Mapping[str, Callable[[], object]], turns: int, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """Return each rival's median seconds, after one turn that is not timed.

    For work on one thread, `time.thread_time` leaves out the time that other programs take.
    """
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(turns + 1):
        for name, rival in rivals.items():
            start = clock()
            rival()
            seconds[name].append(clock() - start)
    return {name: statistics.median(taken[1:]) for name, taken in seconds.items()}
