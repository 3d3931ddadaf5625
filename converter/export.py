"""From a trained network to the smallest TFLite form that keeps its answers, and from such models to a bundle."""

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from converter.graph import evaluate
from converter.loading.keras_models import KerasModel
from converter.loading.lowering import lower
from converter.loading.network import Network
from converter.loading.sources import OriginalModel, check_rows_apart, source_of
from converter.quantizing.choosing import TEST_ROWS, FixedForm, InMemory, ParityInputs
from converter.quantizing.exported import Exported, load_exported, save_exported
from converter.quantizing.schemes import FLOAT_NAMES, NAMES, candidates, names_after
from converter.quantizing.stock import convert_stock
from edge.arrays import Floats, Indices
from edge.atomic import replacing
from edge.errors import InputError
from edge.models.bundle import MAX_BUNDLE_BYTES, MAX_OTHER_BYTES, Bundle
from edge.models.input_arrays import VECTOR_LENGTH, Inputs, take_rows
from edge.models.manifest import (
    ANCHOR_MEMBERS,
    EXPECTED_MEMBER,
    Description,
    Manifest,
    Member,
    ModelEntry,
    input_member,
)
from edge.models.packing import member_of, pack
from edge.models.runtime import Ensemble
from edge.models.terms import Method

__all__ = [
    "TEST_ROWS",
    "Exported",
    "bundle_in_memory",
    "ensemble_of",
    "export_checked",
    "export_model",
    "export_network",
    "export_source",
    "load_exported",
    "save_exported",
    "write_bundle",
]

SAME_NETWORK_MGDL = 0.1
"""Two frameworks that compute the same network in float32 differ by thousandths."""
_PROBED_ROWS = 32


def ensemble_of(models: Sequence[Exported]) -> Ensemble:
    """The device's runtime over models that are in no bundle."""
    return Ensemble(InMemory(models[0].method, [model.stages for model in models]))


def export_model(
    model: KerasModel,
    method: Method,
    calibration: Inputs,
    check: Inputs,
    *,
    target_range: tuple[float, float] | None = None,
    replicates: ArrayLike | None = None,
) -> Exported:
    """Convert under each scheme, smallest first, until one agrees with Keras on `check`; else raise `RefusedError`.

    `target_range` is the glucose at outputs 0 and 1, for a model that does not give mg/dL. `replicates` numbers the
    replicate of each row of `check`, and adds the limits on replicates' estimates.
    """
    numbers = None if replicates is None else np.asarray(replicates)
    return export_source(source_of(model, method), method, calibration, check, target_range, replicates=numbers)


def export_source(
    source: OriginalModel,
    method: Method,
    calibration: Inputs,
    check: Inputs,
    target_range: tuple[float, float] | None,
    *,
    replicates: Indices | None = None,
    groups: Indices | None = None,
    schemes: Sequence[str] = NAMES,
    go_beyond: bool = True,
    keep_room: bool = False,
) -> Exported:
    """Convert a model: by our own writer if that reads it right, and otherwise by TensorFlow's converter."""
    low, high = target_range or (0, 1)

    def original(inputs: Inputs) -> Floats:
        return low + (high - low) * source.predict(inputs)

    trial = ParityInputs.of(original, method, calibration, check, replicates, groups, go_beyond)
    if source.network:
        output = lower(source.network, method, target_range)
        read_mgdl = evaluate(output, take_rows(trial.check, slice(_PROBED_ROWS)))[:, 0]
        if source.low_precision or np.abs(read_mgdl - trial.original_mgdl[:_PROBED_ROWS]).max() <= SAME_NETWORK_MGDL:
            return trial.first_passing(candidates(output, trial.calibration, names=schemes, keep_room=keep_room))
    if not (floats := [name for name in schemes if name in FLOAT_NAMES]):
        raise InputError(
            "unsupported_layer",
            f"It has layers that are converted only as float, not {schemes[0]}; leave out --scheme.",
        )
    exact = source.in_float32 or source
    check_rows_apart(lambda inputs: (high - low) * exact.predict(inputs), trial.check, SAME_NETWORK_MGDL)
    forms = (FixedForm(name, convert_stock(exact.function, method, target_range, name)) for name in floats)
    return replace(trial.first_passing(forms), notes=("TensorFlow's own converter wrote it, in float.",))


def export_checked(
    network: Network,
    original: Callable[[Inputs], Floats],
    method: Method,
    calibration: Inputs,
    check: Inputs,
    target_range: tuple[float, float] | None,
    replicates: ArrayLike | None,
    keep_room: bool = False,
) -> Exported:
    """Convert a network by our own writer, without TensorFlow. `original` gives, by other code, the answers to keep.

    `keep_room` is for a `check` that cannot show what clipping does, because it is from the calibration's own days.
    """
    output = lower(network, method, target_range)
    trial = ParityInputs.of(
        original, method, calibration, check, None if replicates is None else np.asarray(replicates)
    )
    return trial.first_passing(candidates(output, trial.calibration, keep_room=keep_room))


def export_network(
    network: Network,
    reference: KerasModel,
    method: Method,
    calibration: Inputs,
    check: Inputs,
    target_range: tuple[float, float] | None,
    replicates: ArrayLike | None,
    skip_schemes: int = 0,
) -> Exported:
    """Convert a `network` that was read apart from its Keras model, as `export_model` would."""
    source = replace(source_of(reference, method), network=network)
    numbers = None if replicates is None else np.asarray(replicates)
    schemes = names_after(skip_schemes)
    return export_source(source, method, calibration, check, target_range, replicates=numbers, schemes=schemes)


def _pack(
    file: BinaryIO,
    description: Description,
    models: Sequence[Exported],
    anchor_vectors: Sequence[ArrayLike] | None,
    key_path: Path | None,
) -> None:
    if not models:
        raise InputError("no_models", "A bundle needs at least one model.")
    test_inputs = models[0].test_inputs
    arrays: dict[str, ArrayLike] = {input_member(name): array for name, array in test_inputs.items()}
    if description.anchor or anchor_vectors is not None:
        shapes = [np.shape(vectors) for vectors in anchor_vectors or ()]
        if not description.anchor or [shape[1:] for shape in shapes if shape[0]] != [(VECTOR_LENGTH,)] * 2:
            raise InputError("bad_anchor", "An anchor needs its references and the vectors of both its replicates.")
        arrays |= dict(zip(ANCHOR_MEMBERS, anchor_vectors or (), strict=True))
    members: dict[str, Member] = {}
    entries, expected_mgdl = [], []
    for number, model in enumerate(models, 1):
        if model.method != description.method:
            raise InputError("wrong_method", f"The bundle needs {description.method} models, and no others.")
        stages = _stage_members(number, model)
        members |= {name: member_of(content) for name, content in stages.items()}
        entries.append(ModelEntry(stages=tuple(stages), scheme=model.scheme, error_mgdl=round(model.error_mgdl, 3)))
        with ensemble_of([model]) as ensemble:
            expected_mgdl.append(ensemble.estimate(test_inputs)[0])
    arrays[EXPECTED_MEMBER] = np.transpose(expected_mgdl)
    others = {name: np.asarray(array, "<f4").tobytes() for name, array in arrays.items()}
    members |= {name: member_of(content) for name, content in others.items()}
    if sum(member.size for member in members.values()) > MAX_BUNDLE_BYTES - MAX_OTHER_BYTES:
        raise InputError("too_large", f"A bundle holds at most {MAX_BUNDLE_BYTES:,} bytes; give fewer models.")
    # The models are gone through a second time, so that a caller can hand them over one at a time.
    again = (each for number, model in enumerate(models, 1) for each in _stage_members(number, model).items())
    manifest = Manifest(description=description, models=tuple(entries), members=members)
    pack(file, manifest.to_bytes(), chain(again, others.items()), key_path)


def _stage_members(number: int, model: Exported) -> dict[str, bytes]:
    return {f"models/{number}-{stage}.tflite": content for stage, content in enumerate(model.stages, 1)}


def write_bundle(
    path: Path,
    description: Description,
    models: Sequence[Exported],
    *,
    anchor_vectors: Sequence[ArrayLike] | None = None,
    key_path: Path | None = None,
) -> None:
    """Write the whole bundle or nothing. `anchor_vectors` holds a (windows, 406) array for each anchor replicate."""
    with replacing(Path(path)) as file:
        _pack(file, description, models, anchor_vectors, key_path)


def bundle_in_memory(
    description: Description, models: Sequence[Exported], *, anchor_vectors: Sequence[ArrayLike] | None = None
) -> Bundle:
    """The bundle that `write_bundle` would write, for evaluating models that need not be kept."""
    file = io.BytesIO()
    _pack(file, description, models, anchor_vectors, None)
    return Bundle(file.getvalue(), "The bundle")
