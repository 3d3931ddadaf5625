"""A TFLite file from another writer, with its inputs and output named and scaled as a station expects them."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from converter.loading.layers import match_shapes
from converter.quantizing.flatbuffer import AlignedBuffer, packed, schema
from edge.errors import InputError
from edge.models.bundle import MAX_MODEL_BYTES
from edge.models.input_arrays import OUTPUT
from edge.models.terms import Method

_FLOAT = schema.TensorType.FLOAT32


def is_tflite(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(8)[4:] == b"TFL3"


def read_tflite(path: Path, method: Method, target_range: tuple[float, float] | None) -> bytes:
    if path.stat().st_size > MAX_MODEL_BYTES:
        raise InputError("too_large", f"It exceeds {MAX_MODEL_BYTES:,} bytes; give a smaller model.")
    try:
        return rebind(path.read_bytes(), method, target_range)
    except (struct.error, ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise InputError("bad_model", "This TFLite file is damaged; copy or convert it again.") from None


def rebind(content: bytes, method: Method, target_range: tuple[float, float] | None) -> bytes:
    """Raises `InputError` for a file that a station could not run, or whose inputs are not the method's."""
    model = schema.ModelT.InitFromPackedBuf(content, 0)
    graph = model.subgraphs[0]
    for code in model.operatorCodes:
        if code.customCode:
            raise InputError(
                "unsupported_layer",
                f"It has the operator {code.customCode.decode()[:60]}; expected only TFLite's built-in ones.",
            )
    if any(buffer.offset > 1 for buffer in model.buffers):
        raise InputError("bad_model", "Its weights lie outside its flatbuffer; convert it without buffer offsets.")
    inputs, outputs = ([graph.tensors[index] for index in indices] for indices in (graph.inputs, graph.outputs))
    if any(tensor.type != _FLOAT for tensor in inputs + outputs):
        raise InputError("wrong_shape", "Its inputs or output are not float32; convert it with float32 at both ends.")
    shapes = [tuple(map(int, tensor.shape)) for tensor in inputs]
    given = [_plain_name(tensor.name) for tensor in inputs]
    names = match_shapes([(name, shape[1:]) for name, shape in zip(given, shapes, strict=True)], method)
    batch = shapes[0][0]
    if [list(tensor.shape) for tensor in outputs] not in ([[batch]], [[batch, 1]]) or shapes[1][0] != batch:
        raise InputError("wrong_shape", "It does not give one value for each row; expected one output, the glucose.")

    model.buffers = [AlignedBuffer(None if each.data is None else np.asarray(each.data)) for each in model.buffers]
    if target_range:
        _append(model, "MUL", target_range[1] - target_range[0])
        _append(model, "ADD", target_range[0])
    for tensor in graph.tensors:
        tensor.name = None
    for tensor, name in zip([*inputs, graph.tensors[graph.outputs[0]]], [*names, OUTPUT], strict=True):
        tensor.name = name
    model.signatureDefs = None
    return packed(model)


def _plain_name(name: bytes | None) -> str:
    return (name or b"").decode().removeprefix("serving_default_").partition(":")[0]


def _append(model: Any, operator: str, constant: float) -> None:
    """Put one more step of arithmetic after the output."""
    graph, number = model.subgraphs[0], getattr(schema.BuiltinOperator, operator)
    model.buffers.append(AlignedBuffer(np.array([constant], np.float32)))
    model.operatorCodes.append(schema.OperatorCodeT(deprecatedBuiltinCode=number, builtinCode=number, version=1))
    graph.tensors.append(schema.TensorT(shape=[1], type=_FLOAT, buffer=len(model.buffers) - 1))
    graph.tensors.append(schema.TensorT(shape=list(graph.tensors[graph.outputs[0]].shape), type=_FLOAT))
    options, result = f"{operator.title()}Options", len(graph.tensors) - 1
    step = schema.OperatorT(
        opcodeIndex=len(model.operatorCodes) - 1, inputs=[int(graph.outputs[0]), result - 1], outputs=[result]
    )
    step.builtinOptionsType = getattr(schema.BuiltinOptions, options)
    step.builtinOptions = getattr(schema, f"{options}T")()
    graph.operators.append(step)
    graph.outputs = [result]
