"""Both methods on simulated cohorts whose pulse follows glucose strongly, weakly and not at all.

This is a simulation. It shows that training finds a link where there is one, and that the report says so when there
is none. It says nothing about real people.
"""

import argparse
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.command import glucoedge


@dataclass(frozen=True)
class Run:
    method: str
    link: float
    people: int
    rounds: int
    seed: int
    """Each run has its own people. The compact profile was tuned on seeds 0, 1 and 100."""
    options: tuple[str, ...] = ()


_HOLD_OUT = ("--test-people", "60")
RUNS = (
    Run("implicit", 1.0, 360, 3, 2002, _HOLD_OUT),
    Run("implicit", 0.0, 360, 3, 2004, _HOLD_OUT),
    Run("implicit", 0.3, 360, 3, 2006, _HOLD_OUT),
    Run("deduction", 1.0, 20, 15, 2001),
    Run("deduction", 0.0, 10, 15, 2003),
    Run("deduction", 0.3, 10, 15, 2005),
)


def evaluate(run: Run, folder: Path, options: list[str]) -> dict[str, Any]:
    study, page = folder / "study", folder / "report.html"
    if not page.exists():
        if not (study / "study.csv").exists():
            shutil.rmtree(study, ignore_errors=True)
            sizes = ("--people", run.people, "--rounds", run.rounds)
            glucoedge("cohort", "--out", study, *sizes, "--link", run.link, "--seed", run.seed)
        glucoedge("evaluate", study, "--method", run.method, "--out", page, *run.options, *options)
        shutil.rmtree(study)
    experiment: dict[str, Any] = json.loads(page.with_suffix(".json").read_bytes())["experiments"][0]
    return experiment


def describe(name: str, method: dict[str, Any]) -> str:
    score = method["score"]
    if score is None:
        return f"  {name:20} withheld all {method['rounds']} rounds"
    low, high = score["intervals"].get("mae_mgdl") or (float("nan"),) * 2
    guesses = " / ".join(f"{guess['mae_mgdl']:.1f}" for guess in method["guesses"].values())
    covered = f", range held {method['range_coverage_percent']:.1f}% of {method['ranges']}" if method["ranges"] else ""
    return (
        f"  {name:20} {score['pairs']} of {method['rounds']} rounds, MAE {score['mae_mgdl']:.1f} "
        f"({low:.1f} to {high:.1f}), guesses {guesses}, {method['verdict']}{covered}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("build/accuracy"), help="where the reports go")
    parser.add_argument("--workers", help="one a core unless given")
    parser.add_argument("--resume", action="store_true", help="go on with a run that was stopped")
    arguments = parser.parse_args()
    folders = {run: arguments.out / f"{run.method}-link-{run.link:g}" for run in RUNS}
    if not arguments.resume:
        for folder in folders.values():
            shutil.rmtree(folder, ignore_errors=True)
    print("Simulation. MAE in mg/dL; the guesses are the last finger prick, the person's mean and the population's.")
    for run, folder in folders.items():
        experiment = evaluate(run, folder, ["--workers", arguments.workers] if arguments.workers else [])
        print(f"{run.method}, link {run.link:g}, {run.people} people: {experiment['verdict']}")
        print(*(describe(*each) for each in experiment["methods"].items()), sep="\n", flush=True)


if __name__ == "__main__":
    main()
