"""Small bundles whose answers can be worked out by hand, made without TensorFlow."""

import json
import zipfile
from functools import cache

import numpy as np

from converter.export import Exported, write_bundle
from converter.loading.lowering import lower
from converter.loading.network import Layer, network_ending_at
from converter.quantizing.parity import Parity
from converter.quantizing.schemes import candidates
from edge.models.input_arrays import SHAPES, take_rows
from edge.models.manifest import Description
from edge.models.packing import member_of
from edge.models.terms import Preprocessing


def rows(method, count, seed=0):
    random = np.random.default_rng(seed)
    (signal, shape), (scalars, width) = SHAPES[method].items()
    return {
        signal: (random.uniform(-1, 1, (count, 1, 1)) + random.uniform(-1, 1, (count, *shape))).astype("f"),
        scalars: random.uniform(4, 12, (count, *width)).astype("f"),
    }


def answer(inputs, level):
    """`level`, plus 20 times the mean of the rectified signal, plus 10 times the last scalar."""
    signal, scalars = inputs.values()
    return level + 20 * np.maximum(signal[:, -400:, 0], 0).mean(axis=1) + 10 * scalars[:, -1]


@cache
def model(method, level):
    signal, scalars = (Layer(name, "InputLayer", {"batch_shape": (None, *s)}) for name, s in SHAPES[method].items())
    (length, channels), (width,) = SHAPES[method].values()
    samples = Layer("crop", "Cropping1D", {"cropping": (length - 400, 0)}, (signal,))
    settings = {"filters": 1, "kernel_size": 1, "activation": "relu", "use_bias": False}
    rectified = Layer("conv", "Conv1D", settings, (samples,), [np.eye(channels, 1, dtype="f")[None]])
    joined = Layer("join", "Concatenate", {}, (Layer("flat", "Flatten", {}, (rectified,)), scalars))
    kernel = np.array([20 / 400] * 400 + [0] * (width - 1) + [10], "f")[:, None]
    output = Layer("dense", "Dense", {"units": 1}, (joined,), [kernel, np.array([level], "f")])
    inputs = rows(method, 64)
    first = next(candidates(lower(network_ending_at(output), method, None), inputs))
    answers = answer(inputs, level)
    parity = Parity(64, 0, 0.1, None, None, None)
    return Exported(method, first.scheme, first.stages(), parity, take_rows(inputs, slice(12)), answers, answers)


def bundle(path, level=50, *, person=None, key=None, **terms):
    """Models at `level`, `level` + 1, ...: a person's four, or else the three implicit ones."""
    method, count = ("deduction", 4) if person else ("implicit", 3)
    terms = {"preprocessing": Preprocessing(detector="bigger-fall-side")} | terms
    description = Description(method=method, demo=True, person=person, **terms)
    write_bundle(path, description, [model(method, level + n) for n in range(count)], key_path=key)
    return path


def repack(path, change, *, rehash=False, compression=zipfile.ZIP_STORED):
    """Write the bundle again after `change(members, manifest)`. With `rehash`, the manifest is made to agree."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    original = members.pop("manifest.json")
    manifest = json.loads(original)
    change(members, manifest)
    if rehash:
        manifest["members"] = {name: member_of(members[name]).model_dump() for name in manifest["members"]}
    members["manifest.json"] = original if manifest == json.loads(original) else json.dumps(manifest)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
