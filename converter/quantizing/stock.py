"""TensorFlow's own converter, for networks that our writer has no layers for. It is used for float alone."""

import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from converter.loading.sources import Function
from converter.quantizing.rebinding import rebind
from edge.errors import InputError
from edge.models.input_arrays import SHAPES
from edge.models.terms import Method

_BATCH = 12


def convert_stock(function: Function, method: Method, target_range: tuple[float, float] | None, scheme: str) -> bytes:
    """One TFLite file of built-in operators, with weights in `float16` or `float32`."""
    try:
        return rebind(_convert(function, method, scheme, _BATCH), method, target_range)
    except InputError as error:
        if "Transpose" in error.message:
            function = _with_plain_additions(function, method)
            with suppress(InputError):
                return rebind(_convert(function, method, scheme, _BATCH), method, target_range)
    # An exported recurrent layer has no batch size in its loop, and the converter can assume only 1.
    return rebind(_convert(function, method, scheme, 1), method, target_range)


def _with_plain_additions(function: Function, method: Method) -> Function:
    """The same function, with a plain addition for each bias that is added along the positions.

    Keras writes the addition of one number for each position as such a bias, on which the converter fails.
    """
    import tensorflow as tf
    from tensorflow.python.framework.convert_to_constants import convert_variables_to_constants_v2

    specs = [tf.TensorSpec((None, *shape), name=name) for name, shape in SHAPES[method].items()]
    concrete = tf.function(lambda *given: function(dict(zip(SHAPES[method], given, strict=True))), autograph=False)
    frozen = convert_variables_to_constants_v2(concrete.get_concrete_function(*specs), False, aggressive_inlining=True)
    graph = frozen.graph.as_graph_def()
    for node in [each for each in graph.node if each.op == "BiasAdd" and each.attr["data_format"].s == b"NCHW"]:
        rank = frozen.graph.get_operation_by_name(node.name).outputs[0].shape.rank
        shape = graph.node.add(name=f"{node.name}/shape", op="Const")
        shape.attr["dtype"].type = tf.int32.as_datatype_enum
        shape.attr["value"].tensor.CopyFrom(tf.make_tensor_proto([-1] + [1] * (rank - 2), tf.int32))
        bias = graph.node.add(name=f"{node.name}/bias", op="Reshape", input=[node.input[1], shape.name])
        bias.attr["T"].CopyFrom(node.attr["T"])
        node.op, node.input[1] = "AddV2", bias.name
        del node.attr["data_format"]

    def rewritten(inputs: Mapping[str, Any]) -> Any:
        fed = {tensor.name: inputs[name] for tensor, name in zip(frozen.inputs, SHAPES[method], strict=True)}
        return tf.graph_util.import_graph_def(graph, fed, [frozen.outputs[0].name])[0]

    return rewritten


def _convert(function: Function, method: Method, scheme: str, batch: int) -> bytes:
    import tensorflow as tf

    def traced(inputs: Mapping[str, Any]) -> Any:
        return tf.reshape(function(inputs), (batch, 1))

    specs = {name: tf.TensorSpec((batch, *shape), name=name) for name, shape in SHAPES[method].items()}
    logging.getLogger("absl").setLevel(logging.ERROR)
    try:
        concrete = tf.function(traced, autograph=False).get_concrete_function(specs)
        # Given no object that owns the function, it freezes the weights, which recurrent layers need.
        converter = tf.lite.TFLiteConverter.from_concrete_functions([concrete])
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
        converter._experimental_default_to_single_batch_in_tensor_list_ops = batch == 1
        if scheme == "float16":
            converter.optimizations = [tf.lite.Optimize.DEFAULT]
            converter.target_spec.supported_types = [tf.float16]
        return bytes(converter.convert())
    except Exception as error:  # noqa: BLE001  Its errors have no common class.
        lacking = sorted(set(re.findall(r"'tf\.(\w+)' op", str(error))))
        cause = f"it needs {', '.join(lacking)}" if lacking else " ".join(str(error).split())[:200]
        raise InputError(
            "unsupported_layer",
            f"TensorFlow cannot write it with TFLite's built-in operators ({cause}); replace the layer that does that.",
        ) from None
