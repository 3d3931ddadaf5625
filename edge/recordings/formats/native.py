"""Our own format, which `edge.recordings.writer` writes: CSV under comments that hold the recording's facts."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from edge.errors import InputError
from edge.recordings.columns import signal_column
from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.parser import layout_of, unwrapped
from edge.recordings.parsing.rows import read_rows
from edge.recordings.source import FileSignal, chosen_rate
from edge.recordings.writer import FORMAT_NAME, FORMAT_VERSION
from edge.signal.recording import Polarity
from edge.tables.cells import name_key, shown

_OURS = re.compile(rf"#\W*{FORMAT_NAME.replace(' ', '[ ,;]')}\W+(\d{{1,9}})", re.IGNORECASE)
_FACT = re.compile(r"#\s*(\w+):\s*(.*)")


@dataclass
class Facts:
    rate_hz: float | None = None
    polarity: Polarity | None = None
    samples: int | None = None
    simulated: bool = False
    full_scale: float | None = None
    gaps: list[tuple[int, int]] = field(default_factory=list)
    sensor: dict[str, float | int | str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _unquoted(line: str) -> str:
    """Undo what a spreadsheet does to a line of one cell: quotes around it, and separators after it."""
    line = re.sub(r'[,;\t] ?""(?=[,;\t]|$)', "", line.strip()).rstrip(",;\t ")
    return line[1:-1].replace('""', '"') if line.startswith('"') and line.endswith('"') else line


def _positive(text: str) -> float:
    value = float(text.replace(",", "."))
    if not 0 < value < 1e100:
        raise ValueError(text)
    return value


def _add(facts: Facts, key: str, value: str) -> None:
    """Keys that a later release may add are ignored."""
    match key:
        case "rate_hz":
            facts.rate_hz = _positive(value)
        case "full_scale":
            facts.full_scale = _positive(value)
        case "polarity":
            polarities: dict[str, Polarity] = {"light": "light", "pulse": "pulse"}
            facts.polarity = polarities[value.lower()]
        case "samples":
            facts.samples = int(value)
        case "simulated":
            facts.simulated = {"true": True, "false": False}[value.lower()]
        case "gap":
            first, count = map(int, value.split())
            if min(first, count) < 0:
                raise ValueError(value)
            facts.gaps.append((first, count))
        case "sensor":
            name, end = json.JSONDecoder().raw_decode(value)
            facts.sensor[str(name)] = json.loads(value[end:].removeprefix(" = "))
        case "note":
            facts.notes.append(str(json.loads(value)))


def _version(lines: Sequence[str]) -> int | None:
    return next((int(found[1]) for line in lines[:50] if (found := _OURS.search(line[:200]))), None)


def read_facts(path: Path, lines: Sequence[str]) -> Facts:
    if (version := _version(lines) or 0) > FORMAT_VERSION:
        raise InputError(
            "newer_format",
            f"{path} has recording format {version}, which is newer than this release; upgrade glucoedge.",
        )
    facts = Facts()
    for line_number, line in enumerate(lines, 1):
        if found := _FACT.fullmatch(_unquoted(line)):
            try:
                _add(facts, found[1].lower(), found[2])
            except (ValueError, KeyError, RecursionError):
                raise InputError(
                    "bad_preamble", f"Line {line_number} of {path} is damaged ({shown(line)}); correct it."
                ) from None
    return facts


def recognises(file: OpenedFile) -> bool:
    return _version(file.head) is not None


def read(file: OpenedFile) -> FileSignal:
    path, notes = file.path, file.notes
    lines, rest = unwrapped(file.head, file.rest)
    read_facts(path, lines[:50])  # A newer format may have other rows.
    layout = layout_of(file, lines)
    facts = read_facts(path, lines[: layout.start])
    signal = signal_column(file, layout, say=False)
    notes += facts.notes
    rate_hz = chosen_rate(path, file.rate_hz, facts.rate_hz, notes)
    extras = [index for index, name in enumerate(layout.names) if name_key(name) in ("red", "ambient")]
    wanted = list(dict.fromkeys([signal, *extras]))
    columns = read_rows(path, chain([lines[layout.start :]], rest), layout, wanted, notes)
    samples = columns[0]
    named = {name_key(layout.names[index]): values for index, values in zip(wanted, columns, strict=True)}
    if facts.samples is not None and facts.samples != len(samples):
        notes.append(f"{path.name} was written with {facts.samples:,} samples and now has {len(samples):,}.")
    return FileSignal(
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
