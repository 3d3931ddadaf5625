"""A model as plain data: a flat list of Keras layers with their settings and weights.

Keras 2.2, 2.7 and 3 all describe a model as JSON, in slightly different dialects. This reads those descriptions
without Keras's deserialiser, which imports modules and unmarshals functions that a file names.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from edge.arrays import Floats32
from edge.errors import InputError

MAX_LAYERS = 200
_NESTED = ("Model", "Functional", "Sequential")

Json = Mapping[str, Any]
Weights = Callable[[tuple[Json, ...], Json], list[Floats32]]
"""Given the models that enclose a layer, outermost first, and the layer: its weights, in Keras's order."""


@dataclass(frozen=True, eq=False)
class Layer:
    """One call of one layer."""

    name: str
    kind: str
    settings: Json
    sources: tuple["Layer", ...] = ()
    weights: Sequence[Floats32] = ()

    def problem(self, found: str, expected: str, code: str = "wrong_shape") -> InputError:
        return InputError(code, f"layer {self.name!r} ({self.kind}) {found}; expected {expected}.")


@dataclass(frozen=True)
class Network:
    layers: list[Layer]
    """Those that the output needs, each after its sources. The last is the output."""
    notes: tuple[str, ...] = ()
    """What was assumed on the way here, as sentences."""

    @property
    def inputs(self) -> list[Layer]:
        return [layer for layer in self.layers if layer.kind == "InputLayer"]


def network_ending_at(output: Layer, notes: tuple[str, ...] = ()) -> Network:
    seen: dict[Layer, None] = {}

    def visit(layer: Layer) -> None:
        if layer not in seen:
            for source in layer.sources:
                visit(source)
            seen[layer] = None

    visit(output)
    if len(seen) > MAX_LAYERS:
        raise InputError("too_large", f"the model has {len(seen)} layers; expected at most {MAX_LAYERS}.")
    return Network(list(seen), notes)


def layers_of(model: Json) -> list[Json]:
    layers: list[Json] = model["config"] if isinstance(model["config"], list) else model["config"]["layers"]
    return layers


def name_of(layer: Json) -> str:
    return str(layer["config"].get("name") or layer["name"])


def is_model(layer: Json) -> bool:
    return layer["class_name"] in _NESTED


def read_network(model: Json, weights: Weights) -> Network:
    if not is_model(model):
        raise InputError(
            "unsupported_layer",
            f"the model is of the custom class {model['class_name']!r}, whose code is never run; "
            "expected a functional Keras model.",
        )
    inner = _inside_multi_gpu_wrapper(model)
    outputs = _Scope((model,) if inner is None else (model, inner), weights, None).outputs()
    if len(outputs) != 1:
        names = ", ".join(repr(layer.name) for layer in outputs)
        raise InputError("wrong_shape", f"the model has the outputs {names}; expected one, the glucose.")
    return network_ending_at(outputs[0])


def _inside_multi_gpu_wrapper(model: Json) -> Json | None:
    """Find the network inside a multi-GPU wrapper.

    `multi_gpu_model` slices each batch with Lambda layers, runs one network on the slices and joins the rows.
    """
    nested = [layer for layer in layers_of(model) if is_model(layer)]
    others = [layer for layer in layers_of(model) if not is_model(layer) and layer["class_name"] != "InputLayer"]
    slicers = [
        layer
        for layer in others
        if layer["class_name"] == "Lambda" and set(layer["config"].get("arguments") or ()) == {"i", "parts"}
    ]
    joiners = [layer for layer in others if layer["class_name"] == "Concatenate" and layer["config"]["axis"] == 0]
    return nested[0] if len(nested) == 1 and slicers and joiners and len(slicers + joiners) == len(others) else None


def _references(tree: Any) -> list[tuple[str, int, int]]:
    """Every (layer, call, output) in a nest of lists and dicts, as either dialect writes them."""
    if isinstance(tree, Mapping):
        if tree.get("class_name") == "__keras_tensor__":
            return _references(tree["config"]["keras_history"])
        return [found for key in sorted(tree) for found in _references(tree[key])]
    if not isinstance(tree, list | tuple):
        return []
    if len(tree) >= 3 and isinstance(tree[0], str) and isinstance(tree[1], int):
        return [(tree[0], tree[1], tree[2])]
    return [found for branch in tree for found in _references(branch)]


def _forces_training(tree: Any) -> bool:
    if isinstance(tree, Mapping):
        return tree.get("training") is True or any(map(_forces_training, tree.values()))
    return isinstance(tree, list | tuple) and any(map(_forces_training, tree))


def _unread_arguments(call: Any) -> list[str]:
    """Whatever a call is given besides its input tensors, which `_references` would pass over."""
    if isinstance(call, Mapping):
        positional, keywords = list(call.get("args", ())), dict(call.get("kwargs", {}))
        unread = [f"{each!r:.40}" for each in positional[1:]]
        for first in positional[:1]:
            tensors = first if isinstance(first, list | tuple) else [first]
            unread += [f"{each!r:.40}" for each in tensors if not (isinstance(each, Mapping) and _references(each))]
    else:
        links = [call] if call and isinstance(call[0], str) else call
        keywords = {key: value for link in links if len(link) > 3 for key, value in (link[3] or {}).items()}
        unread = [f"{link!r:.40}" for link in links if not isinstance(link[0], str) or link[0] == "_CONSTANT_VALUE"]
    idle = {"training": (None, False), "mask": (None, [None, None])}
    return unread + [f"{key}={value!r:.40}" for key, value in keywords.items() if value not in idle.get(key, ())]


class _Scope:
    """One call of one model, which may be nested in others."""

    def __init__(self, models: tuple[Json, ...], weights: Weights, arguments: Sequence[Layer] | None) -> None:
        self._models, self._weights, self._arguments = models, weights, arguments
        self._described = {name_of(layer): layer for layer in layers_of(models[-1])}
        self._calls: dict[tuple[str, int], list[Layer]] = {}

    def outputs(self) -> list[Layer]:
        model = self._models[-1]
        if model["class_name"] == "Sequential":
            return self._chain()
        if self._arguments is not None:
            for (name, _, _), argument in zip(
                _references(model["config"]["input_layers"]), self._arguments, strict=True
            ):
                self._calls[name, 0] = [argument]
        return [self._resolve(*reference) for reference in _references(model["config"]["output_layers"])]

    def _chain(self) -> list[Layer]:
        if self._arguments is None:
            raise InputError("wrong_shape", "the model is Sequential, with one input; expected two inputs.")
        current = list(self._arguments)
        for layer in self._described.values():
            if layer["class_name"] != "InputLayer":
                current = self._call(layer, current)
        return current

    def _resolve(self, name: str, call: int, output: int) -> Layer:
        layer = self._described[name]
        calls = layer.get("inbound_nodes") or [[]]
        # Keras versions disagree on whether a nested model's calls count from 0 or 1.
        if is_model(layer) and len(calls) > 1:
            raise Layer(name, layer["class_name"], {}).problem("is called twice", "one call", "unsupported_layer")
        call = call if len(calls) > 1 else 0
        if (name, call) not in self._calls:
            if _forces_training(calls[call]):
                raise Layer(name, layer["class_name"], {}).problem(
                    "is called with training=True", "a layer that always gives the same answer", "unsupported_layer"
                )
            if unread := _unread_arguments(calls[call]):
                raise Layer(name, layer["class_name"], {}).problem(
                    f"is called with {unread[0]}", "only the outputs of other layers", "unsupported_layer"
                )
            sources = [self._resolve(*reference) for reference in _references(calls[call])]
            self._calls[name, call] = self._call(layer, sources)
        if output >= len(self._calls[name, call]):
            raise Layer(name, layer["class_name"], {}).problem("has several outputs", "one", "unsupported_layer")
        return self._calls[name, call][output]

    def _call(self, layer: Json, sources: list[Layer]) -> list[Layer]:
        if is_model(layer):
            return _Scope((*self._models, layer), self._weights, sources).outputs()
        kind = str(layer["class_name"])
        module = str(layer.get("module", "keras"))
        # Keras's operations share names with its layers, and are not those layers.
        if module.partition(".")[0] not in ("keras", "tf_keras") or ".ops" in module:
            return [Layer(name_of(layer), f"{module}.{kind}", layer["config"], tuple(sources))]
        return [Layer(name_of(layer), kind, layer["config"], tuple(sources), self._weights(self._models, layer))]
