"""A recording from rows of text: CSV and its relatives, and what serial monitors save."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.recordings.columns import ambient_column, describe, signal_column, time_columns, unread_time
from edge.recordings.names import seconds_per_unit
from edge.recordings.parsing.layout import Layout, find_layout
from edge.recordings.parsing.preamble import Facts, read_facts
from edge.recordings.parsing.rows import read_rows
from edge.recordings.source import Source, chosen_rate
from edge.recordings.timebase import Timeline, UnusableTimesError, on_grid, timeline
from edge.tables.cells import counted, is_number, name_key, shown
from edge.tables.text import read_lines
from edge.tables.wrapping import find_wrapping, unwrap

_HEAD_LINES = 5000
_ONE_ROW_CELLS = 100
_CEILING_CODE = 2_096_921
_CEILING_VOLTS = _CEILING_CODE * 1.2 / 2**21
_RATES_AGREE = 0.02


def _head(batches: Iterator[list[str]]) -> list[str]:
    """Enough lines to show the layout, however long our own list of gaps is."""
    lines: list[str] = []
    for count, batch in enumerate(batches):
        lines += batch
        if count > 16 or (len(lines) > _HEAD_LINES and "#" not in lines[-_HEAD_LINES][:2]):
            break
    return lines


def _as_column(lines: list[str], notes: list[str]) -> list[str]:
    """A signal saved as one long row."""
    filled = [line for line in lines[:10] if line.strip()]
    if len(lines) < 10 and len(filled) == 1:
        row = filled[0].strip(" []")
        cells = re.split(r"[;\t]" if ";" in row or "\t" in row else r", *| +", row)
        if len(cells) >= _ONE_ROW_CELLS and all(map(is_number, cells[1:-1])):
            notes.append("The file's one row was read as the signal.")
            return cells
    return lines


def _layout_notes(lines: list[str], layout: Layout, signal: int, chosen: bool) -> Iterator[str]:
    above = [line for index, line in enumerate(lines[: layout.start]) if index != layout.header and line.strip()]
    if above:
        yield f"Skipped {counted(len(above), 'line')} above the samples (first: {shown(above[0])})."
    if layout.marks[signal] == ",":
        yield "Numbers were read with a decimal comma."
    if chosen and len(layout.names) > 1:
        yield f"The signal is {describe(layout.names, signal)}."


def _timeline(
    path: Path, layout: Layout, stamps: dict[int, Floats], rate_hz: float | None, notes: list[str]
) -> Timeline | None:
    """From the first column that makes sense as the time. Without a known rate, one must."""
    problems = list(filter(None, [unread_time(layout)]))
    for index, values in stamps.items():
        clock, column = layout.kinds[index] == "clock", describe(layout.names, index)
        try:
            line = timeline(values, 1.0 if clock else seconds_per_unit(layout.names[index]), clock)
        except UnusableTimesError as error:
            problems.append(f"{column} {error}")
        else:
            notes += [f"The times in {column} give {1 / line.period_s:.5g} Hz.", *line.notes]
            return line
    if problems and rate_hz is None:
        raise InputError("rate_needed", f"The sample rate of {path} is unknown, since {problems[0]}; give --rate HZ.")
    notes += [f"The times were not used, since {problem}." for problem in problems[:1]]
    return None


def _evenly(
    path: Path, channels: list[Floats], line: Timeline, given_hz: float | None, notes: list[str]
) -> tuple[list[Floats], float]:
    if line.backwards:
        channels = [values[::-1].copy() for values in channels]
    rate_hz = given_hz or float(f"{1 / line.period_s:.6g}")
    if abs(rate_hz * line.period_s - 1) > _RATES_AGREE:
        notes.append(f"--rate {rate_hz:g} disagrees with the times, and was used in their place.")
    elif not line.even:
        # Gaps are filled with samples, so a few rows must not be able to ask for all the memory.
        if line.times_s[-1] * rate_hz > max(20 * len(line.times_s), 1e6):
            raise InputError(
                "mostly_gaps", f"The times in {path} leave far more gap than signal; put each sitting in its own file."
            )
        notes.append("The times are uneven, so the samples were interpolated to an even rate.")
        channels = [on_grid(line, values, rate_hz) for values in channels]
    return channels, rate_hz


def _ours(
    path: Path, layout: Layout, facts: Facts, columns: dict[int, Floats], rate_hz: float, notes: list[str]
) -> Source:
    signal, samples = next(iter(columns.items()))
    named = {name_key(layout.names[index]): values for index, values in columns.items()}
    if facts.samples is not None and facts.samples != len(samples):
        notes.append(f"{path.name} was written with {facts.samples:,} samples and now has {len(samples):,}.")
    return Source(
        samples,
        rate_hz,
        layout.names[signal],
        facts.polarity,
        named.get("red"),
        named.get("ambient"),
        facts.full_scale,
        tuple((first, min(count, len(samples) - first)) for first, count in facts.gaps if first < len(samples)),
        facts.simulated,
        facts.sensor,
    )


def _ceiling(name: str, values: Floats) -> float | None:
    """Where the LED sample saturates, if the column is named as TI names it and holds an AFE4490's codes or volts."""
    values = values[np.isfinite(values)]
    if "led" not in name.lower() or (np.abs(values) > 2 * _CEILING_CODE).any():
        return None
    if (np.abs(values) < 2 * _CEILING_VOLTS).all():
        return _CEILING_VOLTS
    return _CEILING_CODE if (values == np.rint(values)).all() else None


def read_delimited(path: Path, given_hz: float | None, column: str | int | None, notes: list[str]) -> Source:
    batches = read_lines(path, notes)
    lines = _as_column(_head(batches), notes)
    if wrapping := find_wrapping(lines):
        lines, batches = unwrap(wrapping, lines), map(partial(unwrap, wrapping), batches)
    layout = find_layout(lines)
    facts = read_facts(path, lines[: layout.start if layout else 50])
    if layout is None:
        example = next((f" (a line of it: {shown(line)})" for line in lines[len(lines) // 2 :] if line.strip()), "")
        raise InputError(
            "no_samples", f"{path} has no rows of numbers{example}; save the signal with one sample on each line."
        )
    signal = signal_column(path, layout, column)
    rows = chain([lines[layout.start :]], batches)
    if facts.ours:
        notes += facts.notes
        rate_hz = chosen_rate(path, given_hz, facts.rate_hz, notes)
        extras = [index for index, name in enumerate(layout.names) if name_key(name) in ("red", "ambient")]
        wanted = list(dict.fromkeys([signal, *extras]))
        columns = dict(zip(wanted, read_rows(path, rows, layout, wanted, notes), strict=True))
        return _ours(path, layout, facts, columns, rate_hz, notes)

    notes += _layout_notes(lines, layout, signal, chosen=column is None)
    times, ambient = time_columns(layout, signal), ambient_column(layout, signal)
    if not times and not unread_time(layout):
        chosen_rate(path, given_hz, facts.rate_hz, [])  # Ask before reading a long file, not after.
    signals = [signal] if ambient is None else [signal, ambient]
    values = read_rows(path, rows, layout, [*signals, *times], notes)
    channels = values[: len(signals)]
    if not len(channels[0]):
        raise InputError("no_samples", f"{path} has no whole row of numbers; export it again.")
    stamps = dict(zip(times, values[len(signals) :], strict=True))
    if line := _timeline(path, layout, stamps, given_hz or facts.rate_hz, notes):
        channels, rate_hz = _evenly(path, channels, line, given_hz, notes)
    else:
        rate_hz = chosen_rate(path, given_hz, facts.rate_hz, notes)
        if given_hz is None:
            notes.append(f"The text above the samples gives the rate as {rate_hz:g} Hz.")
    if ambient is None:
        return Source(channels[0], rate_hz, layout.names[signal])
    ceiling = _ceiling(layout.names[signal], values[0])
    return Source(channels[0], rate_hz, layout.names[signal], ambient=channels[1], full_scale=ceiling)
