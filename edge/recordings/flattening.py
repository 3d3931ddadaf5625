"""From nested mappings, lists and matrices to a flat list of named vectors and single values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from edge.recordings.names import role
from edge.tables.cells import name_key, number

_MOST_FIELDS = 200
_MOST_CHANNELS = 4
"""A record's list of up to this many values holds the channels of one moment, and a longer one a packet of samples."""
_LONGEST_PACKET = 256
_LONGEST_TIMED_PACKET = 1024
_LIST_OF_NAMES = ("columns", "channels", "labels", "names", "fields", "header", "channelnames")
_OWN_NAME = ("name", "label", "type", "channel", "sensor")

Leaf = tuple[str, Any]
"""A name such as `data.ppg.ir`, with a list, an array or a single value."""


def _size(value: Any) -> int:
    if isinstance(value, Mapping):
        return max(map(_size, value.values()), default=0)
    return len(value) if isinstance(value, list) or np.ndim(value) else 0


def _are_recordings(records: list[Mapping[str, Any]]) -> bool:
    """Whether each is too long for a packet. Joined, they would pass off several people as one."""
    timed = len(records) >= 10 and any(role(key) in ("time", "counter") for key in records[0])
    return max(map(_size, records[:3])) > (_LONGEST_TIMED_PACKET if timed else _LONGEST_PACKET)


def _records(name: str, records: list[Mapping[str, Any]]) -> Iterator[Leaf]:
    """Flatten a list of objects.

    A list of objects holds channels or recordings, packets of several samples, or single samples.
    """
    key = next((key for key in _OWN_NAME if all(isinstance(each.get(key), str) for each in records)), None)
    groups: dict[str, list[Mapping[str, Any]]] = {}
    for each in records:
        groups.setdefault(each[key] if key else "", []).append(each)
    for label, group in list(groups.items())[:_MOST_FIELDS]:
        within = f"{name}.{label}".strip(".")
        if len(group) == 1 or _are_recordings(group):
            for count, each in enumerate(group, 1):
                yield from _leaves(within + f"[{count}]" * (len(group) > 1), each)
            continue
        for field in list(dict.fromkeys(chain.from_iterable(group)))[:_MOST_FIELDS]:
            values: list[Any] = [each.get(field) for each in group]
            sizes = [_size(each) if isinstance(each, list | np.ndarray) else 0 for each in values]
            if max(sizes) > _MOST_CHANNELS:
                values = [each for packet, size in zip(values, sizes, strict=True) if size for each in packet]
                yield f"{within}.{field}".strip("."), _Packets(values, sizes)
            else:
                yield from _leaves(f"{within}.{field}".strip("."), values)


@dataclass(frozen=True)
class _Packets:
    values: list[Any]
    sizes: list[int]


def _leaves(name: str, value: Any) -> Iterator[Leaf]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        value = value.tolist()
    if isinstance(value, Mapping) and len(value) > _MOST_CHANNELS and all(map(str.isdecimal, value)):
        value = list(value.values())  # This is how pandas writes a column.
    if isinstance(value, Mapping):
        header = next((each for key, each in value.items() if name_key(key) in _LIST_OF_NAMES), None)
        for key, each in value.items():
            for inner, found in _leaves(f"{name}.{key}".strip("."), each):
                yield from _columns(inner, found, header)
    elif isinstance(value, list) and value and any(isinstance(each, Mapping) for each in value[:2]):
        yield from _records(name, [each if isinstance(each, Mapping) else {} for each in value])
    else:
        yield name, value


def _columns(name: str, value: Any, header: Any = None) -> Iterator[Leaf]:
    """Split a matrix along its longer side. Its first row, or a list beside it, may name the columns."""
    if isinstance(value, np.ndarray):
        value = np.squeeze(value)
        rows: Any = value if value.ndim == 2 and value.size else None
    else:
        nested = isinstance(value, list) and value and all(isinstance(each, list | np.ndarray) for each in value)
        rows = value if nested else None
    if rows is None:
        yield name, value
        return
    if len(rows) > 1 and all(isinstance(each, str) and number(each, ".") is None for each in rows[0]):
        header, rows = rows[0], rows[1:]
    if len(rows) and len(rows) > (width := len(rows[0])):
        whole = isinstance(rows, np.ndarray)
        rows = rows.T if whole else [[row[at] if at < len(row) else None for row in rows] for at in range(width)]
    header = header.tolist() if isinstance(header, np.ndarray) else header
    named = isinstance(header, list) and len(header) == len(rows) and all(isinstance(each, str) for each in header)
    for index, column in enumerate(rows):
        yield (header[index].strip() if named else f"{name}[{index + 1}]" if len(rows) > 1 else name), column


def flatten(tree: Any) -> Iterator[tuple[str, Any, list[int]]]:
    """Each value with its name and, if it was joined from packets, the size of each."""
    for outer, leaf in _leaves("", tree):
        sizes, joined = (leaf.sizes, leaf.values) if isinstance(leaf, _Packets) else ([], leaf)
        for inner in _leaves(outer, joined):
            yield from ((name, value, sizes) for name, value in _columns(*inner))
