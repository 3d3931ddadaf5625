"""One model's conversion, as a child process does it."""

import hashlib
import os
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from converter.export import export_network, save_exported
from converter.importing.samples import Samples
from converter.loading.files import read_model
from converter.loading.keras_models import predict, to_keras
from converter.loading.layers import match_inputs
from converter.loading.network import Json
from converter.profile import Profile
from converter.quantizing.lowering import lower
from edge.arrays import Floats
from edge.errors import GlucoedgeError, InputError, RefusedError
from edge.methods.screening import PLAUSIBLE_MGDL
from edge.models.prepared import take_rows
from edge.models.terms import Method

# Two frameworks that compute the same network in float32 differ by thousandths.
_SAME_NETWORK_MGDL = 0.1
_PROBED_ROWS = 32


@dataclass(frozen=True, eq=False)
class Job:
    path: Path
    sha256: str
    method: Method
    samples: Samples
    target_range: tuple[float, float] | None
    structure: Profile | Json | None
    skip_schemes: int = 0

    def key(self) -> str:
        """Differs whenever the outcome could, so that a resumed conversion never takes up stale work."""
        settings = (self.sha256, self.method, self.target_range, self.structure, self.skip_schemes)
        total = hashlib.sha256(repr((settings, version("glucoedge"))).encode())
        samples = self.samples
        for array in (
            *samples.calibration.values(),
            *samples.check.values(),
            samples.replicates,
            samples.expected_mgdl,
        ):
            total.update(b"-" if array is None else repr(array.shape).encode() + array.tobytes())
        return total.hexdigest()


def run_job(job: Job, out: Path) -> None:
    """Write the converted model to `out`. An error names the model's file."""
    if not os.environ.get("GLUCOEDGE_DEBUG"):
        # TensorFlow's libraries print notices as they load, which no setting turns off.
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
    try:
        _convert(job, out)
    except GlucoedgeError as error:
        raise type(error)(error.code, f"{job.path}: {error.message[0].lower()}{error.message[1:]}") from None


def _convert(job: Job, out: Path) -> None:
    samples = job.samples
    network = read_model(job.path, job.method, job.structure)
    lower(network, job.method, job.target_range)  # Its complaints name the layer, and come before Keras's.
    reference = to_keras(network)
    names = {layer.name: name for layer, name in match_inputs(network, job.method).items()}
    outputs = predict(reference, names, take_rows(samples.check, slice(_PROBED_ROWS)))
    low, high = job.target_range or (0, 1)
    _check_scale(outputs, job.target_range)
    if samples.expected_mgdl is not None:
        _check_expected(low + (high - low) * outputs, samples.expected_mgdl[:, :_PROBED_ROWS])
    exported = export_network(
        network,
        reference,
        job.method,
        samples.calibration,
        samples.check,
        job.target_range,
        samples.replicates,
        job.skip_schemes,
    )
    notes = network.notes
    if not PLAUSIBLE_MGDL[0] <= (typical := np.median(exported.original_mgdl)) <= PLAUSIBLE_MGDL[1]:
        notes += (f"Its typical estimate is {typical:.0f} mg/dL, which no meter reads; check --target-range.",)
    save_exported(out, replace(exported, notes=notes))


def _check_scale(outputs: Floats, target_range: tuple[float, float] | None) -> None:
    """Limits in mg/dL would pass any conversion of a model whose answers lie between 0 and 1."""
    if not np.isfinite(outputs).all():
        raise RefusedError("parity", "Its own outputs are not finite; give inputs like those it was trained on.")
    typical = float(np.median(outputs))
    if target_range is None and abs(typical) < PLAUSIBLE_MGDL[0]:
        raise InputError(
            "no_target_range",
            f"Its outputs are near {typical:.2f}, which is not mg/dL; "
            "give --target-range LOW HIGH, the glucose in mg/dL at the outputs 0 and 1.",
        )
    if target_range and PLAUSIBLE_MGDL[0] <= typical <= PLAUSIBLE_MGDL[1] < typical * np.ptp(target_range) / 2:
        raise RefusedError(
            "wrong_target_range", f"Its outputs are near {typical:.0f}, so already in mg/dL; leave out --target-range."
        )


def _check_expected(original_mgdl: Floats, expected_mgdl: Floats) -> None:
    gap = float(np.abs(expected_mgdl - original_mgdl).mean(axis=1).min())
    if not gap <= _SAME_NETWORK_MGDL:
        raise RefusedError(
            "parity",
            f"As read, it is {gap:.2f} mg/dL from the nearest model in the check's expected_mgdl; "
            "check --target-range and, for bare weights, the structure.",
        )
