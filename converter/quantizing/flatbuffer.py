"""Writing a TFLite file through LiteRT's own schema classes, with operator versions that tflite-runtime 2.14 has."""

from dataclasses import dataclass
from typing import Any

import flatbuffers
import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.models.interpreter import file_schema

schema = file_schema()

_SCHEMA_VERSION = 3
_ALIGNMENT = 16
_LENGTH_BYTES = 4

# The version of each operator for float and for int8 operands.
_VERSIONS = {
    "ADD": (1, 2),
    "AVERAGE_POOL_2D": (1, 2),
    "CONCATENATION": (1, 2),
    "CONV_2D": (1, 3),
    "DEQUANTIZE": (3, 2),
    "ELU": (1, 1),
    "FULLY_CONNECTED": (1, 9),
    "LOGISTIC": (1, 2),
    "MAX_POOL_2D": (1, 2),
    "MUL": (1, 2),
    "PAD": (1, 2),
    "QUANTIZE": (1, 1),
    "RELU": (1, 2),
    "RESHAPE": (1, 1),
    "SLICE": (1, 2),
    "TANH": (1, 2),
}
SAME, VALID = schema.Padding.SAME, schema.Padding.VALID
RELU = schema.ActivationFunctionType.RELU


@dataclass(frozen=True)
class Int8Scale:
    """An int8 tensor stands for (code − zero) × step."""

    step: float
    zero: int


@dataclass(frozen=True)
class Tensor:
    index: int
    shape: tuple[int, ...]
    grid: Int8Scale | None = None


class AlignedBuffer:
    """A buffer like the schema's BufferT, but with its data aligned."""

    def __init__(self, array: NDArray[Any] | None) -> None:
        self.array = array
        self.from_end = 0
        """How far before the end of the file the data begins. A flatbuffer is built from its end."""

    def Pack(self, builder: Any) -> Any:  # noqa: N802
        data = None
        if self.array is not None:
            builder.Prep(_ALIGNMENT, self.array.nbytes)
            data = builder.CreateByteVector(self.array.tobytes())
            self.from_end = builder.Offset() - _LENGTH_BYTES
        schema.BufferStart(builder)
        if data is not None:
            schema.BufferAddData(builder, data)
        return schema.BufferEnd(builder)


def packed(model: Any) -> bytes:
    """The file of a schema's `ModelT` whose buffers are `AlignedBuffer`s."""
    weights = sum(buffer.array.nbytes for buffer in model.buffers if buffer.array is not None)
    builder = flatbuffers.Builder(weights + weights // 50 + 65_536)
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


class Writer:
    """Collects the tensors and operators of one file."""

    def __init__(self) -> None:
        self._graph = schema.SubGraphT(tensors=[], inputs=[], outputs=[], operators=[], name="main")
        self._buffers = [AlignedBuffer(None)]
        self._codes: dict[tuple[str, int], int] = {}

    def _tensor(self, shape: tuple[int, ...], dtype: str, steps: ArrayLike | None, zero: int, buffer: int) -> int:
        tensor = schema.TensorT(shape=list(shape), type=getattr(schema.TensorType, dtype.upper()), buffer=buffer)
        if steps is not None:
            scale = np.atleast_1d(steps).astype(np.float32)
            tensor.quantization = schema.QuantizationParametersT(
                scale=scale, zeroPoint=np.full(len(scale), zero, np.int64)
            )
        self._graph.tensors.append(tensor)
        return len(self._graph.tensors) - 1

    def input(self, name: str, shape: tuple[int, ...]) -> Tensor:
        index = self._tensor(shape, "float32", None, 0, 0)
        self._graph.tensors[index].name = name
        self._graph.inputs.append(index)
        return Tensor(index, shape)

    def output(self, name: str, tensor: Tensor) -> None:
        self._graph.tensors[tensor.index].name = name
        self._graph.outputs.append(tensor.index)

    def constant(self, array: NDArray[Any], steps: ArrayLike | None = None) -> Tensor:
        """Add a constant tensor.

        `steps` is one step, or one for each index of the first axis. The array is read when the file is written.
        """
        self._buffers.append(AlignedBuffer(array))
        return Tensor(self._tensor(array.shape, array.dtype.name, steps, 0, len(self._buffers) - 1), array.shape)

    def integers(self, values: ArrayLike) -> Tensor:
        return self.constant(np.array(values, np.int32))

    def operator(
        self,
        name: str,
        operands: list[Tensor],
        shape: tuple[int, ...],
        grid: Int8Scale | None = None,
        options: str | None = None,
        **settings: object,
    ) -> Tensor:
        """Add an operator and return its result, which is int8 if it has a grid."""
        dtype, step, zero = ("int8", grid.step, grid.zero) if grid else ("float32", None, 0)
        index = self._tensor(shape, dtype, step, zero, 0)
        on_int8 = any(self._graph.tensors[operand.index].type == schema.TensorType.INT8 for operand in operands)
        code = self._codes.setdefault((name, _VERSIONS[name][on_int8]), len(self._codes))
        operator = schema.OperatorT(opcodeIndex=code, inputs=[operand.index for operand in operands], outputs=[index])
        if options:
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, options)
            operator.builtinOptions = getattr(schema, f"{options}T")(**settings)
        self._graph.operators.append(operator)
        return Tensor(index, shape, grid)

    @property
    def has_int8(self) -> bool:
        return any(tensor.type == schema.TensorType.INT8 for tensor in self._graph.tensors)

    def write(self) -> bytes:
        codes = []
        for name, version in self._codes:
            number = getattr(schema.BuiltinOperator, name)
            codes.append(schema.OperatorCodeT(deprecatedBuiltinCode=number, builtinCode=number, version=version))
        model = schema.ModelT(
            version=_SCHEMA_VERSION,
            operatorCodes=codes,
            subgraphs=[self._graph],
            description="glucoedge",
            buffers=self._buffers,
        )
        return packed(model)

    def updated(self, file: bytes, constant: NDArray[Any]) -> bytes:
        """The file that `write` gave, with this constant's present values. That is far quicker than writing again."""
        (buffer,) = (each for each in self._buffers if each.array is constant)
        start = len(file) - buffer.from_end
        return file[:start] + constant.tobytes() + file[start + constant.nbytes :]
