"""Fault scripts: a YAML file of faults and quirks. docs/rigs.md gives the format."""

import dataclasses
import os
import re
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError

from edge.errors import InputError
from edge.yaml_file import Place, line_of, parse_yaml
from hw_sim.faults import Fault
from hw_sim.quirks import Quirks

VERSION = 1
_LARGEST_BYTES = 100_000
_EXAMPLE = "'faults: [{kind: motion, at_s: 10, for_s: 5}]'"

Entry = TypeVar("Entry", Fault, Quirks)


class Script(NamedTuple):
    faults: tuple[Fault, ...]
    quirks: Quirks


def read_script(path: str | os.PathLike[str]) -> Script:
    with Path(path).open("rb") as file:
        return parse_script(file.read(_LARGEST_BYTES + 1), str(path))


def parse_script(content: str | bytes, name: str = "The fault script") -> Script:
    if len(content) > _LARGEST_BYTES:
        raise InputError("bad_script", f"{name} is over {_LARGEST_BYTES // 1000} kB; is it the right file?")
    if isinstance(content, bytes):
        content = _decode(content)
    values, lines = parse_yaml(content.replace("\xa0", " "), name, "bad_script", most_values=_LARGEST_BYTES)
    if values is None:
        # A rig would pass with no fault at all.
        raise InputError("bad_script", f"{name} is empty; write it like {_EXAMPLE}.")
    try:
        return _script(values)
    except _EntryError as error:
        raise InputError("bad_script", f"{name}, line {line_of(error.place, lines)}: {error.words}") from None


def _decode(content: bytes) -> str:
    """Everything that means something is ASCII, so the wrong legacy code page can only spoil a comment."""
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


class _EntryError(Exception):
    def __init__(self, place: Place, words: str) -> None:
        self.place, self.words = place, words


def _script(values: object) -> Script:
    bare = isinstance(values, list)
    parts: dict[str, Any] = {"faults": values} if bare else _keys(values, (), ("version", "faults", "quirks"))
    if parts.get("version", str(VERSION)) != str(VERSION):
        raise _EntryError(("version",), f"this release reads version {VERSION} only; upgrade, or change it.")
    if not isinstance(faults := parts.get("faults", []), list):
        raise _EntryError(("faults",), f"faults must be a list; write it like {_EXAMPLE}.")
    return Script(
        tuple(_entry(each, (index,) if bare else ("faults", index), Fault) for index, each in enumerate(faults)),
        _entry(parts.get("quirks", {}), ("quirks",), Quirks),
    )


def _keys(values: object, place: Place, allowed: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(values, dict):
        raise _EntryError(place, f"this needs keys and values; use {', '.join(allowed)}.")
    for key in values:
        if key not in allowed:
            raise _EntryError((*place, key), f"there is no key {key!r}; use {', '.join(allowed)}.")
    return dict(values)


def _entry(values: object, place: Place, kind: type[Entry]) -> Entry:
    given = _keys(values, place, tuple(field.name for field in dataclasses.fields(kind)))
    for key, value in given.items():
        if not isinstance(value, str):
            raise _EntryError((*place, key), f"{key} takes one value; remove the rest.")
        if re.fullmatch("0x[0-9a-fA-F]+(_[0-9a-fA-F]+)*", value):
            given[key] = int(value, 16)
    try:
        return TypeAdapter(kind).validate_python(given)
    except InputError as error:
        raise _EntryError(place, error.message) from None
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        raise _EntryError((*place, key), f"{key}: {first['msg'].lower()}; correct it.") from None
