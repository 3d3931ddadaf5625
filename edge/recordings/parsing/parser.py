"""From lines of text to the pulse signal. Formats that are text hand their lines to `parse`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, zip_longest

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.plurals import counted
from edge.recordings.columns import ambient_column, describe, signal_column, time_columns
from edge.recordings.names import role
from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.hexadecimal import find_hexadecimal
from edge.recordings.parsing.layout import Layout, find_layout
from edge.recordings.parsing.preamble import stated_rate
from edge.recordings.parsing.rows import read_rows
from edge.recordings.parsing.sensors import find_sensors, refuse_packets
from edge.recordings.source import FileSignal, chosen_rate
from edge.recordings.timing import Stamps, timed
from edge.tables.cells import is_number, shown
from edge.tables.wrapping import find_wrapping, unwrap

Batches = Iterator[list[str]]

_ONE_ROW_CELLS = 100
_MOST_LONG_ROWS = 9
_CEILING_CODE = 2_096_921
_CEILING_VOLTS = _CEILING_CODE * 1.2 / 2**21


def _as_columns(lines: list[str], notes: list[str]) -> list[str]:
    """Signals that were saved as a long row each, perhaps with its name first."""
    filled = [line.strip(" []") for line in lines[: _MOST_LONG_ROWS + 1] if line.strip()]
    if len(lines) > _MOST_LONG_ROWS or not filled:
        return lines
    rows = [re.split(r"[;\t]" if ";" in row or "\t" in row else r", *| +", row) for row in filled]
    if not all(len(cells) >= _ONE_ROW_CELLS and all(map(is_number, cells[1:-1])) for cells in rows):
        return lines
    notes.append("Each of the file's long rows was read as a column.")
    return ["\t".join(cells) for cells in zip_longest(*rows, fillvalue="")]


def unwrapped(lines: list[str], rest: Batches) -> tuple[list[str], Batches]:
    wrapping = find_wrapping(lines)
    return (unwrap(wrapping, lines), map(partial(unwrap, wrapping), rest)) if wrapping else (lines, rest)


def layout_of(file: OpenedFile, lines: list[str]) -> Layout:
    if layout := find_layout(lines):
        return layout
    example = next((f" (a line of it: {shown(line)})" for line in lines[len(lines) // 2 :] if line.strip()), "")
    raise InputError(
        "no_samples", f"{file.path} has no rows of numbers{example}; save the signal with one sample on each line."
    )


def unread_time(layout: Layout) -> str | None:
    """What is wrong with a column that is named as the time and holds none."""
    for index, (name, kind) in enumerate(zip(layout.names, layout.kinds, strict=True)):
        if kind == "text" and role(name) == "time":
            return f"{describe(layout.names, index)} holds {shown(layout.sample[0][index])}, which is no known time"
    return None


def _ceiling(name: str, values: Floats) -> float | None:
    """The level at which the LED sample saturates, if the column has TI's name and an AFE4490's codes or volts."""
    if "led" not in name.lower() or (np.abs(values) > 2 * _CEILING_CODE).any():
        return None
    if (np.abs(values) < 2 * _CEILING_VOLTS).all():
        return _CEILING_VOLTS
    return _CEILING_CODE if (values == np.rint(values)).all() else None


def _is_flat_line(lines: list[str]) -> bool:
    """One number and nothing else, over and over. It cannot have been misread, so it is judged as a signal."""
    return is_number(lines[0]) and lines[0] == lines[-1] and len(set(lines)) == 1


def parse(file: OpenedFile, lines: list[str], rest: Batches, stated_hz: float | None = None) -> FileSignal:
    """Read the signal from a table of text.

    `lines` are the first of the text, and `stated_hz` is the rate if the format gives it elsewhere.
    """
    path, notes = file.path, file.notes
    lines, rest = unwrapped(_as_columns(lines, notes), rest)
    if hexadecimal := find_hexadecimal(lines):
        lines, rest = hexadecimal.decimal(lines), map(hexadecimal.decimal, rest)
        notes.append("Numbers were read as hexadecimal.")
    refuse_packets(file, lines)
    layout = layout_of(file, lines)
    stated_hz = stated_rate(lines[: layout.start]) or stated_hz
    if above := [line for index, line in enumerate(lines[: layout.start]) if index != layout.header and line.strip()]:
        notes.append(f"Skipped {counted(len(above), 'line')} above the samples (first: {shown(above[0])}).")
    rows: Batches = chain([lines[layout.start :]], rest)
    if sensors := find_sensors(lines, layout):
        signal, sensor = sensors.choose(file)
        rows, name = map(partial(sensors.rows_of, sensor), rows), f"{layout.names[signal]} {sensor}".strip()
        layout = sensors.layout_of(sensor).named([*layout.names[:signal], name, *layout.names[signal + 1 :]])
    else:
        signal = signal_column(file, layout)
    if layout.marks[signal] == ",":
        notes.append("Numbers were read with a decimal comma.")

    times, ambient, unread = time_columns(layout, signal), ambient_column(layout, signal), unread_time(layout)
    if not times and not unread:
        chosen_rate(path, file.rate_hz, stated_hz, [])  # Ask before reading a long file, not after.
    signals = [signal] if ambient is None else [signal, ambient]
    samples, *others = read_rows(path, rows, layout, [*signals, *times], notes)
    if len(layout.names) == 1 and _is_flat_line(lines) and (samples == samples[0]).all():
        notes.append(f"Every sample is {samples[0]:g}; check the sensor's wiring, and what was exported.")
        return FileSignal(samples, chosen_rate(path, file.rate_hz, stated_hz, notes))
    stamps = [
        Stamps(index, values, layout.kinds[index] == "clock")
        for index, values in zip(times, others[len(signals) - 1 :], strict=True)
    ]
    if ambient is None:
        return timed(file, layout.names, signal, samples, stated_hz, stamps, unread)
    source = timed(file, layout.names, signal, samples, stated_hz, stamps, unread, ambient=others[0])
    return replace(source, full_scale=_ceiling(layout.names[signal], samples[np.isfinite(samples)]))
