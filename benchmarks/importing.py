"""Times `glucoedge import` on 500 people with 100,000 readings, as CSV and as .xlsx."""

import csv
import random
import resource
import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl

from benchmarks.command import glucoedge

PEOPLE, VISITS = 500, 200


def _write(folder: Path) -> list[Path]:
    draw, first = random.Random(0), date.today() - timedelta(7 * VISITS)
    rows: list[list[object]] = [["ID", "Name", "Date", "Glucose (mg/dL)", "Fasting", "Medication"]]
    rows += [
        [f"P{person}", f"Person {person}", first + timedelta(7 * visit), draw.randint(60, 280), "yes", "Metformin"]
        for visit in range(VISITS)
        for person in range(PEOPLE)
    ]
    with (folder / "log.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(folder / "log.xlsx")
    return [folder / "log.csv", folder / "log.xlsx"]


def main() -> None:
    with TemporaryDirectory() as name:
        text, workbook = _write(Path(name))
        steps: dict[str, list[object]] = {
            "CSV, preview": [text],
            "CSV, stored": [text, "--yes"],
            "CSV, a second time": [text, "--yes"],
            ".xlsx, a second time": [workbook, "--yes"],
        }
        for step, arguments in steps.items():
            start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
            (outcome,) = glucoedge("import", *arguments, "--data", Path(name, "site"))
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            print(
                f"{step}: {outcome['readings']['new']:,} new in {time.perf_counter() - start:.1f} s, "
                f"{after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime:.1f} s of CPU, "
                f"peak so far {after.ru_maxrss / 1024:.0f} MiB"
            )


if __name__ == "__main__":
    main()
