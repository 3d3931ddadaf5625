"""From a model's file to a `OriginalModel`, by the most direct way that the file allows."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from converter.loading.files import load_with_keras, read_model, saved_model_in
from converter.loading.keras_models import to_keras
from converter.loading.layers import match_shapes
from converter.loading.lowering import lower
from converter.loading.network import Json, Network
from converter.loading.sources import OriginalModel, check_outputs, source_of
from converter.profile import Profile
from edge.errors import InputError
from edge.models.terms import Method


def open_source(path: Path, method: Method, structure: Profile | Json | None = None) -> OriginalModel:
    """The file as its own framework loads it. Only where that fails is a Keras model built from our own reading."""
    folder, refusal, program = saved_model_in(path), None, None
    try:
        if folder:
            program = _from_program(folder, method)
        elif (model := load_with_keras(path, structure)) is not None:
            return source_of(model, method)
    except InputError as error:
        if error.code not in ("unsupported_layer", "bad_model"):
            raise
        refusal = error
    try:
        network = _read(path, method, structure)
    except InputError as error:
        if program:
            return program
        if refusal and (folder or refusal.code == "unsupported_layer"):
            raise refusal from None
        if refusal and error.code == "unsupported_layer":
            raise InputError(error.code, f"{refusal.message} Read without Keras, {error.message}") from None
        raise
    if program:
        return replace(program, network=network)
    return replace(source_of(to_keras(network), method), network=network, notes=network.notes)


def _read(path: Path, method: Method, structure: Profile | Json | None) -> Network:
    network = read_model(path, method, structure)
    lower(network, method, None)  # Its complaints name the layer, and come before Keras's.
    return network


def _from_program(folder: Path, method: Method) -> OriginalModel:
    from converter.loading.program import load_program

    serve = load_program(folder)
    specs = serve.structured_input_signature[1]
    names = match_shapes([(name, tuple(spec.shape[1:])) for name, spec in specs.items()], method)
    check_outputs([(name, tensor.shape) for name, tensor in serve.structured_outputs.items()])
    sizes = {spec.shape[0] for spec in specs.values()}
    if not sizes <= {None, 1} or any(spec.dtype.name != "float32" for spec in specs.values()):
        raise InputError("wrong_shape", "its inputs have a fixed batch or another type; export them as float32 rows.")

    def call(inputs: Mapping[str, Any]) -> Any:
        (output,) = serve(**{key: inputs[name] for key, name in zip(specs, names, strict=True)}).values()
        return output

    def row_by_row(inputs: Mapping[str, Any]) -> Any:
        import tensorflow as tf

        rows = range(inputs[names[0]].shape[0])
        return tf.concat([call({name: each[row : row + 1] for name, each in inputs.items()}) for row in rows], 0)

    return OriginalModel(row_by_row if 1 in sizes else call, None)
