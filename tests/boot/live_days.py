"""Runs in the guest: gives a person a round and a finger prick on each of the next days, from a simulated study.

It is one process, since starting a command takes long under emulation.
"""

import csv
import sys
from datetime import date, timedelta
from pathlib import Path

from edge.cli.main import run

person, study = sys.argv[1], Path(sys.argv[2])
with (study / "study.csv").open(encoding="utf-8-sig") as table:
    for number, row in enumerate(csv.DictReader(table), 1):
        assert run(["clock", "confirm", str(date.today() + timedelta(number)), "--time", "08:00"]) == 0
        files = [str(study / row[column]) for column in ("file_1", "file_2")]
        prick = ["--reference", row["glucose_1_mgdl"], "--unit", "mg/dL"]
        assert run(["calibrate", person, "--files", *files, *prick]) in (0, 3)
