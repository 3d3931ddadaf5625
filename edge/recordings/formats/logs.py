"""Logs of embedded systems, in which each line begins with a time, a level and the name of the part that wrote it."""

import re
from collections import Counter
from dataclasses import dataclass

from edge.recordings.opened import OpenedFile
from edge.recordings.parsing.layout import spread
from edge.recordings.parsing.parser import parse
from edge.recordings.parsing.preamble import stated_rate
from edge.recordings.source import FileSignal
from edge.tables.cells import shown

_CLOCK = r"(?P<clock>\d+:\d\d:\d\d(?:[.,]\d+)?)"
_TAG = r"(?P<tag>[\w./:-]{1,60}?)"
_LEVEL = r"(?:TRACE|DEBUG|INFO|WARN|WARNING|ERROR)"
_DAY = r"(?:\d{4}-)?\d\d-\d\d[ T]"
_PREFIXES = {
    "Zephyr or nRF5": rf"(?:\[ *(?:(?:{_DAY})?{_CLOCK}(?:,(?P<micros>\d+))?Z?|(?P<count>[\d.]+))\] *)?"
    rf"<(?:inf|dbg|wrn|err|info|debug|warning|error)> (?:{_TAG}: )?",
    "ESP-IDF": rf"[VDIWE] \((?:(?P<ms>\d+)|(?:{_DAY})?{_CLOCK})\) {_TAG}: ",
    "Arduino-ESP32 or ESPHome": rf"(?:\[ *(?:(?P<ms>\d+)|{_CLOCK})\])?\[[VDIWE]\]\[{_TAG}(?::\d+)?\]:? (?:\w+\(\): )?",
    "Particle": rf"(?P<ms>\d{{10}}) \[{_TAG}\] {_LEVEL}: ",
    "Android": rf"{_DAY}{_CLOCK} +(?:\d+[ -]+\d+ +[VDIWE] |[VDIWE]/){_TAG} *(?:\( *\d+\))?: ",
    "Linux": rf"(?:<\d>)?\[ *(?P<seconds>\d+\.\d{{6}})\] (?:(?:[\w-]+ (?=[\w.-]*\d[\w.-]*: ))?{_TAG}: (?=\D))?",
    "syslog": rf"(?:[A-Z][a-z]{{2}} +\d+ |{_DAY}){_CLOCK}\S* [\w.-]+ {_TAG}\[\d+\]: ",
    "a logger": rf"(?:\[? *(?:(?:{_DAY})?{_CLOCK}|(?P<count>\d[\d.]*))\]?[ :|-]*)?(?:{_TAG} [|-] )?"
    rf"(?:\[{_LEVEL} *\]|{_LEVEL}\b)(?::[\w.]+:|\[[\w .]+\])?[ :|-]*",
}
# SEGGER's RTT viewer, or a serial monitor with a time of its own, may stand before any of them.
_MONITOR = r"\s*+(?:\d\d> ?)?(?:\[?(?P<arrival>\d\d:\d\d:\d\d[.,]\d+)(?:\]| -?>) )??"
_PATTERNS = {name: re.compile(_MONITOR + prefix) for name, prefix in _PREFIXES.items()}
_TITLE = re.compile(r"^[A-Za-z][\w ]*: *(?=[-\d.]+[,; \t]+-?\d)")
_SPACED_LABEL = re.compile(r"\b([A-Za-z_]\w*) +(?=-?\d)")
_OTHER = "another message"
_LONGEST_PREFIX = 200
_DAY_MS = 86_400_000


@dataclass(frozen=True)
class _Log:
    name: str
    tags: set[str | None]
    """The parts that write samples. Lines of the others are no samples, whatever numbers they hold."""

    def plain(self, lines: list[str]) -> list[str]:
        """The lines as a serial monitor would show them."""
        matches = (_PATTERNS[self.name].match(line, 0, _LONGEST_PREFIX) for line in lines)
        return [self._line(found) if found else line and _OTHER for line, found in zip(lines, matches, strict=True)]

    def _line(self, found: re.Match[str]) -> str:
        parts, message = found.groupdict(), found.string[found.end() :].strip()
        if parts["tag"] not in self.tags:
            return _OTHER
        if "=" not in message:
            message = _SPACED_LABEL.sub(r"\1=", _TITLE.sub("", message))
        if len(self.tags) > 1 and not message[:1].isalpha():
            message = f"{parts['tag']}={message}"
        return f"{time} -> {message}" if (time := _time(parts)) else message


def _time(parts: dict[str, str | None]) -> str | None:
    if clock := parts.get("clock"):
        return clock + (parts.get("micros") or "")
    if count := parts.get("count"):  # Its unit is not stated.
        return count.zfill(5)
    if not (value := parts.get("ms") or parts.get("seconds")):
        return parts["arrival"]
    ms = float(value[:20]) * (1000 if parts.get("seconds") else 1) % _DAY_MS
    return f"{ms // 3_600_000:02.0f}:{ms // 60_000 % 60:02.0f}:{ms % 60_000 / 1000:09.6f}"


def _find(lines: list[str]) -> _Log | None:
    sample = [line for line in spread(lines) if line.strip()]
    for name, pattern in _PATTERNS.items():
        tags = Counter(found["tag"] for line in sample if (found := pattern.match(line, 0, _LONGEST_PREFIX)))
        if tags.total() > len(sample) / 2:
            return _Log(name, {tag for tag, count in tags.items() if count > max(tags.values()) / 2})
    return None


def recognises(file: OpenedFile) -> bool:
    return _find(file.head) is not None


def read(file: OpenedFile) -> FileSignal:
    log = _find(file.head)
    assert log is not None
    tags = ", ".join(sorted(shown(tag) for tag in log.tags if tag))
    file.notes.append(f"The lines were read as a log of {log.name}{f', from {tags}' * bool(tags)}.")
    return parse(file, log.plain(file.head), map(log.plain, file.rest), stated_rate(file.head[:100]))
