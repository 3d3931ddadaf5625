"""Gathers an evaluation's figures, and writes them as JSON and as a page."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from converter.evaluation.summary import Figures
from converter.report.page import render
from converter.study.study import Study
from edge.atomic import replacing

FORMAT_VERSION = 1


def gather(
    study: Study, experiments: Sequence[Figures], not_run: Sequence[str], demo: bool, **settings: object
) -> Figures:
    return {
        "format_version": FORMAT_VERSION,
        "glucoedge": version("glucoedge"),
        "verdict": "better" if all(each["verdict"] == "better" for each in experiments) else "not_shown",
        "demo": demo,
        "settings": settings,
        "study": {
            "table": _short(study.table),
            "sites": {site: _short(table) for site, table in study.sites.items()},
            "people": len(study.people),
            "rounds": sum(map(len, study.people.values())),
            "notes": study.notes,
            "left_out": list(map(str, study.left_out)),
        },
        "not_run": list(not_run),
        "experiments": list(experiments),
    }


def _short(table: Path) -> str:
    return str(Path(*table.resolve().parts[-2:]))


def write_report(page: Path, report: Figures) -> None:
    with replacing(page.with_suffix(".json")) as file:
        file.write(json.dumps(report, allow_nan=False, indent=1).encode())
    with replacing(page) as file:
        file.write(render(report).encode(errors="replace"))
