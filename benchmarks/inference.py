"""The compact models: ten against the same Keras models under `tf.function`, and a pretest against a measurement."""

from datetime import date

import numpy as np

from benchmarks import processor
from benchmarks.timing import race
from benchmarks.untrained import simulated_inputs, untrained
from converter.export import bundle_in_memory, ensemble_of, export_model, export_source
from converter.loading.sources import source_of
from edge.engine import Engine
from edge.methods.implicit import HBA1C_SWEEP
from edge.models.manifest import Description
from edge.models.terms import Preprocessing
from edge.signal.pulses import DEFAULT_DETECTOR
from hw_sim.cohort import Cohort

TURNS = 101
WINDOWS = 70


def ten_models() -> None:
    import tensorflow as tf

    calibration, check = (simulated_inputs("deduction", people, 384) for people in (range(12), range(12, 24)))
    models = [untrained("deduction", "compact", seed, calibration) for seed in range(10)]
    exported = [export_model(model, "deduction", calibration, check) for model in models]
    print(f"Schemes: {', '.join(sorted({model.scheme for model in exported}))}")
    inputs = simulated_inputs("deduction", range(24, 25), WINDOWS)
    apart = [tf.function(model) for model in models]
    together = tf.function(lambda rows: tf.stack([model(rows) for model in models]))
    sources = [source_of(model, "deduction") for model in models]
    halves = [export_source(each, "deduction", calibration, check, None, schemes=["float16"]) for each in sources]
    with ensemble_of(exported) as ensemble, ensemble_of(halves) as in_float16:
        seconds = race(
            {
                "ours": lambda: ensemble.estimate(inputs),
                "float16": lambda: in_float16.estimate(inputs),
                "a tf.function each": lambda: [model(inputs).numpy() for model in apart],
                "all in one tf.function": lambda: together(inputs).numpy(),
            },
            TURNS,
        )
    ours = seconds.pop("ours")
    print(f"Ten compact models on {WINDOWS} windows: {1000 * ours:.2f} ms (target: 3 times faster than Keras)")
    print(f"  With --scheme float16: {1000 * seconds.pop('float16'):.2f} ms; {processor.describe()}")
    for name, taken in seconds.items():
        print(f"  Keras, {name}: {1000 * taken:.2f} ms, {taken / ours:.1f} times as long")


def pretest() -> None:
    calibration, check = (simulated_inputs("implicit", people, 384) for people in (range(12), range(12, 24)))
    models = [untrained("implicit", "compact", seed, calibration) for seed in range(3)]
    exported = [export_model(model, "implicit", calibration, check) for model in models]
    description = Description(method="implicit", demo=True, preprocessing=Preprocessing(detector=DEFAULT_DETECTOR))
    recordings, day = Cohort().person(24).visits(1)[0].round(), date(2025, 1, 1)
    inputs = simulated_inputs("implicit", range(24, 25), WINDOWS)
    with Engine(bundle_in_memory(description, exported), research=True) as engine, ensemble_of(exported) as ensemble:
        calibrated = engine.calibrate("someone", recordings, day, 140)
        assert np.shape(
            [each.estimates_mgdl for each in engine.measure("someone", recordings, day, calibrated).replicates]
        ) == (2, 3)
        seconds = race(
            {
                "pretest": lambda: engine.calibrate("someone", recordings, day, 140),
                "measurement": lambda: engine.measure("someone", recordings, day, calibrated),
                "sweep": lambda: ensemble.sweep(inputs, HBA1C_SWEEP),
                "estimate": lambda: ensemble.estimate(inputs),
            },
            TURNS,
        )
    for subject, swept, plain in (
        ("A pretest against a measurement, from samples to result (target: at most 2)", "pretest", "measurement"),
        ("The models alone on one replicate, 81 values against 1", "sweep", "estimate"),
    ):
        ratio = seconds[swept] / seconds[plain]
        print(f"{subject}: {1000 * seconds[swept]:.2f} ms against {1000 * seconds[plain]:.2f} ms, {ratio:.2f} times")


if __name__ == "__main__":
    ten_models()
    pretest()
