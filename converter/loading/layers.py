"""The layers of our own writer, the settings that matter in each, and which input is which."""

from typing import Any

from converter.loading.network import Layer, Network
from edge.errors import InputError
from edge.models.input_arrays import SHAPES
from edge.models.terms import Method

_SLIDING = {"strides": None, "padding": "valid"}

SETTINGS: dict[str, dict[str, Any]] = {
    "Activation": {"activation": "linear"},
    "Add": {},
    "AveragePooling1D": {"pool_size": 2, **_SLIDING},
    "BatchNormalization": {"axis": -1, "epsilon": 1e-3, "center": True, "scale": True},
    "Concatenate": {"axis": -1},
    "Conv1D": {
        **_SLIDING,
        "filters": None,
        "kernel_size": None,
        "strides": 1,
        "dilation_rate": 1,
        "activation": "linear",
        "use_bias": True,
    },
    "Cropping1D": {"cropping": (1, 1)},
    "Dense": {"units": None, "activation": "linear", "use_bias": True},
    "Dropout": {"rate": 0.0},
    "Flatten": {},
    "GaussianNoise": {"stddev": 0.0},
    "GlobalAveragePooling1D": {},
    "GlobalMaxPooling1D": {},
    "MaxPooling1D": {"pool_size": 2, **_SLIDING},
    "ReLU": {},
    "Rescaling": {"scale": 1.0, "offset": 0.0},
    "SpatialDropout1D": {"rate": 0.0},
}
"""For each kind of layer, the settings that are read, with Keras's defaults."""

ACTIVATIONS = ("linear", "relu", "elu", "sigmoid", "tanh")

# Settings that would change the arithmetic, and the values at which they do not.
_NEUTRAL: dict[str, tuple[object, ...]] = {
    "data_format": ("channels_last", None),
    "groups": (1,),
    "keepdims": (False,),
    "lora_rank": (None, 0),
    "max_value": (None,),
    "negative_slope": (0,),
    "quantization_config": (None,),
    "quantization_mode": (None,),
    "renorm": (False,),
    "threshold": (0,),
}
# Settings that only training reads.
_FOR_TRAINING = ("_initializer", "_regularizer", "_constraint")
_WITHOUT_EFFECT = {"name", "trainable", "dtype", "batch_input_shape", "seed", "noise_shape", "momentum", "synchronized"}
_WITHOUT_EFFECT |= {"lora_alpha", "renorm_clipping", "renorm_momentum"}
_FLOAT_POLICIES = (None, "float32", "float64", "mixed_float16", "mixed_bfloat16")
_ALIASES = {
    "pairs": ("pair", "signal", "ppg"),
    "previous_mgdl": ("previous",),
    "windows": ("window", "signal", "ppg"),
    "features": ("feature",),
}


def _plain(value: Any) -> Any:
    """Undo the wrappers in which Keras writes tuples and arrays, and take a lone value out of its list."""
    if isinstance(value, dict) and value.get("class_name") in ("__tuple__", "__numpy__", "__tensor__"):
        value = value["items"] if "items" in value else value["config"]["value"]
    if isinstance(value, list | tuple):
        return _plain(value[0]) if len(value) == 1 else [_plain(item) for item in value]
    return value


def settings_of(layer: Layer) -> dict[str, Any]:
    """The settings with which Keras can build the layer. Refuses a kind or a setting that is not supported."""
    if layer.kind not in SETTINGS:
        found = "holds code, which is never run" if layer.kind == "Lambda" else "is not supported"
        raise layer.problem(found, f"one of {', '.join(SETTINGS)}", "unsupported_layer")
    for name, value in layer.settings.items():
        known = name in SETTINGS[layer.kind] or name in _NEUTRAL or name in _WITHOUT_EFFECT
        if not (known or name.endswith(_FOR_TRAINING)):
            raise layer.problem(f"has the setting {name}={value!r:.60}", "none of that name", "unsupported_layer")
    _check_dtype(layer)
    for name, neutral in _NEUTRAL.items():
        if (value := _plain(layer.settings.get(name, neutral[0]))) not in neutral:
            raise layer.problem(f"has {name}={value!r}", f"{name}={neutral[0]!r}", "unsupported_layer")
    settings = {name: _plain(layer.settings.get(name, default)) for name, default in SETTINGS[layer.kind].items()}
    if (activation := settings.get("activation", "linear")) not in ACTIVATIONS:
        named = activation.get("config") if isinstance(activation, dict) else activation
        raise layer.problem(
            f"has the activation {str(named)[:60]!r}", f"one of {', '.join(ACTIVATIONS)}", "unsupported_layer"
        )
    return settings


def _check_dtype(layer: Layer) -> None:
    policy = layer.settings.get("dtype")
    if isinstance(policy, dict):
        policy = policy.get("config", {}).get("name", policy.get("class_name"))
    if policy not in _FLOAT_POLICIES:
        raise layer.problem(f"has dtype={policy!r:.60}", "float32", "unsupported_layer")


def input_shape(layer: Layer) -> tuple[int, ...]:
    return tuple(_plain(layer.settings.get("batch_shape") or layer.settings["batch_input_shape"])[1:])


def match_inputs(network: Network, method: Method) -> dict[Layer, str]:
    """Which of the method's inputs each input layer is."""
    for layer in network.inputs:
        _check_dtype(layer)
    names = match_shapes([(layer.name, input_shape(layer)) for layer in network.inputs], method)
    return dict(zip(network.inputs, names, strict=True))


def match_shapes(inputs: list[tuple[str, tuple[int, ...]]], method: Method) -> list[str]:
    """The method's name for each named input. The shape decides, and a telling name must agree with it."""
    shapes = SHAPES[method]
    expected = " and ".join(f"{name} {shape}" for name, shape in shapes.items()) + f" for the {method} method"
    matched: list[str] = []
    for given, shape in inputs:
        layer = Layer(given, "InputLayer", {})
        by_name = [name for name in shapes if given.lower() in (name, *_ALIASES[name])]
        by_shape = [name for name in by_name or shapes if shapes[name] == shape]
        if not by_shape:
            raise layer.problem(f"has the shape {shape}", expected)
        if by_shape[0] in matched:
            raise layer.problem(f"is a second input of the shape {shape}", expected)
        matched.append(by_shape[0])
    if len(matched) < len(shapes):
        names = ", ".join(repr(given) for given, _ in inputs)
        raise InputError("wrong_shape", f"the model's output depends only on the input {names}; expected {expected}.")
    return matched
