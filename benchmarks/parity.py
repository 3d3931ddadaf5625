"""Quantized models against their originals, on inputs that neither training nor export has seen.

Given a folder of `METHOD-N.h5`, `METHOD-calibration.npz` and `METHOD-expected.npz`, it converts those instead, and
compares them with the `expected_mgdl` of the framework that saved them. Deduction outputs there span 40 to 300 mg/dL.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.untrained import simulated_round
from converter.export import ensemble_of
from converter.profile import load_profile
from converter.training.jobs import Example, Job, fit, fit_and_export
from edge.methods.inputs import deduction_inputs, implicit_inputs
from edge.models.terms import Method
from hw_sim.cohort import Cohort

_OLD_RUNTIME = Path(__file__).parents[1] / ".venv-tflite/bin/python"


def personal_examples(person: int, visits: range) -> list[Example]:
    pricks = [visit.references_mgdl for visit in Cohort().person(person).visits(visits.stop)]
    return [
        Example(
            deduction_inputs(replicate, simulated_round(person, earlier)[k].vectors, pricks[earlier][k]),
            pricks[visit][k],
        )
        for visit in visits
        for earlier in [min(visit - 1, 11)]
        for k, replicate in enumerate(simulated_round(person, visit))
    ]


def _population(people: range) -> list[Example]:
    return [
        Example(implicit_inputs(replicate, person.hba1c_percent), prick)
        for number, person in zip(people, map(Cohort().person, people), strict=True)
        for replicate, prick in zip(simulated_round(number, 0), person.visits(1)[0].references_mgdl, strict=True)
    ]


def replicate_gaps(method: Method, seed: int, examples: list[Example], later: list[Example]) -> tuple[str, list[float]]:
    """Train one compact model. Return its scheme, and how far from its trainer it is on each later replicate."""
    job = Job(method, load_profile("compact"), (seed,), examples)
    exported, original = fit_and_export(job), fit(job)  # The same job gives the same weights.
    with ensemble_of([exported]) as ensemble:
        gaps = [np.median(ensemble.estimate(each.inputs)) - np.median(original.predict(each.inputs)) for each in later]
    return exported.scheme, np.abs(gaps).tolist()


def _trained(method: Method, models: int, studies: Iterable[tuple[list[Example], list[Example]]]) -> None:
    outcomes = [replicate_gaps(method, seed, *study) for study in studies for seed in range(models)]
    schemes, gaps = Counter(scheme for scheme, _ in outcomes), np.concatenate([gaps for _, gaps in outcomes])
    print(
        f"{method}, {dict(schemes)}: {len(gaps)} estimates of a replicate differ by {np.mean(gaps):.2f} mg/dL on "
        f"average (target: at most 1) and {max(gaps):.2f} at worst (target: at most 3)"
    )


def _glucoedge(python: str | Path, *arguments: object) -> dict[str, list[dict[str, str]]]:
    done = subprocess.run([python, "-m", "edge", *map(str, arguments), "--json"], stdout=subprocess.PIPE, check=True)
    return dict(json.loads(done.stdout))


def _imported(folder: Path, method: Method, out: Path) -> None:
    options = ["--method", method, "--calibration", folder / f"{method}-calibration.npz", "--out", out]
    options += ["--target-range", "40", "300"] if method == "deduction" else []
    models = _glucoedge(sys.executable, "convert", *sorted(folder.glob(f"{method}-?.h5")), *options)["models"]
    print(f"{method}: {dict(Counter(model['scheme'] for model in models))}")
    check = folder / f"{method}-expected.npz"
    for runtime, python in (("LiteRT", Path(sys.executable)), ("tflite-runtime", _OLD_RUNTIME)):
        if python.exists():
            errors = _glucoedge(python, "models", "run", out, check)["estimates_mgdl"] - np.load(check)["expected_mgdl"]
            print(
                f"  {runtime}, worst model: mean signed error {np.abs(errors.mean(axis=1)).max():.2f} mg/dL (limit 1), "
                f"mean absolute error {np.abs(errors).mean(axis=1).max():.2f} (limit 3)"
            )


def main() -> None:
    if sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            _imported(Path(sys.argv[1]), "deduction", Path(scratch, "out"))
            _imported(Path(sys.argv[1]), "implicit", Path(scratch, "out"))
    else:
        _trained(
            "deduction",
            10,
            ((personal_examples(p, range(1, 12)), personal_examples(p, range(12, 18))) for p in range(1, 5)),
        )
        _trained("implicit", 3, [(_population(range(100)), _population(range(100, 150)))])


if __name__ == "__main__":
    main()
