"""The text files of PLUX's OpenSignals, which BITalino and biosignalsplux devices are recorded with."""

import csv
import json
from itertools import chain
from typing import Any

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.recordings.columns import signal_column
from edge.recordings.names import PULSE_ROLES, role
from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.parser import layout_of
from edge.recordings.parsing.preamble import stated_rate
from edge.recordings.parsing.rows import read_rows
from edge.recordings.source import FileSignal
from edge.recordings.timing import timed

_HEADER_LINES = 10
_LISTS = ("sensor", "column", "label")
_LONGEST_LOSS = 10_000


def recognises(file: OpenedFile) -> bool:
    return any("opensignalstextfileformat" in "".join(filter(str.isalpha, line[:99])).lower() for line in file.head[:3])


def _devices(lines: list[str]) -> list[dict[str, Any]]:
    """The header's devices in the order of their columns. A spreadsheet may have quoted the line, or split it."""
    line = next((line for line in lines if "{" in line), "")[:100_000]
    spellings = [line, *(",".join(next(csv.reader([line], delimiter=mark), [])) for mark in ",;\t")]
    for text in spellings:
        try:
            header = json.JSONDecoder().raw_decode(text, text.index("{"))[0]
            return sorted(header.values(), key=lambda device: device.get("position", 0))
        except (ValueError, AttributeError, TypeError, RecursionError):
            continue
    return []


def _names(devices: list[dict[str, Any]], width: int) -> list[str]:
    """Name the columns, as `CH1 (BVP)`.

    A device's analog channels are its last columns, in the order of its sensors.
    """
    names: list[str] = []
    for device in devices:
        sensors, columns, labels = (each if isinstance(each := device.get(key), list) else [] for key in _LISTS)
        if len(labels) == len(sensors):  # The user may have labelled a raw channel.
            pairs = zip(sensors, labels, strict=True)
            sensors = [label if role(str(label)) in PULSE_ROLES else sensor for sensor, label in pairs]
        if not columns and len(devices) == 1:
            columns = ["nSeq", *["digital"] * width][: max(width - len(sensors), 0)] + [""] * len(sensors)
        others = max(len(columns) - len(sensors), 0)
        names += map(str, columns[:others])
        pairs = zip(columns[others:], sensors, strict=False)
        names += [f"{column} ({sensor})" if column else str(sensor) for column, sensor in pairs]
    return names if len(names) == width else [""] * width


def _with_losses(samples: Floats, sequence: Floats) -> Floats:
    """Put NaN where the device's count of frames skips. BITalino counts to 15, and biosignalsplux far higher."""
    if not np.isfinite(sequence).all():
        return samples
    steps = np.diff(sequence)
    if np.count_nonzero(steps == 1) < 0.8 * len(steps):
        return samples
    steps %= 2 ** min(int(sequence.max()).bit_length(), 32)
    places = np.append(0, np.cumsum(np.where((steps < 1) | (steps > _LONGEST_LOSS), 1, steps))).astype(np.intp)
    if places[-1] > 2 * len(samples):
        return samples
    spread = np.full(places[-1] + 1, np.nan)
    spread[places] = samples
    return spread


def read(file: OpenedFile) -> FileSignal:
    header = [line for line in file.head[:_HEADER_LINES] if "#" in line[:2]]
    layout = layout_of(file, ["" if line in header else line for line in file.head])
    devices = _devices(header)
    width = max(index for index, kind in enumerate(layout.kinds) if kind != "blank") + 1
    layout = layout.named(_names(devices, width))
    rates = {rate for each in devices if (rate := stated_rate([f"sampling rate: {each.get('sampling rate')}"]))}
    if len(rates) != 1 and not file.rate_hz:
        raise InputError("rate_needed", f"The OpenSignals header of {file.path} gives no one rate; give --rate HZ.")
    signal = signal_column(file, layout)
    wanted = [signal, *[0] * (signal > 0 and layout.names[0].lower() == "nseq")]
    rows = chain([file.head[layout.start :]], file.rest)
    samples, *sequence = read_rows(file.path, rows, layout, wanted, file.notes)
    if sequence and len(samples):
        samples = _with_losses(samples, sequence[0])
    return timed(file, layout.names, signal, samples, rates.pop() if len(rates) == 1 else None)
