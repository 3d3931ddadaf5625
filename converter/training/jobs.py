"""One fit, as a value that carries its own data, and what a worker does with it."""

import hashlib
import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

from converter.export import Exported, ensemble_of, export_model
from converter.profile import Profile
from edge.arrays import Floats, Floats32
from edge.methods.inputs import Inputs, join
from edge.models.prepared import row_count, take_rows

Learner = Literal["deduction", "implicit", "induction", "forest_features", "forest_all"]

_CHECK_REPLICATES = 6
_CALIBRATION_ROWS = 512
_PULSE_FEATURES = 6

_this_thread = threading.local()


@dataclass(frozen=True, eq=False)
class Example:
    """One replicate's windows, and the finger prick taken with it."""

    inputs: Inputs
    target_mgdl: float

    def __len__(self) -> int:
        return row_count(self.inputs)


@dataclass(frozen=True, eq=False)
class Job:
    learner: Learner
    profile: Profile
    seed: tuple[int, ...]
    examples: Sequence[Example]
    questions: Sequence[Inputs] = ()
    """Held-out replicates to estimate."""

    def digest(self) -> str:
        """Jobs with the same digest have the same outcome."""
        targets = [example.target_mgdl for example in self.examples]
        digest = hashlib.sha256(repr((version("glucoedge"), self.learner, self.profile, self.seed, targets)).encode())
        for inputs in [*(example.inputs for example in self.examples), *self.questions]:
            for array in inputs.values():
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def rows(self) -> tuple[Inputs, Floats]:
        targets = [example.target_mgdl for example in self.examples]
        return join([example.inputs for example in self.examples]), np.repeat(targets, list(map(len, self.examples)))


def _fit_network(job: Job) -> Any:
    # One thread a fit: small networks gain nothing from more, and the weights then do not depend on the core count.
    for name in ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")  # No faster at this size, and it prints a warning.
    from converter import networks
    from converter.training.trainer import Trainer

    trainers: dict[tuple[Learner, Profile], Trainer] = vars(_this_thread).setdefault("trainers", {})
    if (job.learner, job.profile) not in trainers:
        sizes = job.profile.implicit if job.learner == "implicit" else job.profile.deduction
        trainers[job.learner, job.profile] = Trainer(networks.BY_NAME[job.learner](job.profile), sizes.schedule)
    return trainers[job.learner, job.profile].fit(*job.rows(), job.seed)


def fit_and_export(job: Job) -> Exported:
    """Whole replicates are kept out of calibration for the parity check, from across the range of finger pricks."""
    model = _fit_network(job)
    ranked = sorted(job.examples, key=lambda example: example.target_mgdl)
    spaced = np.linspace(0, len(ranked) - 1, min(_CHECK_REPLICATES, len(ranked) // 2) + 2)[1:-1]
    checked = [ranked[index] for index in np.unique(np.ceil(spaced).astype(int))]
    others = join([example.inputs for example in ranked if example not in checked])
    rows = np.random.default_rng(job.seed).permutation(row_count(others))[:_CALIBRATION_ROWS]
    return export_model(
        model,
        "implicit" if job.learner == "implicit" else "deduction",
        take_rows(others, rows),
        join([example.inputs for example in checked]),
        replicates=np.repeat(np.arange(len(checked)), list(map(len, checked))),
    )


def fit_and_answer(job: Job) -> list[float]:
    """The median estimate for each question. A method that people get is quantized first; a baseline is not."""
    asked = join(list(job.questions))
    if job.learner == "induction":
        estimates = np.asarray(_fit_network(job).predict_on_batch(asked))
    elif job.learner in ("forest_features", "forest_all"):
        estimates = _forest(job, asked["vectors"])
    else:
        with ensemble_of([fit_and_export(job)]) as ensemble:
            estimates = ensemble.estimate(asked)
    ends = np.cumsum(list(map(row_count, job.questions)))
    return [float(np.median(part)) for part in np.split(estimates.reshape(-1), ends[:-1])]


def _forest(job: Job, asked: Floats32) -> Floats:
    from sklearn.ensemble import RandomForestRegressor

    inputs, targets = job.rows()
    width = _PULSE_FEATURES if job.learner == "forest_features" else None
    forest = RandomForestRegressor(max_features="sqrt", random_state=np.random.default_rng(job.seed).integers(2**31))
    return np.asarray(forest.fit(inputs["vectors"][:, :width, 0], targets).predict(asked[:, :width, 0]))
