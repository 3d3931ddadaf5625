import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from converter.as_station.replay import StudyClock, replay
from converter.study.study import ReadOptions
from converter.study.table import read_entries
from edge.recordings.study import write_study
from edge.settings import Settings
from edge.station.station import Station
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
    write_study(study := tmp_path / "study", COHORT.study(range(1, 9), 14))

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
    (proven,) = (each for each in report["evidence"] if each["proven"])
    assert (report["answer"], report["gain"]) == ("useful", proven["gain"])
    assert json.loads(Path(report["figures"]).read_text())["rounds"] == rows
    page = Path(report["report"]).read_text()
    assert (page.count("<circle"), "Simulation" in page) == (len(shown), True)


def test_options_that_a_station_has_not_are_refused(cli, tmp_path):
    outcome = cli("evaluate", tmp_path, "--as-station", "--profile", "paper", "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, "usage")


def test_sites_live_apart_and_give_one_answer(cli, tmp_path):
    write_study(north := tmp_path / "north", COHORT.study(range(1, 5), 5))
    write_study(south := tmp_path / "south", COHORT.study(range(5, 9), 5))
    alone, both = (
        cli("evaluate", *studies, "--as-station", "--out", tmp_path, "--json").records[-1]
        for studies in ([north], [south, north])
    )
    assert [site["site"] for site in both["sites"]] == ["north", "south"]
    assert both["sites"][0] == alone["sites"][0]
    assert (both["answer"], len(both["rounds"]), both["summary"]["people"]) == ("open", 40, 8)
    checks = [sum(each["checks"] for each in part["candidates"]) for part in (both, *both["sites"])]
    assert checks[0] == checks[1] + checks[2] > checks[1] > 0
    assert "Site south" in Path(both["report"]).read_text()


def test_a_study_cannot_count_twice(cli, tmp_path):
    write_study(study := tmp_path / "study", COHORT.study([1], 2))
    for again, code in ((study, "usage"), (shutil.copytree(study, tmp_path / "copy"), "sites_overlap")):
        outcome = cli("evaluate", study, again, "--as-station", "--out", tmp_path, "--json")
        assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, code)


def test_rounds_are_measured_at_their_hour(tmp_path):
    write_study(study := tmp_path / "study", replace(COHORT, same_days=True).study(range(1, 4), 1))

    def add_times(rows):
        for row, time in zip(rows, (" 2:30 PM", "", "T06:15:00"), strict=True):
            row["date"] += time

    rewrite(study, add_times)
    entries, clock = read_entries(study / "study.csv", None, None)[0], StudyClock()
    with Station(tmp_path / "station", Settings(), system_clock=clock) as station:
        seen = [(row.person, f"{clock.now():%H:%M}") for row in replay(station, clock, entries, ReadOptions())]
    assert seen == [("sim-003", "06:15"), ("sim-002", "08:00"), ("sim-001", "14:30")]
