"""Writing a recording as a CSV file that describes itself. docs/files.md gives the format."""

import gzip
import json
import os
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.atomic import replacing
from edge.signal.recording import Recording

FORMAT_NAME = "glucoedge recording"
FORMAT_VERSION = 1
_ROWS_AT_ONCE = 100_000
_SEPARATORS = {ord(mark): f"\\u{ord(mark):04x}" for mark in ",;"}


def _cell(value: float | str) -> str:
    """JSON with no separator in it, so that a spreadsheet keeps the line in one cell."""
    return json.dumps(value, default=lambda scalar: scalar.item()).translate(_SEPARATORS)


def _preamble(recording: Recording) -> list[str]:
    facts = [
        ("rate_hz", _cell(recording.rate_hz)),
        ("polarity", recording.polarity),
        ("samples", str(len(recording.samples))),
        ("simulated", _cell(bool(recording.simulated))),
        *([] if recording.full_scale is None else [("full_scale", _cell(recording.full_scale))]),
        *(("gap", f"{first} {count}") for first, count in recording.gaps),
        *(("sensor", f"{_cell(name)} = {_cell(value)}") for name, value in recording.sensor.items()),
        *(("note", _cell(note)) for note in recording.notes),
    ]
    return [f"# {FORMAT_NAME} {FORMAT_VERSION}", *(f"# {key}: {value}" for key, value in facts)]


def _texts(values: Floats) -> list[str]:
    """The shortest text that reads back as the same number."""
    whole = (np.abs(values) < 2**53).all() and (values == np.rint(values)).all()
    return list(map(repr, (values.astype(np.int64) if whole else values).tolist()))


def write_recording(path: str | os.PathLike[str], recording: Recording) -> None:
    """Write a recording as a CSV file that reads back with no options. It writes the whole file or nothing.

    A `path` that ends in `.gz` is compressed.
    """
    path = Path(path)
    channels = {"ir": recording.samples, "red": recording.red, "ambient": recording.ambient}
    columns = {name: np.asarray(values, float) for name, values in channels.items() if values is not None}
    parts = ["\n".join([*_preamble(recording), ",".join(columns)])]
    for start in range(0, len(recording.samples), _ROWS_AT_ONCE):
        texts = [_texts(values[start : start + _ROWS_AT_ONCE]) for values in columns.values()]
        parts.append("\n".join(map(",".join, zip(*texts, strict=True))))
    content = "\n".join([*parts, ""]).encode()
    with replacing(path) as file:
        file.write(gzip.compress(content, 1, mtime=0) if path.suffix.lower() == ".gz" else content)
