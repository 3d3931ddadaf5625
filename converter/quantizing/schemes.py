"""A graph as TFLite files, under each scheme in turn."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from converter.graph import Conv, Dense, Input, Node, in_order
from converter.quantizing.emit import LARGE_KERNEL, Emitter, Scheme
from converter.quantizing.ranges import Observed, observe
from converter.quantizing.restructure import restructure
from edge.arrays import Floats32
from edge.models.input_arrays import OUTPUT, Inputs

SCHEMES = (
    Scheme("int8", int8_dense=True, int8_from_depth=0),
    Scheme("int8-late", int8_dense=True, int8_from_depth=1),
    Scheme("int8-dense", int8_dense=True, int8_from_depth=None),
    Scheme("int8-late-conv", int8_dense=False, int8_from_depth=2),
    Scheme("float16", int8_dense=False, int8_from_depth=None),
    Scheme("float32", int8_dense=False, int8_from_depth=None, float16=False),
)
"""From smallest to largest."""
NAMES = tuple(scheme.name for scheme in SCHEMES)
FLOAT_NAMES = ("float16", "float32")
_COUNTED_BY_SKIP = ("int8", "int8-late", "int8-late-conv", *FLOAT_NAMES)

# Rows in a batch. Convolutions are fastest while their activations stay in the cache, and small batches waste least on
# padding the last one. Large dense layers gain little from more rows than these, and the last seconds of a recording
# have no more. A sweep gives the second stage 81 times as many rows as the first.
_SMALL_BATCH, _WIDE_BATCH, _DENSE_BATCH, _MANY_ROWS_BATCH, _SWEEP_BATCH = 12, 2, 8, 48, 512

# Headroom costs no time, only precision. A narrow network leans on each channel, so on a day when the pulse is unlike
# any in calibration, clipping one moves every window the same way. It gets the room if it passes with it.
_ROOMY, _TIGHT = 0.4, 0.15


@dataclass(frozen=True)
class Candidate:
    scheme: str
    _emitters: list[Emitter]
    _offset: Floats32

    def stages(self, offset_mgdl: float = 0.0) -> tuple[bytes, ...]:
        """The TFLite files, with a constant added to their estimate."""
        self._offset[:] = offset_mgdl
        *earlier, last = self._files
        return *earlier, self._emitters[-1].writer.updated(last, self._offset)

    @cached_property
    def _files(self) -> list[bytes]:
        return [emitter.writer.write() for emitter in self._emitters]


def names_after(skip: int) -> tuple[str, ...]:
    """The schemes that are left after the first `skip`, which callers count without `int8-dense`."""
    rest = _COUNTED_BY_SKIP[skip:]
    return NAMES[NAMES.index(rest[0]) :] if rest else ()


def candidates(
    output: Node, calibration: Inputs, skip: int = 0, *, names: Collection[str] = NAMES, keep_room: bool = False
) -> Iterator[Candidate]:
    """Yield the model under each named scheme, from smallest to largest, except an int8 with nothing to quantize.

    With `keep_room`, a small network goes on to a more exact scheme rather than to tight ranges.
    """
    output = restructure(output)
    observed = observe(output, calibration)
    large = any(isinstance(node, Conv | Dense) and node.kernel.size >= LARGE_KERNEL for node in observed)
    when_small = (_ROOMY,) if keep_room else (_ROOMY, _TIGHT)
    for scheme in (each for each in SCHEMES if each.name in names and each.name in names_after(skip)):
        is_float = scheme.name in FLOAT_NAMES
        for headroom in (_TIGHT,) if large or is_float else when_small:
            ranges = {node: seen.widened(headroom) for node, seen in observed.items()}
            candidate = _build(output, scheme, ranges, large)
            if is_float or any(emitter.writer.has_int8 for emitter in candidate._emitters):
                yield candidate


def _second_stage(nodes: list[Node], heavy: set[Node]) -> set[Node]:
    """Find the nodes that an implicit model's features touch, so that a sweep over HbA1c repeats only those.

    In a deduction model, that and the large dense layers, which want another batch. Without any, one stage will do.
    """
    touched = {node for node in nodes if node.touched}
    if any(isinstance(node, Input) and node.name == "windows" for node in nodes):
        return touched
    beyond = set(heavy)
    for node in nodes:
        if not beyond.isdisjoint(node.sources):
            beyond.add(node)
    return beyond | touched if heavy else set()


def _build(output: Node, scheme: Scheme, observed: dict[Node, Observed], large: bool) -> Candidate:
    nodes = in_order([output])
    heavy: set[Node] = {node for node in nodes if isinstance(node, Dense) and node.kernel.size >= LARGE_KERNEL}
    second = _second_stage(nodes, heavy)
    batch = _MANY_ROWS_BATCH if heavy - second else _WIDE_BATCH if large else _SMALL_BATCH
    given: dict[Node, str] = {node: node.name for node in nodes if isinstance(node, Input)}
    emitters = []
    handed = dict.fromkeys(each for node in nodes if node in second for each in node.sources if each not in second)
    if names := {node: f"signal_{number}" for number, node in enumerate(handed) if node not in given}:
        emitters.append(Emitter(scheme, observed, given, batch))
        for node, name in names.items():
            emitters[0].output(name, node)
        given = given | names
    if names or heavy:
        batch = _SWEEP_BATCH if not large else _DENSE_BATCH if "pairs" in given.values() else _MANY_ROWS_BATCH
    offset = np.zeros(1, np.float32)
    emitters.append(Emitter(scheme, observed, given, batch))
    emitters[-1].output(OUTPUT, output, offset)
    return Candidate(scheme.name, emitters, offset)
