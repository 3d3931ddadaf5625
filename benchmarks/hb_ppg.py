"""Whole runs of `evaluate` on real finger recordings, people held out: glucose, and age as a positive control.

Age shapes the pulse. So if the same files, preprocessing and network find age and not glucose, the pipeline works.

The folder holds the Hb-PPG data set's 940 nm recordings: `labels.csv` with the columns person, age_years and
glucose_mmoll, and a `PERSON.npz` for each row, with `ppg` (pulses point up) and `rate_hz`.
"""

import argparse
import csv
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.command import glucoedge
from converter.evaluation.rivals import LEARNERS
from edge.recordings.writer import write_recording
from edge.signal.recording import Recording
from edge.units import MGDL_PER_MMOL

AGE_OFFSET = 100.0
"""Age stands in the glucose column with this added, so that it is a possible finger prick. Errors stay in years."""


def write_recordings(folder: Path, study: Path) -> list[dict[str, str]]:
    """Return the labels of the recordings written. One that two people share, even shifted, is left out."""
    with (folder / "labels.csv").open(encoding="utf-8-sig", newline="") as file:
        labels = list(csv.DictReader(file))
    arrays = [dict(np.load(folder / f"{row['person']}.npz")) for row in labels]
    stored = [each["ppg"].tobytes() for each in arrays]

    def is_unshared(ppg: np.ndarray) -> bool:
        middle = ppg[len(ppg) // 2 :][:200].tobytes()
        return sum(middle in other for other in stored) == 1

    kept = [(row, each) for row, each in zip(labels, arrays, strict=True) if is_unshared(each["ppg"])]
    for row, each in kept:
        recording = Recording(each["ppg"].astype(float), float(each["rate_hz"]), "pulse")
        write_recording(study / f"{row['person']}.csv", recording)
    return [row for row, _ in kept]


def write_table(path: Path, targets: Mapping[str, float]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = ((person, f"{person}.csv", f"{value:.1f}") for person, value in targets.items())
        csv.writer(file).writerows([("person", "file", "glucose_mgdl"), *rows])
    return path


def report(title: str, table: Path, page: Path, options: list[str]) -> None:
    glucoedge("evaluate", table, "--method", "across-people", "--out", page, *options)
    (experiment,) = json.loads(page.with_suffix(".json").read_bytes())["experiments"]
    rounds = experiment["rounds"]
    references = np.array([each["reference_mgdl"] for each in rounds])
    guess = np.abs(references - [each["population_mean_mgdl"] for each in rounds]).mean()
    print(f"{title}: {len(rounds)} people; the others' mean is off by {guess:.1f}")
    for learner in LEARNERS:
        estimates = np.array([each["estimates_mgdl"][learner] for each in rounds])
        pearson = stats.pearsonr(references, estimates)
        low, high = pearson.confidence_interval()
        print(
            f"  {learner:16} MAE {np.abs(estimates - references).mean():.1f}, r {pearson.statistic:.2f} "
            f"({low:.2f} to {high:.2f}), {experiment['methods'][learner]['verdict']}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds labels.csv and the recordings")
    parser.add_argument("--out", type=Path, default=Path("build/hb-ppg"), help="where the reports go")
    parser.add_argument("--workers", help="one a core unless given")
    parser.add_argument("--profile", default="compact")
    arguments = parser.parse_args()
    if not (arguments.folder / "labels.csv").is_file():
        parser.error(f"{arguments.folder} has no labels.csv")
    options = ["--profile", arguments.profile, *(["--workers", arguments.workers] if arguments.workers else [])]
    with tempfile.TemporaryDirectory() as name:
        study = Path(name)
        labels = write_recordings(arguments.folder, study)
        for target, unit, column, scale, offset in (
            ("glucose", "mg/dL", "glucose_mmoll", MGDL_PER_MMOL, 0.0),
            ("age", "years", "age_years", 1.0, AGE_OFFSET),
        ):
            values = {row["person"]: scale * float(row[column]) + offset for row in labels if row[column]}
            table = write_table(study / f"{target}.table.csv", values)
            report(f"{target} in {unit}, of {len(values)} listed", table, arguments.out / f"{target}.html", options)


if __name__ == "__main__":
    main()
