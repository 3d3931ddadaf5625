"""Fits a network on Keras, for profiles too large for the NumPy trainer and for users' own networks.

`model.fit` traces a new graph for every model and returns to Python after every step. Here one graph runs a whole
epoch, and a new fit only gives its variables new starting values.
"""

from collections.abc import Callable, Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from converter.profile import Schedule
from converter.training.fit_plan import ADAM_EPSILON, BETA_1, BETA_2, FitPlan
from edge.arrays import Floats
from edge.methods.inputs import Inputs


class Trainer:
    """Fits a Keras network many times over. `model` holds the latest fit's weights, and answers in mg/dL."""

    def __init__(
        self, model: keras.Model, schedule: Schedule, fresh: Callable[[int], keras.Model] | None = None
    ) -> None:
        """Compile the training step.

        `fresh` builds the model again for a seed, if it is to start from the weights of its own initializers.
        """
        self.model = model
        self._fresh = fresh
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
        plan = FitPlan(self._schedule, targets_mgdl, seed)
        self._start_over(plan, seed)
        data = tf.nest.map_structure(lambda array: tf.constant(array, tf.float32), (inputs, plan.targets[:, None]))
        taken = 0
        for batches, rates in plan.epochs():
            self._run_epoch(*data, batches.astype(np.int32), rates, np.float32(taken))
            taken += len(rates)
        self._output.set_weights(plan.unscaled(*self._output.get_weights()))
        return self.model

    def _start_over(self, plan: FitPlan, seed: Sequence[int]) -> None:
        if self._fresh:
            fresh = self._fresh(int(np.random.default_rng(seed).integers(2**31)))
            # Variables are the weights, and the states of dropout's generators too.
            for variable, start in zip(self.model.variables, fresh.variables, strict=True):
                variable.assign(start)
        else:
            self.model.set_weights(
                [
                    plan.starting_kernel(untrained.shape) if variable.name == "kernel" else untrained
                    for variable, untrained in zip(self.model.weights, self._untrained, strict=True)
                ]
            )
        self._output.bias.assign(np.full(1, plan.targets.mean(), np.float32))
        for moment in tf.nest.flatten(self._moments):
            moment.assign(tf.zeros_like(moment))

    def _epoch(self, inputs: dict[str, Any], targets: Any, order: Any, rates: Any, steps_before: Any) -> None:
        variables = self.model.trainable_variables
        for step in tf.range(tf.shape(order)[0]):
            rows = order[step]
            with tf.GradientTape() as sample_buffer:
                answers = self._scaled({name: tf.gather(array, rows) for name, array in inputs.items()}, training=True)
                loss = tf.reduce_mean(tf.square(answers - tf.gather(targets, rows)))
                loss += sum(self._scaled.losses)
            values = [variable.value for variable in variables]
            gradients = list(
                map(tf.convert_to_tensor, sample_buffer.gradient(loss, values, unconnected_gradients="zero"))
            )
            rate, taken = rates[step], steps_before + tf.cast(step + 1, tf.float32)
            adam = (BETA_1**taken, BETA_2**taken, rate, BETA_1, BETA_2, ADAM_EPSILON)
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
