"""The pulse signal among named values, as a MATLAB file or a JSON document holds them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.recordings.columns import signal_column, time_columns
from edge.recordings.flattening import flatten
from edge.recordings.names import role, seconds_per_unit
from edge.recordings.opened import OpenedFile
from edge.recordings.source import FileSignal
from edge.recordings.timing import Stamps, timed
from edge.tables.cells import name_key, number, shown
from edge.tables.dates import TimestampParser
from edge.tables.text import too_many

_FEWEST_SAMPLES = 20
_MOST_VARIABLES = 10_000
_RATE = re.compile(
    r"(ppg|bvp|pleth|ir)?((sampl(e|ing)|samp|frame|data|s)?(rate|freq(uency)?)|fs|sr|hz|fps|sps|odr)(hz|sps)?"
)
_PERIOD = re.compile(r"(sampl(e|ing))?(interval|period|dt)(ms|us|s|sec)?")


def _number(value: Any) -> float:
    if isinstance(value, str):
        found = number(re.sub(r"(?i) ?hz$", "", value), ".") if value else None
        return math.nan if found is None else found
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    return float(value) if real else math.nan


def _series(value: Any) -> tuple[Floats, str] | None:
    """The values and their kind, if they are numbers or times of day."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        return (np.atleast_1d(value).astype(float), "number") if value.ndim <= 1 and value.size else None
    if not isinstance(value, list):
        value = [value]
    clock = TimestampParser()
    if any(isinstance(each, str) and not math.isnan(clock.seconds(each)) for each in value[:5]):
        return np.array([clock.seconds(each) if isinstance(each, str) else math.nan for each in value]), "clock"
    numbers = np.array([each if type(each) is float else _number(each) for each in value])
    return (numbers, "number") if np.isfinite(numbers).any() else None


def _stated_rate(scalars: dict[str, float], signal: str) -> float | None:
    """Find the rate that is stored nearest to the signal. One that belongs to another sensor does not count."""
    rates: dict[tuple[int, bool], set[float]] = {}
    for name, value in scalars.items():
        *folders, last = name.split(".")
        key = re.sub(r"^(.*?)(ppg|bvp|pleth)$", r"\2\1", name_key(last))
        period_unit_s = seconds_per_unit(last) if _PERIOD.fullmatch(key) else None
        foreign = any(role(each) == "other" and each not in signal.split(".") for each in folders)
        if value > 0 and (_RATE.fullmatch(key) or period_unit_s) and not foreign:
            shared = sum(a == b for a, b in zip(folders, signal.split("."), strict=False))
            nearness = (2 * shared - len(folders) * bool(shared), key.startswith(("ppg", "bvp", "pleth")))
            rates.setdefault(nearness, set()).add(1 / (value * period_unit_s) if period_unit_s else value)
    nearest = rates[max(rates)] if rates else set()
    return nearest.pop() if len(nearest) == 1 else None


@dataclass(frozen=True)
class _Vectors:
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    arrays: tuple[Floats, ...]

    def values(self, index: int) -> list[float]:
        array = self.arrays[index]
        starts = np.arange(0, len(array) - 3, max(4, len(array) // 20))
        some = array[(starts[:, None] + np.arange(4)).ravel()]
        return list(some[np.isfinite(some)].tolist())


def _short_names(names: list[str]) -> tuple[str, ...]:
    """Shorten names, as `ir` for `data.ppg.ir`, unless that leaves two alike or drops the telling word."""
    lasts = [name.rpartition(".")[2] for name in names]
    return tuple(
        last if lasts.count(last) == 1 and (role(last) != "unknown" or role(name) == "unknown") else name
        for name, last in zip(names, lasts, strict=True)
    )


def _for_each_sample(stamps: Floats, sizes: list[int] | None, count: int) -> Floats | None:
    """Give each sample a time.

    A packet's time is repeated for its samples, like that of lines which arrive together.
    """
    if len(stamps) == count:
        return stamps
    return np.repeat(stamps, sizes) if sizes and len(sizes) == len(stamps) and sum(sizes) == count else None


def read_variables(file: OpenedFile, tree: Any) -> FileSignal:
    """Find the signal among a file's variables.

    `tree` is made of mappings, lists and arrays. Each long vector in it is a column.
    """
    vectors: dict[str, tuple[Floats, str]] = {}
    scalars: dict[str, float] = {}
    packets: dict[str, list[int]] = {}
    for count, (name, value, sizes) in enumerate(flatten(tree)):
        if count >= _MOST_VARIABLES:
            raise too_many(file.path, _MOST_VARIABLES, "variables")
        if series := _series(value):
            if (series[0] == series[0][0]).all():
                scalars[name] = float(series[0][0])
            if len(series[0]) >= _FEWEST_SAMPLES:
                vectors[name], packets[name] = series, sizes
    if not vectors:
        seen = ", ".join(map(shown, list(scalars)[:8]))
        raise InputError(
            "no_samples",
            f"{file.path} holds no list of {_FEWEST_SAMPLES} numbers or more{f' (only {seen})' * bool(seen)}; "
            "save the signal in it as one.",
        )
    paths = list(vectors)
    arrays, kinds = zip(*vectors.values(), strict=True)
    columns = _Vectors(_short_names(paths), kinds, arrays)
    signal = paths.index(str(file.column)) if file.column in paths else signal_column(file, columns)
    samples, sizes = columns.arrays[signal], packets[paths[signal]]
    stamps = [
        Stamps(index, values, columns.kinds[index] == "clock")
        for index in time_columns(columns, signal)
        if (values := _for_each_sample(columns.arrays[index], sizes, len(samples))) is not None
    ]
    return timed(file, columns.names, signal, samples, _stated_rate(scalars, paths[signal]), stamps)
