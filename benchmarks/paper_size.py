"""Ten models of the paper's size, through `glucoedge convert` and the engine, against Keras.

The weights are random, with fitted batch norm. It takes about a quarter of an hour, 8 GB of memory and 7 GB of disk.
"""

import argparse
import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.pi_estimate import print_estimate
from benchmarks.timing import race
from benchmarks.untrained import simulated_inputs, untrained
from edge.engine import Engine
from edge.models.bundle import Bundle, open_bundle
from edge.models.prepared import take_rows
from edge.models.runtime import Ensemble
from edge.models.speed import peak_memory_mb
from edge.recordings.writer import write_recording
from edge.signal.recording import Recording
from hw_sim.cohort import Cohort

MODELS = 10
WINDOWS = 140
BUDGET_MB = 512
TURNS = 5
DAY = date(2025, 1, 1)


def _round(visit: int) -> tuple[Recording, ...]:
    return tuple(Cohort().person(30).visits(2)[visit].round())


def _convert(folder: Path, files: list[Path], out: Path) -> None:
    calibration = simulated_inputs("deduction", range(12), 384)
    np.savez(folder / "calibration.npz", allow_pickle=False, **calibration)
    np.savez(folder / "check.npz", allow_pickle=False, **simulated_inputs("deduction", range(12, 24), 280))
    for seed, file in enumerate(dict.fromkeys(files)):
        if not file.exists():
            untrained("deduction", "paper", seed, take_rows(calibration, slice(256))).save(folder / "saving.keras")
            (folder / "saving.keras").replace(file)
    for name, recording in zip("ab", _round(0), strict=True):
        write_recording(folder / f"{name}.csv", recording)
    options = (
        "--method deduction --calibration calibration.npz --check check.npz --person someone --anchor a.csv b.csv "
        f"--anchor-reference 130 --anchor-date {DAY} --validation-score 80 --rounds 12 --reference-range 70 250"
    )
    command = [sys.executable, "-m", "edge", "convert", *map(str, files), *options.split(), "--out", str(out)]
    subprocess.run(command, cwd=folder, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"Converting: {(used.ru_utime + used.ru_stime) / len(set(files)):.0f} processor seconds a model")
    print(f"Converting: {used.ru_maxrss * 1024 / 1e9:.1f} GB at most")


def _wait_s(engine: Engine, recordings: tuple[Recording, ...]) -> float:
    """From the last sample to the result. The first replicate was worked on during the second's minute."""
    sitting = engine.start_measurement("someone", DAY)
    sitting.add(0, recordings[0])
    sitting._readings[0].result()
    start = time.perf_counter()
    sitting.add(1, recordings[1])
    result = sitting.finish()
    taken = time.perf_counter() - start
    assert [len(replicate.estimates_mgdl) for replicate in result.replicates] == [MODELS, MODELS]
    return taken


def _within_budget(path: Path) -> tuple[float, float]:
    with Engine(open_bundle(path), memory_budget_mb=BUDGET_MB) as engine:
        wait_s = statistics.median(_wait_s(engine, _round(1)) for _ in range(3))
    return wait_s, peak_memory_mb()


class _First:
    """A bundle's first model alone."""

    def __init__(self, bundle: Bundle) -> None:
        self.name, self.method, self.read_model = bundle.name, bundle.method, bundle.read_model
        self.model_sizes = bundle.model_sizes[:1]


def _measure(files: list[Path], path: Path) -> None:
    import keras
    import tensorflow as tf

    from edge.methods.inputs import deduction_inputs, join
    from edge.methods.replicate import prepare
    from edge.signal.pulses import PUBLISHED_DETECTOR

    bundle, recordings = open_bundle(path), _round(1)
    rivals = [tf.function(keras.saving.load_model(file)) for file in files]
    unseen = simulated_inputs("deduction", range(24, 30), WINDOWS)
    with Ensemble(bundle) as ensemble:
        errors = ensemble.estimate(unseen) - [rival(unseen).numpy()[:, 0] for rival in rivals]
    print(f"Schemes: {', '.join(sorted({model.scheme for model in bundle.manifest.models}))}")
    print(f"Worst model on unseen people, mean signed error: {np.abs(errors.mean(axis=1)).max():.2f} mg/dL (limit 1)")
    print(f"Worst model on unseen people, mean absolute error: {np.abs(errors).mean(axis=1).max():.2f} mg/dL (limit 3)")
    print(f"Largest model: {max(bundle.model_sizes) / 1e6:.1f} MB (target: at most 130)")

    with Ensemble(_First(bundle)) as first:
        one = race({"ours": lambda: first.estimate(unseen), "keras": lambda: rivals[0](unseen).numpy()}, 3 * TURNS)
    print(
        f"One model on {WINDOWS} windows: {one['ours']:.3f} s against Keras's {one['keras']:.3f} s, "
        f"{one['keras'] / one['ours']:.1f} times faster (target: 4)"
    )

    pairs = zip(recordings, bundle.anchor_vectors or (), strict=True)
    both = join([deduction_inputs(prepare(each, PUBLISHED_DETECTOR), anchor, 130) for each, anchor in pairs])
    waits: list[float] = []
    with Engine(bundle) as engine:
        keras_s = race(
            {
                "ours": lambda: waits.append(_wait_s(engine, recordings)),
                "keras": lambda: [rival(both).numpy() for rival in rivals],
            },
            TURNS,
        )["keras"]
    wait_s = statistics.median(waits[1:])
    print(
        f"The wait after the last sample: {wait_s:.2f} s against Keras's {keras_s:.2f} s on all {len(both['pairs'])} "
        f"windows, {keras_s / wait_s:.1f} times shorter (target: 8)"
    )

    with multiprocessing.get_context("spawn").Pool(1) as child:
        wait_s, peak_mb = child.apply(_within_budget, [path])
    print(
        f"Limited to {BUDGET_MB} MB: the process peaks at {peak_mb:.0f} MB, "
        f"and the wait is {wait_s:.2f} s, {keras_s / wait_s:.1f} times shorter than Keras"
    )
    print_estimate(bundle)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the models and their bundle for the next run")
    parser.add_argument("--distinct", type=int, default=MODELS, metavar="N", help="convert only N, and repeat them")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(arguments.keep or scratch).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        files = [folder / f"model-{number % arguments.distinct}.keras" for number in range(MODELS)]
        path = folder / f"paper-{arguments.distinct}.bundle"
        if not path.exists():
            _convert(folder, files, path)
        _measure(files, path)


if __name__ == "__main__":
    main()
