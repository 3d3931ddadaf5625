"""Networks with random weights that are as hard to quantize as trained ones, and simulated inputs for them.

Fresh from Keras, a network answers almost the same for every input, and any conversion of it would pass the parity
check. So its batch norms are fitted to the inputs, and its last layer is scaled until the answers spread like glucose.
"""

from functools import cache
from typing import Any

import numpy as np

from edge.methods.inputs import Inputs, deduction_inputs, implicit_inputs, join
from edge.methods.replicate import Replicate, prepare
from edge.models.input_arrays import row_count, take_rows
from edge.models.terms import Method
from edge.signal.pulses import PUBLISHED_DETECTOR
from hw_sim.cohort import Cohort

MEAN_MGDL, DEVIATION_MGDL = 140.0, 30.0


@cache
def simulated_round(person: int, visit: int) -> tuple[Replicate, ...]:
    recordings = Cohort().person(person).visits(visit + 1)[visit].round()
    return tuple(prepare(recording, PUBLISHED_DETECTOR) for recording in recordings)


def simulated_inputs(method: Method, people: range, rows: int) -> Inputs:
    """Rows drawn from one round of each person, with features unscaled as the first paper has them."""
    random, parts = np.random.default_rng(people.start), []
    for person in people:
        for earlier, replicate in zip(simulated_round(person, 0), simulated_round(person, 1), strict=True):
            if method == "deduction":
                parts.append(deduction_inputs(replicate, earlier.vectors, random.uniform(70, 250)))
            else:
                parts.append(implicit_inputs(replicate, random.uniform(4, 12)))
    joined = join(parts)
    return take_rows(joined, random.choice(row_count(joined), rows, replace=False))


def settle(model: Any, inputs: Any) -> Any:
    """Fit a model's batch norms to `inputs`, and its last dense layer to a spread of 30 mg/dL around 140."""
    import keras

    for layer in model.layers:
        if isinstance(layer, keras.layers.BatchNormalization):
            layer.momentum = 0.0
    estimates = np.asarray(model(inputs, training=True))
    last = [layer for layer in model.layers if isinstance(layer, keras.layers.Dense)][-1]
    scale, offset = (getattr(model.layers[-1], *setting) for setting in (("scale", 1.0), ("offset", 0.0)))
    gain = DEVIATION_MGDL / estimates.std()
    kernel, bias = last.get_weights()
    last.set_weights([kernel * gain, bias * gain + (MEAN_MGDL - offset - gain * (estimates.mean() - offset)) / scale])
    return model


def untrained(method: Method, profile: str, seed: int, inputs: Inputs) -> Any:
    import keras

    from converter.profile import load_profile
    from converter.training.networks import BY_NAME

    keras.utils.set_random_seed(seed)
    return settle(BY_NAME[method](load_profile(profile)), inputs)
