"""A SavedModel's serving graph, as `model.export()` writes it. It is taken only if it is nothing but arithmetic."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tensorflow as tf
from google.protobuf.message import DecodeError
from tensorflow.core.protobuf import saved_model_pb2

from converter.loading.hdf5 import check_count
from edge.errors import InputError

_SIGNATURE = "serving_default"
_PLAIN_OBJECTS = {"user_object", "function", "bare_concrete_function", "variable", "constant", "captured_tensor", None}
_ARITHMETIC = """
    Abs Add AddN AddV2 All Any ArgMax ArgMin Assert Atan Atan2 AvgPool BatchMatMul BatchMatMulV2 BatchMatMulV3
    BatchToSpaceND BiasAdd BroadcastArgs BroadcastTo Cast Ceil ClipByValue Complex ComplexAbs ConcatV2 Const Conv2D
    Conv2DBackpropInput Cos Cosh Cumsum DepthwiseConv2dNative DivNoNan Einsum Elu EnsureShape Equal Erf Erfc Exp
    ExpandDims Expm1 Fill Floor FloorDiv FloorMod FusedBatchNormV3 GatherNd GatherV2 Greater GreaterEqual Identity
    IdentityN If Imag IsFinite IsInf IsNan LeakyRelu Less LessEqual Log Log1p LogSoftmax LogicalAnd LogicalNot LogicalOr
    MatMul MatrixBandPart Max MaxPool Maximum Mean Min Minimum MirrorPad Mul Neg NoOp NotEqual OneHot OnesLike Pack Pad
    PadV2 PartitionedCall Pow Prod RFFT Range Rank ReadVariableOp Real RealDiv Reciprocal Relu Relu6 Reshape
    ResizeBilinear ResizeNearestNeighbor ResourceGather ReverseV2 Round Rsqrt Select SelectV2 Selu Shape Sigmoid Sign
    Sin Sinh Size Slice Softmax Softplus Softsign SpaceToBatchND Split SplitV Sqrt Square SquaredDifference Squeeze
    StatefulPartitionedCall StatelessIf StatelessWhile StopGradient StridedSlice Sub Sum Tanh TensorListFromTensor
    TensorListGetItem TensorListLength TensorListReserve TensorListSetItem TensorListStack Tile TopKV2 Transpose Unpack
    While ZerosLike
"""


def load_program(folder: Path) -> Any:
    """The serving function, which takes its inputs by keyword. Raises `InputError` for any other kind of program."""
    try:
        _check(saved := saved_model_pb2.SavedModel.FromString((folder / "saved_model.pb").read_bytes()))
        shapes = tf.train.list_variables(str(folder.resolve() / "variables" / "variables"))
        check_count(sum(int(np.prod(shape)) for key, shape in shapes if ".OPTIMIZER_SLOT" not in key))
        loaded = _load_without_slots(saved, folder)
        serve = loaded.signatures[_SIGNATURE]
    except (DecodeError, tf.errors.OpError, LookupError, ValueError, RuntimeError, OSError) as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError("bad_model", f"this SavedModel cannot be read ({cause}); export it again.") from None
    serve.owner = loaded  # The function holds its variables only weakly.
    return serve


def _load_without_slots(saved: Any, folder: Path) -> Any:
    """Load a copy with no optimizer's state, which only Keras 2 could restore, and which no answer depends on."""
    for each in saved.meta_graphs[0].object_graph_def.nodes:
        each.ClearField("slot_variables")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "saved_model.pb").write_bytes(saved.SerializeToString())
        Path(scratch, "variables").symlink_to(folder.resolve() / "variables")
        return tf.saved_model.load(scratch, options=tf.saved_model.LoadOptions(allow_partial_checkpoint=True))


def _check(saved: Any) -> None:
    """Loading runs only the functions of resources and of objects that restore themselves, so those are refused."""
    (graph,) = saved.meta_graphs
    objects = graph.object_graph_def.nodes
    for each in objects:
        if each.WhichOneof("kind") not in _PLAIN_OBJECTS or each.saveable_objects or each.registered_saver:
            raise _not_arithmetic("a table, a file or an object that restores itself")
    signatures = {child.local_name: child.node_id for child in objects[0].children}["signatures"]
    serving = {child.local_name: child.node_id for child in objects[signatures].children}[_SIGNATURE]
    library = {function.signature.name: function for function in graph.graph_def.library.function}
    allowed, seen = set(_ARITHMETIC.split()), set()
    waiting = [objects[serving].bare_concrete_function.concrete_function_name]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            for node in library[name].node_def:
                if node.op not in allowed or node.op in library:
                    raise _not_arithmetic(f"the operation {node.op[:60]}")
                waiting += _called_by(node)


def _called_by(node: Any) -> Iterator[str]:
    for value in node.attr.values():
        yield from (function.name for function in (value.func, *value.list.func) if function.name)


def _not_arithmetic(found: str) -> InputError:
    return InputError(
        "unsupported_layer",
        f"this SavedModel holds {found}, which is never run; expected plain arithmetic on its inputs and weights.",
    )
