"""One fit, as a value that carries its own data, and what a worker does with it."""

import hashlib
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Literal

import numpy as np

from converter.export import Exported, ensemble_of, export_checked, export_source
from converter.loading.keras_models import KerasModel, from_keras, predict
from converter.loading.network import Network
from converter.loading.sources import source_of
from converter.profile import OwnNetwork, Profile, Schedule
from converter.training.described import describe
from converter.training.layout import PULSE_FEATURES, layout_of, own_network_of, require_trainer
from converter.training.numpy_trainer import fit_network
from edge.arrays import Floats, Floats32
from edge.blas import one_blas_thread
from edge.methods.inputs import Inputs, join
from edge.models.input_arrays import row_count, take_rows
from edge.models.terms import Method

Learner = Literal["deduction", "implicit", "induction", "forest_features", "forest_all"]

_CHECK_REPLICATES = 6
_CALIBRATION_ROWS = 512

_this_thread = threading.local()


@dataclass(frozen=True, eq=False)
class Example:
    """One replicate's windows, and the finger prick taken with it."""

    inputs: Inputs
    target_mgdl: float

    def __len__(self) -> int:
        return row_count(self.inputs)


@dataclass(frozen=True, eq=False)
class FitJob:
    learner: Learner
    profile: Profile
    seed: tuple[int, ...]
    examples: Sequence[Example]
    questions: Sequence[Inputs] = ()
    """Held-out replicates to estimate."""

    @property
    def method(self) -> Method:
        return "implicit" if self.learner == "implicit" else "deduction"

    def digest(self) -> str:
        """A hash of the job. Jobs with the same one have the same outcome."""
        targets = [example.target_mgdl for example in self.examples]
        digest = hashlib.sha256(repr((version("glucoedge"), self.learner, self.profile, self.seed, targets)).encode())
        for inputs in [*(example.inputs for example in self.examples), *self.questions]:
            for array in inputs.values():
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def rows(self) -> tuple[Inputs, Floats]:
        targets = [example.target_mgdl for example in self.examples]
        return join([example.inputs for example in self.examples]), np.repeat(targets, list(map(len, self.examples)))


@dataclass(frozen=True)
class Fitted:
    """A trained network before quantizing."""

    predict: Callable[[Mapping[str, Floats32]], Floats]
    """Each row's estimate in mg/dL, by the trainer's own arithmetic."""
    layers: Callable[[], Network]
    own: KerasModel | None = None
    """A user's own network, which may have layers that our writer lacks."""


def fit(job: FitJob) -> Fitted:
    """Compact networks train on NumPy, and larger ones on Keras."""
    assert job.learner in ("deduction", "implicit", "induction")
    layout, own = layout_of(job.learner, job.profile), own_network_of(job.learner, job.profile)
    if layout.is_compact and not own:
        network = fit_network(layout, *job.rows(), job.seed)
        return Fitted(network.predict, partial(describe, network))
    require_trainer(job.profile, job.learner)
    model = _fit_on_keras(job, layout.schedule, own)
    return Fitted(
        partial(predict, model, {name: name for name in model.input}), partial(from_keras, model), own and model
    )


def _fit_on_keras(job: FitJob, schedule: Schedule, own: OwnNetwork | None) -> KerasModel:
    # One thread a fit, so that the weights do not depend on the core count.
    for name in ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # It prints a warning at every start.
    from converter.training import networks
    from converter.training.own_network import own_network
    from converter.training.trainer import Trainer

    trainers: dict[tuple[Learner, Profile], Trainer] = vars(_this_thread).setdefault("trainers", {})
    if (job.learner, job.profile) not in trainers:
        fresh = partial(own_network, own, job.method) if own else None
        model = fresh(0) if fresh else networks.BY_NAME[job.learner](job.profile)
        trainers[job.learner, job.profile] = Trainer(model, schedule, fresh)
    return trainers[job.learner, job.profile].fit(*job.rows(), job.seed)


def fit_and_export(job: FitJob) -> Exported:
    """Whole replicates are kept out of calibration for the parity check, from across the range of finger pricks."""
    ranked = sorted(job.examples, key=lambda example: example.target_mgdl)
    spaced = np.linspace(0, len(ranked) - 1, min(_CHECK_REPLICATES, len(ranked) // 2) + 2)[1:-1]
    checked = [ranked[index] for index in np.unique(np.ceil(spaced).astype(int))]
    others = join([example.inputs for example in ranked if example not in checked])
    rows = np.random.default_rng(job.seed).permutation(row_count(others))[:_CALIBRATION_ROWS]
    given = (job.method, take_rows(others, rows), join([example.inputs for example in checked]), None)
    replicates = np.repeat(np.arange(len(checked)), list(map(len, checked)))
    with one_blas_thread():
        fitted = fit(job)
        if fitted.own is not None:
            return export_source(source_of(fitted.own, job.method), *given, replicates=replicates, keep_room=True)
        return export_checked(fitted.layers(), fitted.predict, *given, replicates, keep_room=True)


def fit_and_answer(job: FitJob) -> list[float]:
    """The median estimate for each question. A method that people get is quantized first; a baseline is not."""
    asked = join(list(job.questions))
    if job.learner == "induction":
        with one_blas_thread():
            estimates = fit(job).predict(asked)
    elif job.learner in ("forest_features", "forest_all"):
        estimates = _forest(job, asked["vectors"])
    else:
        with ensemble_of([fit_and_export(job)]) as ensemble:
            estimates = ensemble.estimate(asked)
    ends = np.cumsum(list(map(row_count, job.questions)))
    return [float(np.median(part)) for part in np.split(estimates.reshape(-1), ends[:-1])]


def _forest(job: FitJob, asked: Floats32) -> Floats:
    from sklearn.ensemble import RandomForestRegressor

    inputs, targets = job.rows()
    width = PULSE_FEATURES if job.learner == "forest_features" else None
    forest = RandomForestRegressor(max_features="sqrt", random_state=np.random.default_rng(job.seed).integers(2**31))
    return np.asarray(forest.fit(inputs["vectors"][:, :width, 0], targets).predict(asked[:, :width, 0]))
