"""The NumPy trainer, held against Keras's own layers, automatic gradients and optimizer."""

from dataclasses import replace
from functools import partial

import keras
import numpy as np
import pytest
import tensorflow as tf

from converter.loading.keras_models import predict, to_keras
from converter.profile import Schedule, load_profile
from converter.training import jobs, networks
from converter.training.described import describe
from converter.training.fit_plan import FitPlan
from converter.training.layout import MOST_COMPACT_WEIGHTS, layout_of
from converter.training.numpy_network import NumpyNetwork
from converter.training.numpy_trainer import Adam, fit_network
from edge.errors import RefusedError
from edge.models.input_arrays import take_rows
from tests.converter.studies import TINY

COMPACT = load_profile("compact")
ROWS = 24


def changed(profile, **sizes):
    return profile.model_copy(update={"deduction": profile.deduction.model_copy(update=sizes)})


CASES = {
    "deduction": ("deduction", COMPACT),
    "induction": ("induction", COMPACT),
    "implicit": ("implicit", COMPACT),
    "the paper's layout": ("deduction", changed(COMPACT, features_in_signal=True, first_stride=1, filters=(3, 4))),
}


def random_inputs(layout, rows=ROWS):
    random = np.random.default_rng(1)
    inputs = {layout.signal: random.normal(size=(rows, layout.length, layout.channels))}
    if layout.scalars:
        inputs[layout.scalars[0]] = random.normal(3, 2, size=(rows, layout.scalars[1]))
    return {name: array.astype(np.float32) for name, array in inputs.items()}


def called_before(layer):
    """The layers on the way to this one, branch by branch."""
    sources = (tensor._keras_history.operation for tensor in layer._inbound_nodes[0].input_tensors)
    return [*(each for source in sources for each in called_before(source)), layer]


class Twins:
    """One network twice, with the same random weights. Some of its batch norms' gains are negative."""

    def __init__(self, name, profile):
        random = np.random.default_rng(0)
        self.ours, self.theirs = NumpyNetwork(layout_of(name, profile)), networks.BY_NAME[name](profile)
        self.inputs, self.targets = random_inputs(self.ours.layout), random.random(ROWS).astype(np.float32)
        layers = called_before(self.theirs.layers[-1])
        self.variables = [
            variable
            for layer in layers
            for variable in layer.trainable_weights
            if not (isinstance(layer, keras.layers.Conv1D) and variable.name == "bias")
        ]
        for parameter, variable in zip(self.ours.parameters, self.variables, strict=True):
            spread = parameter.value[..., 0].size ** -0.5 if parameter.is_kernel else 0.7
            parameter.value += random.normal(0, spread, parameter.value.shape)
            variable.assign(parameter.value)
        self.scaled = keras.Model(self.theirs.input, self.theirs.layers[-2].output)

    def gradients(self):
        """Ours are left in the parameters. Both passes also move the running statistics."""
        self.ours.find_gradients(self.inputs, self.targets)
        with tf.GradientTape() as sample_buffer:
            loss = keras.losses.MeanSquaredError()(self.targets[:, None], self.scaled(self.inputs, training=True))
        return sample_buffer.gradient(loss, self.variables)


@pytest.fixture(params=CASES)
def twins(request):
    return Twins(*CASES[request.param])


def test_gradients_are_keras_s(twins):
    for parameter, expected in zip(twins.ours.parameters, twins.gradients(), strict=True):
        np.testing.assert_allclose(parameter.gradient, expected, atol=1e-3 * np.abs(expected).max() + 1e-6)


def test_answers_and_running_statistics_are_keras_s_and_so_is_what_the_quantizer_reads(twins):
    twins.gradients()
    expected = np.ravel(twins.theirs(twins.inputs))
    assert expected.std() > 1
    assert twins.ours.predict(twins.inputs) == pytest.approx(expected, rel=1e-4, abs=0.02)
    described = predict(to_keras(describe(twins.ours)), {name: name for name in twins.inputs}, twins.inputs)
    assert described == pytest.approx(expected, rel=1e-4, abs=0.02)


def test_optimizer_steps_are_keras_s():
    twins = Twins("implicit", COMPACT)
    ours, theirs = Adam(twins.ours.parameters, 0.5), keras.optimizers.AdamW(weight_decay=0.5)
    theirs.exclude_from_weight_decay(var_names=["bias", "gamma", "beta"])
    for rate in (0.02, 0.01, 0.005):
        twins.ours.find_gradients(twins.inputs, twins.targets)
        theirs.learning_rate = rate
        theirs.apply([tf.constant(each.gradient.copy()) for each in twins.ours.parameters], twins.variables)
        ours.step(rate)
        for parameter, variable in zip(twins.ours.parameters, twins.variables, strict=True):
            np.testing.assert_allclose(parameter.value, variable, atol=2e-6)


def learnable_job():
    """The target follows the scalar input."""
    schedule = Schedule(epochs=12, batch=32, learning_rate=0.01, weight_decay=0.1)
    profile = changed(load_profile(str(TINY)), schedule=schedule)
    inputs = random_inputs(layout_of("deduction", profile), 12 * 16)
    inputs["pairs"][:] = inputs["pairs"][:1] + 0.01 * inputs["pairs"]
    examples = [
        jobs.Example({"pairs": pairs, "previous_mgdl": np.full((16, 1), mgdl / 100, np.float32)}, 300.0 - mgdl)
        for pairs, mgdl in zip(np.split(inputs["pairs"], 12), range(80, 200, 10), strict=True)
    ]
    return jobs.FitJob("deduction", profile, (3,), examples)


def test_a_whole_fit_is_the_one_that_the_keras_trainer_makes(monkeypatch):
    """Adam moves a bias before a batch norm by rounding noise alone, so Keras's convolutions get none here."""
    monkeypatch.setattr(keras.layers, "Conv1D", partial(keras.layers.Conv1D, use_bias=False))
    profile = changed(load_profile(str(TINY)), schedule=Schedule(epochs=3, batch=8, learning_rate=0.01, weight_decay=1))
    inputs = random_inputs(layout_of("deduction", profile))
    examples = [jobs.Example(take_rows(inputs, slice(row, row + 4)), 100.0 + 5 * row) for row in range(0, ROWS, 4)]
    job = jobs.FitJob("deduction", profile, (3,), examples)
    ours = jobs.fit(job)
    monkeypatch.setattr("converter.training.layout.MOST_COMPACT_WEIGHTS", 0)
    theirs = jobs.fit(job)
    assert theirs.layers().layers[-1].name == "mgdl" != ours.layers().layers[-1].name
    assert ours.predict(inputs) == pytest.approx(theirs.predict(inputs), abs=0.05)
    assert ours.predict(inputs).std() > 10


@pytest.mark.parametrize("most_compact_weights", [MOST_COMPACT_WEIGHTS, 0], ids=["NumPy", "Keras"])
def test_either_trainer_learns_and_its_model_passes_parity(monkeypatch, most_compact_weights):
    monkeypatch.setattr("converter.training.layout.MOST_COMPACT_WEIGHTS", most_compact_weights)
    job = learnable_job()
    targets_mgdl = np.array([example.target_mgdl for example in job.examples])
    answers = jobs.fit_and_answer(replace(job, questions=[example.inputs for example in job.examples]))
    assert np.abs(answers - targets_mgdl).mean() < 0.5 * targets_mgdl.std()


def test_a_fit_depends_on_its_seed_alone():
    job = learnable_job()
    inputs, targets_mgdl = job.rows()
    layout = layout_of("deduction", job.profile)
    first, other, again = (fit_network(layout, inputs, targets_mgdl, (seed,)).predict(inputs) for seed in (1, 2, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_parity_refuses_a_network_that_the_quantizer_was_told_wrongly(monkeypatch):
    assert jobs.fit_and_export(learnable_job()).parity.failure is None
    monkeypatch.setattr("converter.training.described.EPSILON", 0.1)
    with pytest.raises(RefusedError, match="No scheme keeps"):
        jobs.fit_and_export(learnable_job())


@pytest.mark.parametrize(("rows", "steps"), [(50, [5, 5]), (80, [8, 4]), (5000, [12])])
def test_more_rows_take_no_more_steps_and_the_rate_still_anneals(rows, steps):
    schedule = Schedule(epochs=2, batch=10, learning_rate=1.0, most_steps=12)
    epochs = list(FitPlan(schedule, np.arange(rows, dtype=float), (0,)).epochs())
    assert [batches.shape for batches, _ in epochs] == [(count, 10) for count in steps]
    decay = keras.optimizers.schedules.CosineDecay(1.0, sum(steps))
    expected = [float(decay(step)) for step in range(sum(steps))]
    assert np.concatenate([rates for _, rates in epochs]) == pytest.approx(expected, abs=1e-6)


def test_the_compact_profile_trains_on_numpy_and_the_paper_profile_on_keras():
    for name in networks.BY_NAME:
        assert layout_of(name, COMPACT).is_compact
        assert not layout_of(name, load_profile("paper")).is_compact
    assert not replace(layout_of("deduction", COMPACT), dense=(512, 512)).is_compact
