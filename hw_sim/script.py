"""Fault scripts: a YAML file of faults and quirks. docs/rigs.md gives the format."""

import dataclasses
import os
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml
from pydantic import TypeAdapter, ValidationError

from edge.errors import InputError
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
    try:
        root = yaml.compose(content.replace("\xa0", " "), yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{name}, line {mark.line + 1}" if mark else name
        cause = getattr(error, "problem", None) or "it is not text"
        raise InputError("bad_script", f"{where}: this is not YAML ({cause}); write it like {_EXAMPLE}.") from None
    if root is None:
        # A rig would pass with no fault at all.
        raise InputError("bad_script", f"{name} is empty; write it like {_EXAMPLE}.")
    try:
        return _script(root)
    except _NodeError as error:
        raise InputError("bad_script", f"{name}, line {error.node.start_mark.line + 1}: {error.words}") from None


def _decode(content: bytes) -> str:
    """Everything that means something is ASCII, so the wrong legacy code page can only spoil a comment."""
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


class _NodeError(Exception):
    def __init__(self, node: yaml.Node, words: str) -> None:
        self.node, self.words = node, words


def _script(root: yaml.Node) -> Script:
    parts = {"faults": root} if isinstance(root, yaml.SequenceNode) else _keys(root, ("version", "faults", "quirks"))
    if "version" in parts and parts["version"].value != str(VERSION):
        raise _NodeError(parts["version"], f"this release reads version {VERSION} only; upgrade, or change it.")
    faults = parts.get("faults")
    if faults and not isinstance(faults, yaml.SequenceNode):
        raise _NodeError(faults, f"faults must be a list; write it like {_EXAMPLE}.")
    return Script(
        tuple(_entry(node, Fault) for node in faults.value) if faults else (),
        _entry(parts["quirks"], Quirks) if "quirks" in parts else Quirks(),
    )


def _keys(node: yaml.Node, allowed: tuple[str, ...]) -> dict[str, yaml.Node]:
    """A key with no value is as good as left out."""
    if not isinstance(node, yaml.MappingNode):
        raise _NodeError(node, f"this needs keys and values; use {', '.join(allowed)}.")
    found: dict[str, yaml.Node] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.value not in allowed:
            word = repr(key.value) if isinstance(key, yaml.ScalarNode) else "like this"
            raise _NodeError(key, f"there is no key {word}; use {', '.join(allowed)}.")
        if key.value in found:
            raise _NodeError(key, f"{key.value} is given twice; keep one.")
        found[key.value] = value
    return {key: value for key, value in found.items() if not value.tag.endswith(":null")}


def _entry(node: yaml.Node, kind: type[Entry]) -> Entry:
    nodes = _keys(node, tuple(field.name for field in dataclasses.fields(kind)))
    values: dict[str, Any] = {}
    for key, value in nodes.items():
        if not isinstance(value, yaml.ScalarNode):
            raise _NodeError(value, f"{key} takes one value; remove the rest.")
        # Numbers are left to pydantic, since YAML would read 010 as 8 and 1:30 as 90.
        values[key] = int(value.value, 16) if value.tag.endswith(":int") and value.value[:2] == "0x" else value.value
    try:
        return TypeAdapter(kind).validate_python(values)
    except InputError as error:
        raise _NodeError(node, error.message) from None
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        raise _NodeError(nodes.get(key, node), f"{key}: {first['msg'].lower()}; correct it.") from None
