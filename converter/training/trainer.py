"""Fits one network many times over, tracing its graph once.

A person needs 21 fits of a few hundred steps each. `model.fit` traces a new graph for every model and returns to
Python after every step, which together cost several times the arithmetic. Here one graph runs a whole epoch, and
a new fit only gives its variables new starting values.
"""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from converter.networks import TARGET_RANGE_MGDL
from converter.profile import Schedule
from edge.arrays import Floats
from edge.methods.inputs import Inputs

_BETA_1, _BETA_2, _EPSILON = 0.9, 0.999, 1e-7


class Trainer:
    """`model` holds the latest fit's weights, and answers in mg/dL."""

    def __init__(self, model: keras.Model, schedule: Schedule) -> None:
        self.model = model
        self._schedule = schedule
        self._untrained = model.get_weights()
        self._output = model.layers[-2]
        self._scaled = keras.Model(model.input, self._output.output)
        self._moments = [
            [tf.Variable(tf.zeros(variable.shape)) for _ in range(2)] for variable in model.trainable_variables
        ]
        signature = [
            {name: tf.TensorSpec(tensor.shape) for name, tensor in model.input.items()},
            tf.TensorSpec([None, 1]),
            tf.TensorSpec([None, None], tf.int32),
            tf.TensorSpec([None]),
            tf.TensorSpec([]),
        ]
        self._run_epoch = tf.function(self._epoch, input_signature=signature)

    def fit(self, inputs: Inputs, targets_mgdl: Floats, seed: Sequence[int]) -> keras.Model:
        """The same inputs and seed give the same weights, whatever was fitted before."""
        random = np.random.default_rng(seed)
        schedule, count = self._schedule, len(targets_mgdl)
        lowest, span = targets_mgdl.min(), max(np.ptp(targets_mgdl), 1.0)
        targets = (targets_mgdl - lowest) / span
        self._start_over(random, float(targets.mean()))

        batch = min(schedule.batch, count)
        steps = count // batch
        progress = np.arange(schedule.epochs * steps).reshape(-1, steps) / (schedule.epochs * steps)
        share = (1 + np.cos(np.pi * progress)) / 2 if schedule.anneal else np.ones_like(progress)
        data = tf.nest.map_structure(lambda array: tf.constant(array, tf.float32), (inputs, targets[:, None]))
        for epoch, rates in enumerate((schedule.learning_rate * share).astype(np.float32)):
            order = random.permutation(count)[: steps * batch].reshape(steps, batch).astype(np.int32)
            self._run_epoch(*data, order, rates, np.float32(epoch * steps))

        # The fit was to targets min-max scaled over its own data; the network's last layer expects a fixed range.
        low, high = TARGET_RANGE_MGDL
        kernel, bias = self._output.get_weights()
        self._output.set_weights([kernel * span / (high - low), (bias * span + lowest - low) / (high - low)])
        return self.model

    def _start_over(self, random: np.random.Generator, mean_target: float) -> None:
        weights = []
        for variable, untrained in zip(self.model.weights, self._untrained, strict=True):
            if variable.name != "kernel":
                weights.append(untrained)
                continue
            *window, fan_in, fan_out = untrained.shape
            bound = np.sqrt(6 / (np.prod(window) * (fan_in + fan_out)))  # Glorot, as Keras does it.
            weights.append(random.uniform(-bound, bound, untrained.shape).astype(np.float32))
        weights[-1] = np.full(1, mean_target, np.float32)
        self.model.set_weights(weights)
        for moment in tf.nest.flatten(self._moments):
            moment.assign(tf.zeros_like(moment))

    def _epoch(self, inputs: dict[str, Any], targets: Any, order: Any, rates: Any, steps_before: Any) -> None:
        variables = self.model.trainable_variables
        for step in tf.range(tf.shape(order)[0]):
            rows = order[step]
            with tf.GradientTape() as tape:
                answers = self._scaled({name: tf.gather(array, rows) for name, array in inputs.items()}, training=True)
                loss = tf.reduce_mean(tf.square(answers - tf.gather(targets, rows)))
            gradients = tape.gradient(loss, [variable.value for variable in variables])
            rate, taken = rates[step], steps_before + tf.cast(step + 1, tf.float32)
            adam = (_BETA_1**taken, _BETA_2**taken, rate, _BETA_1, _BETA_2, _EPSILON)
            with tf.control_dependencies(gradients):
                for variable, gradient, (mean, square) in zip(variables, gradients, self._moments, strict=True):
                    if variable.name == "kernel" and self._schedule.weight_decay:
                        variable.value.assign(variable.value * (1 - rate * self._schedule.weight_decay))
                    self._adam(variable.value, mean, square, adam, gradient)

    @staticmethod
    def _adam(variable: Any, mean: Any, square: Any, settings: tuple[Any, ...], gradient: Any) -> None:
        names = ("beta1_power", "beta2_power", "lr", "beta1", "beta2", "epsilon")
        tf.raw_ops.ResourceApplyAdam(
            var=variable.handle,
            m=mean.handle,
            v=square.handle,
            grad=gradient,
            **dict(zip(names, settings, strict=True)),
        )
