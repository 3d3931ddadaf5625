"""What the lines above a table say: all of our own format's facts, and the sample rate in anyone's."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from edge.errors import InputError
from edge.recordings.writer import FORMAT_NAME, FORMAT_VERSION
from edge.signal.recording import Polarity
from edge.tables.cells import number, plain, reads_two_ways, shown

_OURS = re.compile(rf"#\W*{FORMAT_NAME.replace(' ', '[ ,;]')}\W+(\d{{1,9}})", re.IGNORECASE)
_FACT = re.compile(r"#\s*(\w+):\s*(.*)")
_RATE = re.compile(
    r"(?:\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)(?:_?hz)?|fs|rate_hz|frame[ _]?rate|abtastrate)|^\W*rate)\b"
    r"\W{0,3}(?P<before>k?hz|sps)?[^\w-]{1,6}(?P<value>\d+(?:[.,]\d+)?)(?![\d:.])\W{0,2}(?P<after>[^\W\d]*)",
    re.IGNORECASE,
)
_RATE_UNITS = {"": 1, "hz": 1, "sps": 1, "fps": 1, "samples": 1, "khz": 1000}


@dataclass
class Facts:
    ours: bool = False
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


def _stated_rate(lines: Sequence[str]) -> float | None:
    """The rate, if the text gives just one and it reads in just one way."""
    rates = set()
    for line in lines[:1000]:
        if found := _RATE.search(plain(line[:300])):
            value, size = found["value"], _RATE_UNITS.get((found["before"] or found["after"]).lower())
            if size and not (reads_two_ways(value) and len(value) == 5 and size == 1):
                rates.add(size * (number(value.replace(",", "."), ".") or 0.0))
    return rates.pop() if len(rates) == 1 else None


def read_facts(path: Path, lines: Sequence[str]) -> Facts:
    version = next((int(found[1]) for line in lines[:50] if (found := _OURS.search(line[:200]))), None)
    if version is None:
        return Facts(rate_hz=_stated_rate(lines))
    if version > FORMAT_VERSION:
        raise InputError(
            "newer_format",
            f"{path} has recording format {version}, which is newer than this release; upgrade glucoedge.",
        )
    facts = Facts(ours=True)
    for line_number, line in enumerate(lines, 1):
        if found := _FACT.fullmatch(_unquoted(line)):
            try:
                _add(facts, found[1].lower(), found[2])
            except (ValueError, KeyError, RecursionError):
                raise InputError(
                    "bad_preamble", f"Line {line_number} of {path} is damaged ({shown(line)}); correct it."
                ) from None
    return facts
