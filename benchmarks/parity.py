"""Quantized models against their originals, on inputs that neither training nor export has seen.

Given a folder of `METHOD-N.h5`, `METHOD-calibration.npz` and `METHOD-expected.npz`, it converts those instead, and
compares them with the `expected_mgdl` of the framework that saved them. Deduction outputs there span 40 to 300 mg/dL.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.personal_rounds import people_of
from benchmarks.untrained import simulated_round
from converter.export import ensemble_of
from converter.profile import load_profile
from converter.training.jobs import Example, FitJob, fit, fit_and_export
from edge.methods.inputs import Inputs, deduction_inputs, implicit_inputs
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
    return _gaps(FitJob(method, load_profile("compact"), (seed,), examples), [each.inputs for each in later])


def _gaps(job: FitJob, later: list[Inputs]) -> tuple[str, list[float]]:
    exported, original = fit_and_export(job), fit(job)  # The same job gives the same weights.
    with ensemble_of([exported]) as ensemble:
        gaps = [np.median(ensemble.estimate(inputs)) - np.median(original.predict(inputs)) for inputs in later]
    return exported.scheme, np.abs(gaps).tolist()


def _personal(people: int) -> Iterator[tuple[str, list[float]]]:
    for person in people_of(Cohort(), people, 6):
        later = [inputs for index in person.later for inputs in person.paired(index)]
        yield from (_gaps(job, later) for job in person.training(load_profile("compact")).final_jobs())


def _report(method: Method, outcomes: list[tuple[str, list[float]]]) -> None:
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
        _report("deduction", list(_personal(5)))
        study = _population(range(100)), _population(range(100, 150))
        _report("implicit", [replicate_gaps("implicit", seed, *study) for seed in range(3)])


if __name__ == "__main__":
    main()
