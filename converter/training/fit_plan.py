"""What a fit does whichever trainer runs it: the starting weights, the target's scale, the batches and their rates."""

from collections.abc import Iterator, Sequence

import numpy as np

from converter.profile import Schedule
from converter.training.layout import TARGET_RANGE_MGDL
from edge.arrays import Floats, Floats32, Indices

BETA_1, BETA_2, ADAM_EPSILON = 0.9, 0.999, 1e-7


class FitPlan:
    """The same targets and seed give the same plan. Draw the kernels first, and then the epochs."""

    def __init__(self, schedule: Schedule, targets_mgdl: Floats, seed: Sequence[int]) -> None:
        self._schedule, self._random = schedule, np.random.default_rng(seed)
        self._lowest, self._span = float(targets_mgdl.min()), max(float(np.ptp(targets_mgdl)), 1.0)
        self.targets: Floats32 = ((targets_mgdl - self._lowest) / self._span).astype(np.float32)
        """Min-max scaled."""

    def starting_kernel(self, shape: tuple[int, ...]) -> Floats32:
        """Glorot's uniform draw, as Keras does it."""
        *window, fan_in, fan_out = shape
        bound = np.sqrt(6 / (np.prod(window) * (fan_in + fan_out)))
        return self._random.uniform(-bound, bound, shape).astype(np.float32)

    def epochs(self) -> Iterator[tuple[Indices, Floats32]]:
        """For each epoch, the rows of each step and the learning rate of each step."""
        schedule, count = self._schedule, len(self.targets)
        batch = min(schedule.batch, count)
        steps = count // batch
        total = schedule.epochs * steps
        total = min(total, schedule.most_steps or total)
        share = (1 + np.cos(np.pi * np.arange(total) / total)) / 2 if schedule.anneal else np.ones(total)
        for rates in np.split((schedule.learning_rate * share).astype(np.float32), range(steps, total, steps)):
            yield self._random.permutation(count)[: len(rates) * batch].reshape(-1, batch), rates

    def unscaled(self, kernel: Floats32, bias: Floats32) -> list[Floats32]:
        """The last dense layer's weights for the network's fixed range, from those fitted to the scaled targets."""
        low, high = TARGET_RANGE_MGDL
        return [kernel * self._span / (high - low), (bias * self._span + self._lowest - low) / (high - low)]
