import csv
import json
from pathlib import Path

import pytest

from edge.recordings.study import write_study
from tests.villages import COHORT


def rewrite(study, change):
    with (study / "study.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    change(rows)
    with (study / "study.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return rows


def test_every_round_gets_a_row_in_date_order_and_numbers_come_late(cli, tmp_path):
    write_study(study := tmp_path / "study", COHORT.study(range(1, 9), 9))

    def spoil(rows):
        for row in rows:
            row |= {
                "person": row["person"].replace("sim-001", "<b>" + "x" * 80),
                "date": row["date"].replace("2025", "2011"),
            }
        rows[10]["fasting"] = "no"

    table = rewrite(study, spoil)
    outcome = cli("evaluate", study, "--as-station", "--out", tmp_path / "report.html", "--json")
    report = outcome.records[-1]
    rows = report["rounds"]
    assert [(row["date"], row["person"]) for row in rows] == [
        (row["date"], row["person"]) for row in sorted(table, key=lambda row: row["date"])
    ]
    assert [row["reason"] for row in rows].count("not_fasting") == 1
    for row in rows:
        assert {row[key] is None for key in ("glucose_mgdl", "range_mgdl", "method")} == {row["reason"] is not None}
    shown = [row for row in rows if row["glucose_mgdl"]]
    assert min(row["visit"] for row in shown) > 3
    errors = [abs(row["glucose_mgdl"] - row["reference_mgdl"]) for row in shown]
    assert report["summary"]["mae_mgdl"] == pytest.approx(sum(errors) / len(errors), abs=0.1)
    assert (outcome.status, report["verdict"], report["demo"]) == (0, "better", True)
    assert json.loads(Path(report["figures"]).read_text())["rounds"] == rows
    page = Path(report["report"]).read_text()
    assert (page.count("<circle"), "Simulation" in page) == (len(shown), True)


def test_options_that_a_station_has_not_are_refused(cli, tmp_path):
    outcome = cli("evaluate", tmp_path, "--as-station", "--profile", "paper", "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, "usage")
