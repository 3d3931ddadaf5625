"""Real recordings with real finger pricks, people held out. The set is too small and short to validate anything.

Kermani and Esmaeili, Mendeley Data, doi:10.17632/37pm7jk7jn: one 10 s recording a row, listed in `labels.csv` with the
columns person, file and glucose_mgdl.
"""

import argparse
from pathlib import Path

from benchmarks.accuracy import describe
from benchmarks.command import glucoedge


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds labels.csv and the recordings")
    parser.add_argument("--out", type=Path, default=Path("build/mazandaran"), help="where the report goes")
    parser.add_argument("--workers", default="2")
    arguments = parser.parse_args()
    options = ("--rate", 2175, "--polarity", "pulse", "--workers", arguments.workers, "--out", arguments.out)
    (report,) = glucoedge("evaluate", arguments.folder / "labels.csv", *options)
    print(*report["not_run"], sep="\n")
    for experiment in report["experiments"]:
        print(experiment["conclusion"], *(describe(*each) for each in experiment["methods"].items()), sep="\n")


if __name__ == "__main__":
    main()
