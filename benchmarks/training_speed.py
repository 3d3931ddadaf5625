"""The cost of `train` from a study to signed bundles: against release 0.1, with longer histories, and with more people.

Release 0.1 trained on Keras. It is unpacked from this repository's history, and needs the `train` extra.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.command import command_line, glucoedge

PROJECT = Path(__file__).parents[1]
RELEASE = "baa7694"
ROUNDS = 12
SEED = 2007


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    peak_mb: float
    """Of the command and its children together."""

    def against(self, other: "Cost") -> str:
        return (
            f"{self.cpu_s:.1f} s of CPU ({self.cpu_s / other.cpu_s:.2f} times), "
            f"peak {self.peak_mb:.0f} MB ({self.peak_mb / other.peak_mb:.2f} times)"
        )


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def watch(arguments: list[str], code: Path) -> Cost:
    """Run a command to its end with the packages in the folder `code`."""
    before_s, peak_mb, environment = _children_cpu_s(), 0.0, os.environ | {"PYTHONPATH": str(code)}
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, cwd=code, env=environment) as process:
        root = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak_mb = max(peak_mb, sum(each.memory_info().rss for each in (root, *root.children())) / 1e6)
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{' '.join(arguments)} ended with status {process.returncode}.")
    return Cost(_children_cpu_s() - before_s, peak_mb)


def train(folder: Path, people: int, rounds: int, code: Path = PROJECT) -> Cost:
    study, out = folder / f"study-{people}-{rounds}", folder / "bundles"
    if not study.exists():
        glucoedge("cohort", "--out", study, "--people", people, "--rounds", rounds, "--seed", SEED)
    options = ("--method", "deduction", "--workers", 1, "--key", folder / "site.key")
    cost = watch(command_line("train", study, "--out", out, *options), code)
    shutil.rmtree(out)
    return cost


def unpack_release(folder: Path) -> Path:
    archive = folder / "release.tar"
    if subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=PROJECT, check=False).returncode:
        sys.exit(f"The peer is commit {RELEASE}; run this in a clone with the whole history.")
    shutil.unpack_archive(archive, folder / "release")
    return folder / "release"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, nargs="*", default=[10], help="the larger studies")
    parser.add_argument("--rounds", type=int, nargs="*", default=[30, 100], help="the longer histories")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        glucoedge("models", "keygen", folder / "site.key")
        first, peer = train(folder, 1, ROUNDS), train(folder, 1, ROUNDS, unpack_release(folder))
        # One run on either side of the peer's, since the machine's speed drifts.
        second = train(folder, 1, ROUNDS)
        one = Cost((first.cpu_s + second.cpu_s) / 2, max(first.peak_mb, second.peak_mb))
        print(f"Release 0.1, one person with {ROUNDS} rounds: {peer.cpu_s:.1f} s of CPU, peak {peer.peak_mb:.0f} MB")
        print(f"Now, against that: {one.against(peer)}", flush=True)
        for rounds in arguments.rounds:
            print(f"{rounds} rounds, against {ROUNDS}: {train(folder, 1, rounds).against(one)}", flush=True)
        for people in arguments.people:
            print(f"{people} people, against one: {train(folder, people, ROUNDS).against(one)}", flush=True)


if __name__ == "__main__":
    main()
