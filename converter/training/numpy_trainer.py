"""Fits a compact network with NumPy alone, so that a station can train without TensorFlow."""

from collections.abc import Sequence

import numpy as np

from converter.training.fit_plan import ADAM_EPSILON, BETA_1, BETA_2, FitPlan
from converter.training.layout import NetworkLayout
from converter.training.numpy_layers import Parameter
from converter.training.numpy_network import NumpyNetwork
from edge.arrays import Floats
from edge.models.input_arrays import Inputs, take_rows


class Adam:
    """Adam with decoupled weight decay on the kernels. It moves the parameters into one array, to step them at once."""

    def __init__(self, parameters: Sequence[Parameter], weight_decay: float) -> None:
        sizes = [each.value.size for each in parameters]
        self._values = np.concatenate([each.value.ravel() for each in parameters])
        self._gradients, self._mean, self._square = np.zeros((3, len(self._values)), np.float32)
        self._decay = np.repeat([weight_decay * each.is_kernel for each in parameters], sizes).astype(np.float32)
        self._steps = 0
        for each, size, end in zip(parameters, sizes, np.cumsum(sizes), strict=True):
            each.value = self._values[end - size : end].reshape(each.value.shape)
            each.gradient = self._gradients[end - size : end].reshape(each.value.shape)

    def step(self, rate: float) -> None:
        self._steps += 1
        self._values *= 1 - rate * self._decay
        self._mean += (1 - BETA_1) * (self._gradients - self._mean)
        self._square += (1 - BETA_2) * (self._gradients * self._gradients - self._square)
        unbiased = rate * (1 - BETA_2**self._steps) ** 0.5 / (1 - BETA_1**self._steps)
        self._values -= unbiased * self._mean / (np.sqrt(self._square) + ADAM_EPSILON)


def fit_network(layout: NetworkLayout, inputs: Inputs, targets_mgdl: Floats, seed: Sequence[int]) -> NumpyNetwork:
    """The same inputs and seed give the same weights."""
    network, plan = NumpyNetwork(layout), FitPlan(layout.schedule, targets_mgdl, seed)
    for parameter in network.parameters:
        if parameter.is_kernel:
            parameter.value[:] = plan.starting_kernel(parameter.value.shape)
    last = network.dense[-1]
    last.bias.value[:] = plan.targets.mean()
    adam = Adam(network.parameters, layout.schedule.weight_decay)
    for batches, rates in plan.epochs():
        for rows, rate in zip(batches, rates.tolist(), strict=True):
            network.find_gradients(take_rows(inputs, rows), plan.targets[rows])
            adam.step(rate)
    last.kernel.value[:], last.bias.value[:] = plan.unscaled(last.kernel.value, last.bias.value)
    return network
