"""From the studies of one or more sites to the report of what fresh stations would have shown."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rich.progress import Progress

from converter.as_station.answers import Scored, answer_of, stored_scores
from converter.as_station.figures import conclusion, row_json, summarize
from converter.as_station.page import render
from converter.as_station.replay import ReplayedRound, StudyClock, replay
from converter.study.sites import name_sites, pooled_id, refuse_overlap
from converter.study.study import ReadOptions, Study, open_study
from converter.study.table import read_study
from edge.atomic import replacing
from edge.errors import InputError
from edge.measuring.evidence_report import evidence_report
from edge.settings import Settings
from edge.station.station import Station

FORMAT_VERSION = 1


@dataclass(frozen=True)
class _Site:
    """What one site's station came to."""

    rows: list[ReplayedRound]
    scored: dict[str, Scored]
    simulated: bool
    report: dict[str, Any]


def live_through(
    path: Path, reading: ReadOptions, bundle: Path | None, page: Path, bars: Progress, others: Sequence[Path] = ()
) -> dict[str, Any]:
    """Write the page with its JSON beside it, and return the latter.

    `others` are more sites' studies. Each site gets a station, on which `bundle` is installed first, as a candidate.
    """
    tracked = partial(bars.track, description="Checking the study")
    studies = {name: open_study(table, reading, tracked) for name, table in name_sites([path, *others]).items()}
    refuse_overlap(studies)
    for study in studies.values():
        if not study.whole_rounds():
            raise InputError(
                "too_little_data",
                f"No round of {study.table} has the date and two replicates that a station needs; "
                f"{study.next_step('add them')}.",
            )
    page.parent.mkdir(parents=True, exist_ok=True)
    sites = {name: _live(study, bundle, bars) for name, study in studies.items()}
    first = next(iter(sites.values()))
    report = {
        "format_version": FORMAT_VERSION,
        "glucoedge": version("glucoedge"),
        **(_together(sites) if others else first.report | {"rounds": list(map(row_json, first.rows))}),
        "sites": [{"site": name} | site.report for name, site in sites.items()],
    }
    with replacing(page.with_suffix(".json")) as file:
        file.write(json.dumps(report, allow_nan=False, indent=1).encode())
    with replacing(page) as file:
        file.write(render(report).encode(errors="replace"))
    return report


def _live(study: Study, bundle: Path | None, bars: Progress) -> _Site:
    reading = study.reading
    entries, clock = read_study(study.table, reading.unit, reading.date_order, reading.roles).entries, StudyClock()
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
        scored = stored_scores(station, evidence)
    summary = summarize(rows)
    better = summary["shown"] and summary["mae_mgdl"] < summary["guess_mae_mgdl"]
    report = answer_of([scored]) | {
        "verdict": "better" if better and any(each["proven"] for each in evidence) else "not_shown",
        "conclusion": conclusion(summary),
        "demo": study.simulated or any(row.demo for row in rows),
        "study": {"table": str(Path(*study.table.resolve().parts[-2:])), "notes": notes},
        "summary": summary,
        "evidence": evidence,
    }
    return _Site(rows, scored, any(each["simulated"] for each in evidence), report)


def _together(sites: dict[str, _Site]) -> dict[str, Any]:
    """Several sites under the keys of one. Simulated scores prove nothing for real fingers, so the two never mix."""
    pooled = {name: site for name, site in sites.items() if not site.simulated} or sites
    answer = answer_of([site.scored for site in pooled.values()])
    notes = [f"{name}: {note}" for name, site in sites.items() for note in site.report["study"]["notes"]]
    notes += [f"{name} is simulated, so the pooled answer leaves it out." for name in sites if name not in pooled]
    rows = [(name, replace(row, person=pooled_id(name, row.person))) for name in sites for row in sites[name].rows]
    rows.sort(key=lambda each: each[1].date or date.max)
    return answer | {
        "verdict": "better" if answer["answer"] == "useful" else "not_shown",
        "conclusion": " ".join(f"{name}: {site.report['conclusion']}" for name, site in sites.items()),
        "demo": any(site.report["demo"] for site in sites.values()),
        "study": {"table": next(iter(sites.values())).report["study"]["table"], "notes": notes},
        "summary": summarize([row for _, row in rows]),
        "evidence": [{"site": name} | each for name, site in sites.items() for each in site.report["evidence"]],
        "rounds": [{"site": name} | row_json(row) for name, row in rows],
    }
