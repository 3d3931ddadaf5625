"""`glucoedge evidence`: the site's answer, and how far each candidate is from being shown."""

from contextlib import nullcontext
from typing import Annotated, Any

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import console, report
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
    if record["checks"]:
        low, high = (round(100 * end) for end in record["gain"])
        lines.append(f"Answer: {record['answer'].replace('_', ' ')}. Its gain over guessing is {low}% to {high}%.")
    if record["error_percent"] is not None:
        lines.append(
            f"Lately it was off by {record['error_percent']:.0f}% on average, "
            f"and the best guess by {record['guess_error_percent']:.0f}%."
        )
    if own := record.get("person"):
        state = f"not shown ({own['why'].replace('_', ' ')})" if own["obstacle"] else "it can be shown"
        lines.append(f"For {own['id']}: {state}. Their finger pricks checked: {own['checks']}.")
    return [*lines, record["advice"]]


def _overall(answer: dict[str, Any]) -> str:
    useful, not_useful = answer["useful_above"], answer["not_useful_below"]
    margins = f"A gain is useful once proven above {useful:.0%}, and not useful once proven below {not_useful:.0%}."
    how = ["To stop, put 'register_only: true' in the settings."] * answer["may_stop"]
    return "\n".join([answer["summary"], answer["advice"], *how, margins, answer["caution"], ""])


def evidence(
    person_id: Annotated[str | None, typer.Option("--person", metavar="ID", help="Also for this person.")] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Say whether the pulse is of use at this site, what to do, and what is proven of each model."""
    from edge.measuring.evidence_report import evidence_report
    from edge.station.operations import viewing
    from edge.station.site_answer import site_answer

    with (
        open_station(data) as station,
        nullcontext() if person_id is None else viewing.one_person(station, actor(), person_id) as person,
    ):
        records = evidence_report(station, person=person)
        if not json:
            console.print(_overall(site_answer(records, station.settings.register_only)))
        for record in records:
            report(json, record, "\n  ".join(filter(None, _lines(record))))


def register(app: typer.Typer) -> None:
    app.command()(evidence)
