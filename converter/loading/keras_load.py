"""Keras's own load of a model file, in safe mode, once the file is known to name nothing but Keras's own layers."""

import json
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from converter.loading.keras_2 import OWN_OBJECTS, for_keras_3
from converter.loading.keras_models import KerasModel
from converter.loading.network import Json
from edge.errors import InputError

# Keras's own classes that run code, or open files, that a description names.
_RUNNERS = {"Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"}
_READERS = {"StringLookup", "IntegerLookup", "TextVectorization"}
_CONTAINERS = {"Model", "Functional", "Sequential", "Policy", "TensorShape"}
_VALUES = {f"__{kind}__" for kind in ("keras_tensor", "tuple", "numpy", "tensor", "slice", "ellipsis")}
_FUNCTION_MODULES = ("builtins", "keras.activations", "keras.ops", "keras.src.activations", "keras.src.ops")


@cache
def _harmless() -> tuple[set[str], set[str]]:
    """The names of the classes, and of the functions, that a description may use."""
    import keras
    from keras.src.ops import linalg, math, nn, numpy
    from keras.src.ops.core import Cast, Slice, StopGradient

    modules = (keras.layers, keras.initializers, keras.regularizers, keras.constraints, keras.dtype_policies)
    classes = {name for module in modules for name, item in vars(module).items() if isinstance(item, type)}
    operations = [item for module in (linalg, math, nn, numpy) for item in vars(module).values()]
    operations += [Cast, Slice, StopGradient]
    classes |= {item.__name__ for item in operations if isinstance(item, type) and issubclass(item, keras.Operation)}
    functions = {*dir(keras.activations), *dir(keras.ops.nn), *dir(keras.ops.numpy)}
    functions -= {"get", "serialize", "deserialize"}
    return (classes | _CONTAINERS | _VALUES) - _RUNNERS - _READERS, {name for name in functions if name[0] != "_"}


def _objects(tree: Any, layer: str) -> Iterator[tuple[Json, str]]:
    """Everything in a description that Keras would build, each with the name of the layer that it is in."""
    if isinstance(tree, Mapping):
        if "class_name" in tree:
            config = tree.get("config")
            layer = str(config.get("name") or layer) if isinstance(config, Mapping) else layer
            yield tree, layer
        tree = [value for key, value in tree.items() if key != "compile_config"]
    if isinstance(tree, list | tuple):
        for branch in tree:
            yield from _objects(branch, layer)


def check_no_code(description: Json) -> None:
    """Refuse a description that would make Keras import, open or run anything of the file's choosing."""
    classes, functions = _harmless()
    for found, layer in _objects(description, "model"):
        kind, module = str(found["class_name"]), str(found.get("module") or "")
        if kind == "function":
            kind = str(found.get("config"))
            if kind in functions and module.startswith(_FUNCTION_MODULES):
                continue
        elif module.partition(".")[0] not in ("", "keras"):
            kind = f"{module}.{kind}"
        elif kind in classes:
            continue
        found_there = "holds code, which is never run" if kind in _RUNNERS else "is not supported"
        raise InputError(
            "unsupported_layer",
            f"layer {layer!r} ({kind[:80]}) {found_there}; expected one of Keras 3's own layers or operations. "
            "Write it with those, or give the folder that model.export() writes.",
        )


def load_whole(path: Path, description: Json) -> KerasModel:
    """Let Keras load a whole model, in safe mode.

    `path` is an `.h5` file or an unzipped `.keras` folder, and `description` is what it says of its layers.
    """
    import keras

    check_no_code(description)
    with warnings.catch_warnings(action="ignore"):
        return keras.saving.load_model(path, OWN_OBJECTS, compile=False, safe_mode=True)


def build_described(description: Json) -> KerasModel:
    """The model that `model.to_json()` described, with fresh weights."""
    import keras

    check_no_code(description)
    uncompiled = {key: value for key, value in for_keras_3(description).items() if key != "compile_config"}
    with warnings.catch_warnings(action="ignore"):
        return keras.saving.deserialize_keras_object(json.loads(json.dumps(uncompiled)), OWN_OBJECTS, safe_mode=True)
