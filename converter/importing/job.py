"""One model's conversion, as a child process does it."""

import hashlib
import os
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from converter.export import SAME_NETWORK_MGDL, Exported, export_source, save_exported
from converter.importing.samples import Samples
from converter.loading.network import Json
from converter.loading.opening import open_source
from converter.loading.sources import check_rows_apart
from converter.profile import Profile
from converter.quantizing.choosing import FixedForm, ParityInputs, run_stages
from converter.quantizing.rebinding import is_tflite, read_tflite
from converter.quantizing.schemes import NAMES
from edge.arrays import Floats
from edge.errors import GlucoedgeError, InputError, RefusedError
from edge.methods.screening import PLAUSIBLE_MGDL
from edge.models.input_arrays import take_rows
from edge.models.terms import Method

AS_GIVEN = "as-given"
"""The scheme of a ready TFLite file."""
_PROBED_ROWS = 32


@dataclass(frozen=True, eq=False)
class ConversionJob:
    path: Path
    sha256: str
    method: Method
    samples: Samples
    target_range: tuple[float, float] | None
    structure: Profile | Json | None
    schemes: tuple[str, ...] = NAMES
    """Those to try, in this order."""

    def key(self) -> str:
        """Differs whenever the outcome could, so that a resumed conversion never takes up stale work."""
        settings = (self.sha256, self.method, self.target_range, self.structure, self.schemes)
        total = hashlib.sha256(repr((settings, version("glucoedge"))).encode())
        samples = self.samples
        for array in (
            *samples.calibration.values(),
            *samples.check.values(),
            samples.replicates,
            samples.groups,
            samples.expected_mgdl,
        ):
            total.update(b"-" if array is None else repr(array.shape).encode() + array.tobytes())
        return total.hexdigest()


def run_job(job: ConversionJob, out: Path) -> None:
    """Write the converted model to `out`. An error names the model's file."""
    if not os.environ.get("GLUCOEDGE_DEBUG"):
        # TensorFlow's libraries print notices as they load, which no setting turns off.
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
    try:
        _convert(job, out)
    except GlucoedgeError as error:
        raise type(error)(error.code, f"{job.path}: {_in_a_sentence(error.message)}") from None


def _in_a_sentence(message: str) -> str:
    return message if message.startswith(("Keras", "TensorFlow")) else message[0].lower() + message[1:]


def _convert(job: ConversionJob, out: Path) -> None:
    exported = _from_tflite(job) if is_tflite(job.path) else _from_keras(job)
    if not PLAUSIBLE_MGDL[0] <= (typical := np.median(exported.original_mgdl)) <= PLAUSIBLE_MGDL[1]:
        note = f"Its typical estimate is {typical:.0f} mg/dL, which no meter reads; check --target-range."
        exported = replace(exported, notes=(*exported.notes, note))
    save_exported(out, exported)


def _from_keras(job: ConversionJob) -> Exported:
    samples, source = job.samples, open_source(job.path, job.method, job.structure)
    outputs = source.predict(take_rows(samples.check, slice(_PROBED_ROWS)))
    low, high = job.target_range or (0, 1)
    _check_scale(outputs, job.target_range)
    if samples.expected_mgdl is not None:
        _check_expected(low + (high - low) * outputs, samples.expected_mgdl[:, :_PROBED_ROWS])
    exported = export_source(
        source,
        job.method,
        samples.calibration,
        samples.check,
        job.target_range,
        replicates=samples.replicates,
        groups=samples.groups,
        schemes=job.schemes,
    )
    return replace(exported, notes=source.notes + exported.notes)


def _from_tflite(job: ConversionJob) -> Exported:
    """Check a ready TFLite file. Its original is not here, so the owner's expected outputs stand for it."""
    samples, form = job.samples, FixedForm(AS_GIVEN, read_tflite(job.path, job.method, job.target_range))
    assert samples.expected_mgdl is not None
    run = partial(run_stages, job.method, form.stages())
    estimates_mgdl = run(samples.check)
    low, high = job.target_range or (0, 1)
    _check_scale((estimates_mgdl - low) / (high - low), job.target_range)
    check_rows_apart(run, samples.check, SAME_NETWORK_MGDL)
    nearest = samples.expected_mgdl[np.abs(samples.expected_mgdl - estimates_mgdl).mean(axis=1).argmin()]
    trial = ParityInputs(job.method, samples.calibration, samples.check, nearest, groups=samples.groups)
    note = "It was checked only on the rows of expected_mgdl, and not beyond their range."
    return replace(trial.first_passing([form]), notes=(note,))


def _check_scale(outputs: Floats, target_range: tuple[float, float] | None) -> None:
    """Refuse a model whose outputs are not in mg/dL.

    Limits in mg/dL would pass any conversion of a model whose answers lie between 0 and 1.
    """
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
    if not gap <= SAME_NETWORK_MGDL:
        raise RefusedError(
            "parity",
            f"As read, it is {gap:.2f} mg/dL from the nearest model in the check's expected_mgdl; "
            "check --target-range and, for bare weights, the structure.",
        )
