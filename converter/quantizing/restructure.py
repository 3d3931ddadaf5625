"""Parting what the signal alone decides from what features and scalars touch, without changing the function.

An int8 tensor has one scale. In the papers' layouts, features in the hundreds share a tensor with samples near 1,
and the samples round to nothing. But a convolution is local: the deduction network's six features reach only the first
6, 3, 2, 1 and 1 positions of its five convolutions. So each is built twice, once for the touched positions and once for
the rest, and the first borrows the neighbours that it needs from the second. A dense layer over a concatenation is the
sum of a dense layer over each part, so the parts never have to meet in one tensor.
"""

from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from converter.graph import Activation, Add, Affine, Concat, Conv, Dense, Flatten, Node, Slice, Sliding


def restructure(output: Node) -> Node:
    return _Rebuilder().whole(output)


def _affine(source: Node, scale: np.ndarray, shift: np.ndarray) -> Node:
    """Fold into the weights before it where there are any, as with batch norm after a convolution."""
    if isinstance(source, Conv | Dense):
        return replace(source, kernel=source.kernel * scale, bias=source.bias * scale + shift)
    return Affine((source,), scale, shift)


def _is_local(node: Node) -> bool:
    """Whether some of its positions can be built without the others."""
    if isinstance(node, Sliding):
        return isinstance(node, Conv) or not any(node.padding)
    return node.axis == 1 if isinstance(node, Concat) else bool(node.sources)


class _Rebuilder:
    def __init__(self) -> None:
        self._wholes: dict[Node, Node] = {}
        self._spans: dict[tuple[Node, int, int], Node] = {}

    def whole(self, node: Node) -> Node:
        if node not in self._wholes:
            parts = self._parts(node)
            self._wholes[node] = parts[0] if len(parts) == 1 else Concat(tuple(parts), 0)
        return self._wholes[node]

    def _parts(self, node: Node) -> list[Node]:
        """Nodes that make up `node` when joined along its first axis."""
        if len(node.shape) == 2:
            cuts = sorted({0, node.touched, node.shape[0]})
            # The longer part goes first, so that the touched part finds it built.
            return [self._span(node, start, stop) for start, stop in reversed([*pairwise(cuts)])][::-1]
        match node:
            case Flatten():
                return [Flatten((part,)) for part in self._parts(node.source)]
            case Concat():
                return [part for source in node.sources for part in self._flat_parts(source)]
            case Affine():
                parts = self._flat_parts(node.source)
                edges = np.cumsum([part.shape[0] for part in parts[:-1]], dtype=int)
                return list(map(_affine, parts, np.split(node.scale, edges), np.split(node.shift, edges)))
            case Dense():
                return [self._dense(node)]
        return [self._copy(node)]

    def _flat_parts(self, node: Node) -> list[Node]:
        whole = self.whole(node)
        return list(whole.sources) if isinstance(whole, Concat) else [whole]

    def _copy(self, node: Node) -> Node:
        return replace(node, sources=tuple(map(self.whole, node.sources))) if node.sources else node

    def _dense(self, node: Dense) -> Node:
        parts = self._flat_parts(node.source)
        kernels = np.split(node.kernel, np.cumsum([part.shape[0] for part in parts[:-1]], dtype=int))
        biases = [np.zeros_like(node.bias)] * (len(parts) - 1) + [node.bias]
        terms: list[Node] = [Dense((part,), *weights) for part, *weights in zip(parts, kernels, biases, strict=True)]
        # The signal's terms are summed first, so that a pretest sweep can keep their sum.
        return reduce(lambda total, term: Add((total, term)), sorted(terms, key=lambda term: term.touched))

    def _span(self, node: Node, start: int, stop: int) -> Node:
        """A node that computes just these positions of a sequence."""
        key = (node, start, stop)
        if key not in self._spans:
            self._spans[key] = self._shared_span(node, start, stop) or self._build_span(node, start, stop)
        return self._spans[key]

    def _shared_span(self, node: Node, start: int, stop: int) -> Node | None:
        """Rebuild the positions that no feature touches.

        Positions past the touched ones all come from one node, which starts where those end.
        """
        edge = node.touched
        if not _is_local(node) or not 0 < edge < stop:
            return None
        if start < edge:
            return Concat((self._span(node, start, edge), self._span(node, edge, stop)), 0)
        end = max([stop, *(built for each, first, built in self._spans if each is node and first == edge)])
        return (
            None if (start, stop) == (edge, end) else Slice((self._span(node, edge, end),), start - edge, stop - edge)
        )

    def _build_span(self, node: Node, start: int, stop: int) -> Node:
        match node:
            case Slice():
                return self._span(node.source, node.start + start, node.start + stop)
            case Affine():
                return _affine(self._span(node.source, start, stop), node.scale, node.shift)
            case Activation() | Add() | Concat(axis=1):
                return replace(node, sources=tuple(self._span(source, start, stop) for source in node.sources))
            case Sliding() if _is_local(node):
                first = start * node.stride - node.padding[0]
                end = (stop - 1) * node.stride - node.padding[0] + node.span
                length = node.source.shape[0]
                source = self._span(node.source, max(first, 0), min(end, length))
                return replace(node, sources=(source,), padding=(max(-first, 0), max(end - length, 0)))
        if (start, stop) == (0, node.shape[0]):
            return self._copy(node)
        return Slice((self._span(node, 0, node.shape[0]),), start, stop)
