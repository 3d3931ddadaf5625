import keras
import numpy as np
import pytest

from converter.profile import Schedule
from converter.training.networks import TARGET_RANGE_MGDL
from converter.training.trainer import Trainer

RANDOM = np.random.default_rng(0)
INPUTS = {"x": RANDOM.normal(size=(64, 3)).astype(np.float32)}
TARGETS_MGDL = 150 + INPUTS["x"] @ [20.0, -10.0, 0.0]
SCHEDULE = Schedule(epochs=30, batch=64, learning_rate=0.02, weight_decay=0.5)


def network():
    x = keras.Input((3,), name="x")
    hidden = keras.layers.Dense(4, activation="tanh")(keras.layers.BatchNormalization(momentum=0.9)(x))
    low, high = TARGET_RANGE_MGDL
    return keras.Model({"x": x}, keras.layers.Rescaling(high - low, low)(keras.layers.Dense(1)(hidden)))


def answers(model):
    return np.ravel(model(INPUTS))


def test_a_fit_is_the_one_that_keras_would_make():
    ours = answers(Trainer(network(), SCHEDULE).fit(INPUTS, TARGETS_MGDL, (1,)))

    # A learning rate too small to move anything shows the starting weights, with the last layer still to unscale.
    method_status = Schedule(epochs=1, batch=64, learning_rate=1e-30)
    low, high = TARGET_RANGE_MGDL
    scaled = (TARGETS_MGDL - TARGETS_MGDL.min()) / np.ptp(TARGETS_MGDL)
    start = Trainer(network(), method_status).fit(INPUTS, low + (high - low) * scaled, (1,))
    start.layers[1].set_weights(network().layers[1].get_weights())
    theirs = keras.Model(start.input, start.layers[-2].output)
    optimizer = keras.optimizers.AdamW(keras.optimizers.schedules.CosineDecay(0.02, 30), weight_decay=0.5)
    optimizer.exclude_from_weight_decay(var_names=["bias", "gamma", "beta"])
    theirs.compile(optimizer, "mse")
    for _ in range(30):
        theirs.train_on_batch(INPUTS, scaled)

    assert ours == pytest.approx(TARGETS_MGDL.min() + np.ptp(TARGETS_MGDL) * answers(theirs), abs=0.05)
    assert np.abs(ours - TARGETS_MGDL).mean() < 0.5 * TARGETS_MGDL.std()


def test_a_fit_depends_on_its_seed_and_not_on_the_fits_before_it():
    trainer = Trainer(network(), SCHEDULE.model_copy(update={"batch": 16}))
    first, other, _, again = (
        answers(trainer.fit(INPUTS, targets, (seed,)))
        for seed, targets in ((1, TARGETS_MGDL), (2, TARGETS_MGDL), (3, 400 - TARGETS_MGDL), (1, TARGETS_MGDL))
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
