"""One person's 12 rounds to a signed bundle against as many plain `model.fit` calls, and then more people."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.command import command_line, glucoedge
from converter.profile import load_profile
from converter.study.study import Reading, open_study
from converter.training.personal import PersonalTraining
from converter.training.recipe import Recipe
from edge.models.signing import make_keys

ROUNDS = 12
SEED = 2007


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    main_mb: float
    worker_mb: float


def watch(arguments: list[str]) -> Cost:
    """Run a command to its end, and note the peak memory of it and of its largest child."""
    start, cpu_s, peak_mb = time.perf_counter(), dict[int, float](), dict[int, float]()
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        root = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for each in (root, *root.children()):
                    cpu_s[each.pid] = sum(each.cpu_times()[:2])
                    peak_mb[each.pid] = max(peak_mb.get(each.pid, 0), each.memory_info().rss / 1e6)
            time.sleep(0.2)
    if process.returncode:
        sys.exit(f"{' '.join(arguments)} ended with status {process.returncode}.")
    main_mb = peak_mb.pop(process.pid)
    return Cost(time.perf_counter() - start, sum(cpu_s.values()), main_mb, max(peak_mb.values(), default=0))


def plain_fits(folder: Path) -> None:
    """The same fits as Keras's guide would write them. Nothing is quantized, checked or packed."""
    import keras

    from converter.networks import deduction_network

    study = open_study(folder, Reading())
    (rounds,) = study.people.values()
    recipe = Recipe(load_profile("compact"), study.reading.detector)
    training = PersonalTraining(rounds, list(map(study.load, rounds)), recipe)
    schedule = recipe.profile.deduction.schedule
    for job in [*training.validation_jobs().values(), *training.final_jobs()]:
        inputs, targets_mgdl = job.rows()
        model = deduction_network(recipe.profile)
        model.compile(keras.optimizers.Adam(schedule.learning_rate), "mse")
        model.fit(inputs, targets_mgdl.astype(np.float32), schedule.batch, schedule.epochs, verbose=0)


def train(folder: Path, people: int) -> Cost:
    study, out = folder / f"study-{people}", folder / f"bundles-{people}"
    glucoedge("cohort", "--out", study, "--people", people, "--rounds", ROUNDS, "--seed", SEED)
    options = ("--method", "deduction", "--workers", 2, "--key", folder / "site.key")
    cost = watch(command_line("train", study, "--out", out, *options))
    print(
        f"{len(list(out.glob('*.bundle')))} of {people} people to signed bundles: {cost.wall_s:.0f} s "
        f"({cost.cpu_s:.0f} s of CPU); peak {cost.main_mb:.0f} MB in the command, {cost.worker_mb:.0f} MB in a worker",
        flush=True,
    )
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, nargs="*", default=[3, 6], help="the larger studies, in rising order")
    parser.add_argument("--plain", type=Path, metavar="STUDY", help="only run the plain fits, on this study")
    arguments = parser.parse_args()
    if arguments.plain:
        return plain_fits(arguments.plain)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        make_keys(folder / "site.key")
        fewer, before = 1, train(folder, 1)
        plain = watch([sys.executable, "-m", "benchmarks.training_speed", "--plain", str(folder / "study-1")])
        print(
            f"Plain model.fit calls: {plain.wall_s:.0f} s ({plain.cpu_s:.0f} s of CPU), which is "
            f"{plain.wall_s / before.wall_s:.1f} times as long ({plain.cpu_s / before.cpu_s:.1f} times the CPU)",
            flush=True,
        )
        for people in arguments.people:
            cost, added = train(folder, people), people - fewer
            print(
                f"  each added person: {(cost.wall_s - before.wall_s) / added:.1f} s "
                f"({(cost.cpu_s - before.cpu_s) / added:.1f} s of CPU)"
            )
            fewer, before = people, cost
    return None


if __name__ == "__main__":
    main()
