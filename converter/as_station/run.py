"""From a study to the report of what a fresh station would have shown."""

import json
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rich.progress import Progress

from converter.as_station.figures import conclusion, row_json, summarize
from converter.as_station.page import render
from converter.as_station.replay import replay
from converter.study.study import ReadOptions, open_study
from converter.study.table import read_entries
from edge.atomic import replacing
from edge.clock.system_clock import SetClock
from edge.errors import InputError
from edge.measuring.evidence_report import evidence_report
from edge.settings import Settings
from edge.station.station import Station

FORMAT_VERSION = 1


def live_through(path: Path, reading: ReadOptions, bundle: Path | None, page: Path, bars: Progress) -> dict[str, Any]:
    """Write the page with its JSON beside it, and return the latter. `bundle` is installed first, as a candidate."""
    study = open_study(path, reading, lambda entries: bars.track(entries, description="Checking the study"))
    if not study.whole_rounds():
        raise InputError(
            "too_little_data",
            f"No round of {study.table} has the date and two replicates that a station needs; "
            f"{study.next_step('add them')}.",
        )
    page.parent.mkdir(parents=True, exist_ok=True)
    entries, clock = read_entries(study.table, reading.unit, reading.date_order)[0], SetClock()
    notes = [*study.notes, *(f"Left out line {each.line}: {each.unscored}" for each in entries if each.unscored)]
    entries = [each for each in entries if not each.unscored]
    with (
        tempfile.TemporaryDirectory(prefix="glucoedge-study-") as folder,
        Station(folder, Settings(), system_clock=clock) as station,
    ):
        if bundle:
            station.bundle_store.install(bundle)
        rows = list(bars.track(replay(station, clock, entries, reading), len(entries), description="Living through it"))
        evidence = evidence_report(station)
    summary = summarize(rows)
    better = summary["shown"] and summary["mae_mgdl"] < summary["guess_mae_mgdl"]
    report = {
        "format_version": FORMAT_VERSION,
        "glucoedge": version("glucoedge"),
        "verdict": "better" if better and any(each["proven"] for each in evidence) else "not_shown",
        "conclusion": conclusion(summary),
        "demo": study.simulated or any(row.demo for row in rows),
        "study": {"table": str(Path(*study.table.resolve().parts[-2:])), "notes": notes},
        "summary": summary,
        "evidence": evidence,
        "rounds": list(map(row_json, rows)),
    }
    with replacing(page.with_suffix(".json")) as file:
        file.write(json.dumps(report, allow_nan=False, indent=1).encode())
    with replacing(page) as file:
        file.write(render(report).encode(errors="replace"))
    return report
