"""`glucoedge evidence`: how far each candidate is from being shown."""

from contextlib import nullcontext
from typing import Annotated, Any

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import report
from edge.cli.site import actor, open_station


def _lines(record: dict[str, Any]) -> list[str]:
    on_pages = f". The pages call it {record['page_name'].lower()}" * (record["page_name"] != record["title"])
    lines = [
        f"{record['title']} ({record['candidate']}), from {record['source']}{on_pages}"
        + " [SIMULATED]" * record["simulated"],
        record["summary"],
    ]
    if record["scores"]:
        evidence, needed = record["evidence"], record["evidence_needed"]
        amount = "over 1,000,000" if evidence > 1e6 else f"{evidence:,.{0 if evidence >= 10 else 2}f}"
        lines.append(f"Evidence {amount}, and {needed:g} is needed. Finger pricks checked: {record['scores']}.")
    if record["error_percent"] is not None:
        lines.append(
            f"Lately it was off by {record['error_percent']:.0f}% on average, "
            f"and the best guess by {record['guess_error_percent']:.0f}%."
        )
    if own := record.get("person"):
        state = f"not shown ({own['why'].replace('_', ' ')})" if own["obstacle"] else "it can be shown"
        lines.append(f"For {own['id']}: {state}. Their finger pricks checked: {own['checks']}.")
    return [*lines, record["advice"]]


def evidence(
    person_id: Annotated[str | None, typer.Option("--person", metavar="ID", help="Also for this person.")] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Say what the station's finger pricks have proven of each model, and what would help."""
    from edge.measuring.evidence_report import evidence_report
    from edge.station.operations import viewing

    with (
        open_station(data) as station,
        nullcontext() if person_id is None else viewing.one_person(station, actor(), person_id) as person,
    ):
        for record in evidence_report(station, person=person):
            report(json, record, "\n  ".join(filter(None, _lines(record))))


def register(app: typer.Typer) -> None:
    app.command()(evidence)
