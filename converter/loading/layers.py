"""The layers that can be converted, the settings that matter in each, and which input is which."""

from typing import Any

from converter.loading.network import Layer, Network
from edge.errors import InputError
from edge.models.prepared import SHAPES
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
    "renorm": (False,),
    "threshold": (0,),
}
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


def input_shape(layer: Layer) -> tuple[int, ...]:
    return tuple(_plain(layer.settings.get("batch_shape") or layer.settings["batch_input_shape"])[1:])


def match_inputs(network: Network, method: Method) -> dict[Layer, str]:
    """Which of the method's inputs each input layer is. The shape decides, and a telling name must agree with it."""
    shapes = SHAPES[method]
    expected = " and ".join(f"{name} {shape}" for name, shape in shapes.items()) + f" for the {method} method"
    matched: dict[Layer, str] = {}
    for layer in network.inputs:
        shape = input_shape(layer)
        by_name = [name for name in shapes if layer.name.lower() in (name, *_ALIASES[name])]
        by_shape = [name for name in by_name or shapes if shapes[name] == shape]
        if not by_shape:
            raise layer.problem(f"has the shape {shape}", expected)
        if by_shape[0] in matched.values():
            raise layer.problem(f"is a second input of the shape {shape}", expected)
        matched[layer] = by_shape[0]
    if len(matched) < len(shapes):
        names = ", ".join(repr(layer.name) for layer in matched)
        raise InputError("wrong_shape", f"the model's output depends only on the input {names}; expected {expected}.")
    return matched
