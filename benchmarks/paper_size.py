"""Ten models of the paper's size, through `glucoedge convert` and the engine, against Keras.

The weights are random, with fitted batch norm. The wait is timed on a simulated sensor that keeps real time. Each turn
is three rounds of two minutes: with all the models, within a memory budget, and with no models. All of it takes about
40 minutes, 8 GB of memory and 10 GB of disk.
"""

import argparse
import json
import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from benchmarks import processor
from benchmarks.pi_estimate import count_work, print_estimate
from benchmarks.timing import race
from benchmarks.untrained import simulated_inputs, untrained
from edge.capture.process import open_device
from edge.capture.round import Progress, RoundAbandonedError, record_round
from edge.engine import Engine, Sitting
from edge.methods.inputs import Inputs, deduction_inputs, join
from edge.methods.replicate import prepare
from edge.methods.result import Result
from edge.models.bundle import Bundle, open_bundle
from edge.models.bundle_store import BundleStore
from edge.models.input_arrays import take_rows
from edge.models.runtime import Ensemble
from edge.models.speed import WINDOWS as REPLICATE_WINDOWS
from edge.models.speed import peak_memory_mb
from edge.recordings.writer import write_recording
from edge.signal.pulses import PUBLISHED_DETECTOR
from edge.signal.recording import Recording, Round
from hw_sim.cohort import Cohort

MODELS = 10
FIRST_SEED = 100
"""The schemes were developed on the networks of seeds 0 to 9."""
WINDOWS = 140
BUDGET_MB = 512
TURNS = 3
SENSOR = "sim://?realtime=1"
DAY = date(2025, 1, 1)


def _round(visit: int) -> tuple[Recording, ...]:
    return tuple(Cohort().person(30).visits(2)[visit].round())


def _convert(folder: Path, files: list[Path], out: Path) -> None:
    calibration = simulated_inputs("deduction", range(12), 384)
    np.savez(folder / "calibration.npz", allow_pickle=False, **calibration)
    np.savez(folder / "check.npz", allow_pickle=False, **simulated_inputs("deduction", range(12, 24), 280))
    for seed, file in enumerate(dict.fromkeys(files), FIRST_SEED):
        if not file.exists():
            untrained("deduction", "paper", seed, take_rows(calibration, slice(256))).save(folder / "saving.keras")
            (folder / "saving.keras").replace(file)
    for name, recording in zip("ab", _round(0), strict=True):
        write_recording(folder / f"{name}.csv", recording)
    options = (
        "--method deduction --calibration calibration.npz --check check.npz --person someone --anchor a.csv b.csv "
        f"--anchor-reference 130 --anchor-date {DAY} --validation-score 80 --rounds 12 --reference-range 70 250 "
        f"--preprocessing {PUBLISHED_DETECTOR}-blocks"
    )
    command = [sys.executable, "-m", "edge", "convert", *map(str, files), *options.split(), "--out", str(out)]
    subprocess.run(command, cwd=folder, stdout=sys.stderr, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"Converting: {(used.ru_utime + used.ru_stime) / len(set(files)):.0f} processor seconds a model")
    print(f"Converting: {used.ru_maxrss * 1024 / 1e9:.1f} GB at most")


def _sensors(beats: Path | None, folder: Path, turns: int) -> list[str]:
    """A simulated sensor for each turn. Usable real records are taken at even steps through their folder."""
    if beats is None:
        return [SENSOR] * turns
    paths, found = sorted(beats.glob("*.npz")), []
    for turn in range(turns):
        for path in paths[turn * len(paths) // turns :]:
            with np.load(path) as record:
                write_recording(
                    folder / f"{path.stem}.csv", Recording(record["ppg"], float(record["rate_hz"]), "pulse")
                )
            replay = f"replay={quote(str(folder / path.stem))}.csv"
            with open_device(f"sim://?{replay}") as source, suppress(RoundAbandonedError):
                if all(prepare(each, PUBLISHED_DETECTOR).usable for each in record_round(source)):
                    found.append(f"{SENSOR}&{replay}")
                    break
        else:
            raise SystemExit(f"{beats} has too few usable records; docs/figures.md describes them.")
    return found


@dataclass(frozen=True)
class _Turn:
    wait_s: float
    wait_cpu_s: float
    recordings: Round
    restarts: list[str]
    """Why each replicate that was begun again was given up."""
    peak_mb: float
    """The most resident memory that the process has had so far."""
    estimated: bool
    """The models read both replicates, so that the wait counts."""

    @property
    def lost(self) -> int:
        return sum(each.lost for each in self.recordings)


def _sit(sensor: str, sitting: Sitting[Result] | None) -> tuple[_Turn, Result | None]:
    """One round at the sensor's pace, as a station runs it. The wait is from the last sample to the result."""
    ended: list[float] = []
    restarts: list[str] = []

    def add(index: int, recording: Recording) -> None:
        ended[:] = time.perf_counter(), time.process_time()
        if sitting:
            sitting.add(index, recording)

    def watch(progress: Progress) -> None:
        if progress.restarts > len(restarts):
            restarts.append(str(progress.problem))
        if sitting and progress.so_far:
            sitting.add_so_far(progress.replicate, progress.so_far)

    with open_device(sensor) as source:
        recordings = record_round(source, on_replicate=add, on_progress=watch, live_quality=True)
        result = sitting.finish() if sitting else None
        wait_s, wait_cpu_s = time.perf_counter() - ended[0], time.process_time() - ended[1]
    estimated = result is not None and [len(each.estimates_mgdl) for each in result.replicates] == [MODELS, MODELS]
    return _Turn(wait_s, wait_cpu_s, recordings, restarts, peak_memory_mb(), estimated), result


def _turn(sensor: str, data: Path, budget_mb: int | None) -> _Turn:
    """Each round has a new engine, as on a station."""
    bundle = BundleStore(data).personal("someone")
    assert bundle is not None
    with Engine(bundle, memory_budget_mb=budget_mb) as engine:
        turn, result = _sit(sensor, engine.start_measurement("someone", DAY))
        if result != engine.measure("someone", turn.recordings, DAY):
            raise RuntimeError("A result differs from the one that its finished recordings give.")
    return replace(turn, peak_mb=peak_memory_mb())


def _sittings(path: Path, beats: Path | None, turns: int) -> dict[str, list[_Turn]]:
    """Install the bundle and go straight on to the rounds, in turn, by their prefix in the figures.

    Each budget has a process of its own, so that its memory can be told.
    """
    found: dict[str, list[_Turn]] = defaultdict(list)
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch, spawn.Pool(1) as free, spawn.Pool(1) as budgeted:
        data = Path(scratch)
        sensors = _sensors(beats, data, turns)
        started = time.perf_counter()
        BundleStore(data).install(path)
        print(f"Installing, with the weight cache: {time.perf_counter() - started:.0f} s")
        for number, sensor in enumerate(sensors, 1):
            found[""].append(free.apply(_turn, [sensor, data, None]))
            found["budget_"].append(budgeted.apply(_turn, [sensor, data, BUDGET_MB]))
            found["no_models_"].append(_sit(sensor, None)[0])
            latest = [each[-1] for each in found.values()]
            print(
                f"Turn {number}: waits of {latest[0].wait_s:.2f} and {latest[1].wait_s:.2f} s, "
                f"samples lost {[each.lost for each in latest]}, begun again {[each.restarts for each in latest]}, "
                f"on {processor.describe()}",
                flush=True,
            )
    return found


class _First:
    """A bundle's first model alone."""

    def __init__(self, bundle: Bundle) -> None:
        self.name, self.method, self.read_model = bundle.name, bundle.method, bundle.read_model
        self.model_sizes = bundle.model_sizes[:1]


def _one_model(bundle: Bundle, models: list[Any]) -> dict[str, float | None]:
    import tensorflow as tf

    rivals = {model: tf.function(model) for model in models}
    unseen = simulated_inputs("deduction", range(24, 30), WINDOWS)
    with Ensemble(bundle) as ensemble:
        errors = ensemble.estimate(unseen) - [rivals[model](unseen).numpy()[:, 0] for model in models]
    print(f"Schemes: {dict(Counter(model.scheme for model in bundle.manifest.models))}")
    print(f"Worst model on unseen people, mean signed error: {np.abs(errors.mean(axis=1)).max():.2f} mg/dL (limit 1)")
    print(f"Worst model on unseen people, mean absolute error: {np.abs(errors).mean(axis=1).max():.2f} mg/dL (limit 3)")
    print(f"Largest model: {max(bundle.model_sizes) / 1e6:.1f} MB (target: at most 130)")

    with Ensemble(_First(bundle)) as first:
        one = race({"ours": lambda: first.estimate(unseen), "keras": lambda: rivals[models[0]](unseen).numpy()}, 9)
    work, scale = count_work(bundle), WINDOWS / REPLICATE_WINDOWS / MODELS
    peak_s = processor.seconds_at_peak(scale * work.int8_products, scale * work.float_products)
    share = peak_s and peak_s / one["ours"]
    print(
        f"One model on {WINDOWS} windows: {one['ours']:.3f} s against Keras's {one['keras']:.3f} s, "
        f"{one['keras'] / one['ours']:.1f} times faster, at {f'{share:.0%}' if share else 'an unknown share'} "
        f"of the nominal peak; {processor.describe()}"
    )
    return {"one_model_ratio": one["keras"] / one["ours"], "one_model_peak_share": share}


def _keras_s(bundle: Bundle, models: list[Any], recordings: tuple[Recording, ...]) -> float:
    """Keras at its best on both replicates: the quicker of a `tf.function` each and one over all ten."""
    import tensorflow as tf

    pairs = zip(recordings, bundle.anchor_vectors or (), strict=True)
    both = join([deduction_inputs(prepare(each, PUBLISHED_DETECTOR), anchor, 130) for each, anchor in pairs])
    apart = {model: tf.function(model) for model in models}
    # Each call has its own copy of the rows, or TensorFlow would compute a repeated model only once.
    together = tf.function(lambda copies: [model(rows) for model, rows in zip(models, copies, strict=True)])
    seconds = race(
        {
            "a tf.function each": lambda: [apart[model](both).numpy() for model in models],
            "one tf.function": lambda: [each.numpy() for each in together([_copied(both) for _ in models])],
        },
        2,
    )
    listed = ", ".join(f"{taken:.2f} s with {name}" for name, taken in seconds.items())
    print(f"Keras on all {len(both['pairs'])} windows: {listed}; {processor.describe()}")
    return min(seconds.values())


def _copied(inputs: Inputs) -> Inputs:
    return {name: array.copy() for name, array in inputs.items()}


def _losses(turns: list[_Turn]) -> dict[str, float]:
    lost, restarts = [turn.lost for turn in turns], [cause for turn in turns for cause in turn.restarts]
    samples = sum(len(each.samples) for turn in turns for each in turn.recordings)
    print(f"  samples lost: {sum(lost)} of {samples} {lost}, besides {len(restarts)} replicates begun again {restarts}")
    return {"samples": samples, "samples_lost": sum(lost), "restarts": len(restarts)}


def _waits(turns: list[_Turn], keras_s: float, budget_mb: int | None, target: int) -> dict[str, float]:
    timed = [turn for turn in turns if turn.estimated]
    waits_s, peak_mb = [turn.wait_s for turn in timed], turns[-1].peak_mb
    wait_s = statistics.median(waits_s)
    print(
        f"The wait after the last sample{f' within {budget_mb} MB' * bool(budget_mb)}: {wait_s:.2f} s "
        f"({statistics.median(turn.wait_cpu_s for turn in timed):.2f} processor seconds), at worst {max(waits_s):.2f}, "
        f"{keras_s / wait_s:.1f} times shorter than Keras (target: {target}), with {peak_mb:.0f} MB at most\n"
        f"  waits of {', '.join(f'{each:.2f}' for each in waits_s)} s; each result equals its recomputation"
    )
    return {"wait_s": wait_s, "worst_wait_s": max(waits_s), "wait_ratio": keras_s / wait_s, "peak_mb": peak_mb}


def _window_count(turn: _Turn) -> int:
    return sum(len(prepare(each, PUBLISHED_DETECTOR).vectors) for each in turn.recordings)


def _measure(files: list[Path], path: Path, beats: Path | None, turns: int) -> dict[str, object]:
    found = _sittings(path, beats, turns)
    import keras  # Only now, so that its gigabytes neither come nor go beside the sensor.

    bundle = open_bundle(path)
    loaded = {file: keras.saving.load_model(file) for file in set(files)}
    models = [loaded[file] for file in files]
    figures: dict[str, object] = {"instructions": processor.instructions(), **_one_model(bundle, models)}
    by_size = sorted((turn for turn in found[""] if turn.estimated), key=_window_count)
    keras_s = _keras_s(bundle, models, by_size[(len(by_size) - 1) // 2].recordings)
    for prefix, budget_mb, target in (("", None, 30), ("budget_", BUDGET_MB, 20)):
        own = _waits(found[prefix], keras_s, budget_mb, target) | _losses(found[prefix])
        figures |= {prefix + name: value for name, value in own.items()}
    print("With no models (target: the models add no more than 0.01% to this):")
    figures |= {f"no_models_{name}": value for name, value in _losses(found["no_models_"]).items()}
    print_estimate(bundle)
    return figures | {"keras_s": keras_s, "load": os.getloadavg()[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the models and their bundle for the next run")
    parser.add_argument("--distinct", type=int, default=MODELS, metavar="N", help="convert only N, and repeat them")
    parser.add_argument("--turns", type=int, default=TURNS, metavar="N", help="how many rounds each wait is timed in")
    parser.add_argument("--beats", type=Path, metavar="FOLDER", help="real pulses, as for benchmarks.beats")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON, and the words as notes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        folder = Path(arguments.keep or scratch).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        files = [folder / f"model-{number % arguments.distinct}.keras" for number in range(MODELS)]
        path = folder / f"paper-blocks-{arguments.distinct}.bundle"
        if not path.exists():
            _convert(folder, files, path)
        figures = _measure(files, path, arguments.beats, arguments.turns)
    if arguments.json:
        print(json.dumps(figures))


if __name__ == "__main__":
    main()
