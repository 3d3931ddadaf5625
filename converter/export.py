"""From a trained network to the fastest TFLite form that keeps its answers, and from such models to a bundle."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from converter.loading.keras_models import KerasModel, from_keras, predict
from converter.loading.layers import match_inputs
from converter.loading.network import Network
from converter.quantizing.exported import Exported, load_exported, save_exported
from converter.quantizing.lowering import lower
from converter.quantizing.parity import compare
from converter.quantizing.ranges import MAX_ROWS
from converter.quantizing.schemes import candidates
from edge.arrays import Floats
from edge.atomic import replacing
from edge.errors import InputError, RefusedError
from edge.models.bundle import MAX_BUNDLE_BYTES, MAX_OTHER_BYTES, Bundle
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
from edge.models.prepared import VECTOR_LENGTH, Inputs, checked_inputs, row_count, take_rows
from edge.models.runtime import Ensemble
from edge.models.terms import Method

__all__ = [
    "Exported",
    "bundle_in_memory",
    "ensemble_of",
    "export_checked",
    "export_model",
    "export_network",
    "load_exported",
    "save_exported",
    "write_bundle",
]

TEST_ROWS = 12


@dataclass(frozen=True)
class _InMemory:
    method: Method
    models: Sequence[tuple[bytes, ...]]
    name: str = "the conversion"

    @property
    def model_sizes(self) -> list[int]:
        return [sum(map(len, stages)) for stages in self.models]

    def read_model(self, index: int) -> tuple[bytes, ...]:
        return self.models[index]


def ensemble_of(models: Sequence[Exported]) -> Ensemble:
    """The device's runtime over models that are in no bundle."""
    return Ensemble(_InMemory(models[0].method, [model.stages for model in models]))


def export_model(
    model: KerasModel,
    method: Method,
    calibration: Inputs,
    check: Inputs,
    *,
    target_range: tuple[float, float] | None = None,
    replicates: ArrayLike | None = None,
) -> Exported:
    """Convert under each scheme, fastest first, until one agrees with Keras on `check`; else raise `RefusedError`.

    `target_range` is the glucose at outputs 0 and 1, for a model that does not give mg/dL. `replicates` numbers the
    replicate of each row of `check`, and adds the limits on replicates' estimates.
    """
    return export_network(from_keras(model), model, method, calibration, check, target_range, replicates)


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
    """As `export_model`, for a `network` that was read from a file and the Keras model built from it."""

    def original(inputs: Inputs) -> Floats:
        names = {layer.name: name for layer, name in match_inputs(network, method).items()}
        low, high = target_range or (0, 1)
        return low + (high - low) * predict(reference, names, inputs)

    return export_checked(network, original, method, calibration, check, target_range, replicates, skip_schemes)


def export_checked(
    network: Network,
    original: Callable[[Inputs], Floats],
    method: Method,
    calibration: Inputs,
    check: Inputs,
    target_range: tuple[float, float] | None,
    replicates: ArrayLike | None,
    skip_schemes: int = 0,
    keep_room: bool = False,
) -> Exported:
    """`original` gives the estimates to keep, in mg/dL. It must not be computed by the quantizer's own graph.

    `keep_room` is for a `check` that cannot show what clipping does, because it is from the calibration's own days.
    """
    output = lower(network, method, target_range)
    calibration = checked_inputs(calibration, method, "The calibration inputs")
    check = checked_inputs(check, method, "The check inputs")
    if row_count(calibration) > MAX_ROWS:
        calibration = take_rows(calibration, np.random.default_rng(0).permutation(row_count(calibration))[:MAX_ROWS])
    both = {name: np.concatenate([calibration[name], check[name]]) for name in check}
    aimed_mgdl, original_mgdl = np.split(original(both), [row_count(calibration)])

    def run(stages: tuple[bytes, ...], inputs: Inputs) -> Floats:
        with Ensemble(_InMemory(method, [stages])) as ensemble:
            return ensemble.estimate(inputs).reshape(-1)

    failure = "no more exact scheme is left"
    for candidate in candidates(output, calibration, skip_schemes, keep_room):
        # What bias is left comes from rounding activations. The extremes are windows that were clipped.
        gaps_mgdl = aimed_mgdl - run(candidate.stages(), calibration)
        stages = candidate.stages(float(np.clip(gaps_mgdl, *np.quantile(gaps_mgdl, [0.05, 0.95])).mean()))
        converted_mgdl = run(stages, check)
        parity = compare(converted_mgdl, original_mgdl, None if replicates is None else np.asarray(replicates))
        if parity.failure is None:
            test_inputs = take_rows(check, np.linspace(0, row_count(check) - 1, TEST_ROWS).astype(int))
            return Exported(method, candidate.scheme, stages, parity, test_inputs, original_mgdl, converted_mgdl)
        failure = f"even as {candidate.scheme}, {parity.failure}"
    raise RefusedError(
        "parity",
        f"No scheme keeps the model's answers: {failure}; "
        "check the target range and that the inputs are like those it was trained on.",
    )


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
