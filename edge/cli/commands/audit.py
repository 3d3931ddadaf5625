"""`glucoedge audit`: who did what on a station."""

from datetime import datetime
from typing import Annotated, Any

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import errors, report
from edge.cli.site import actor, open_station
from edge.station.terms import AuditKind


def _line(event: dict[str, Any]) -> str:
    who = event["operator"] or ("the station" if event["place"] == "station" else "someone")
    where = "" if event["place"] in ("command", "station") else f" at {event['place']}"
    what = [
        event["action"].replace("_", " "),
        "FAILED" * event["failed"],
        event["person"] or "(a person who is erased, or not in these records)" * event["person_gone"],
        event["detail"] and f"({event['detail']})",
    ]
    time = event["time"][:19].replace("T", " ") + (" " if event["time_certain"] else "?")
    return f"{time} {who}{where}: {' '.join(filter(None, what))}"


def audit(
    kind: Annotated[AuditKind | None, typer.Option(help="Only events of this kind.")] = None,
    person: Annotated[str | None, typer.Option(metavar="ID", help="Only about this person.")] = None,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Only by this operator.")] = None,
    since: Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")] = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, help="Only the newest this many.")] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Sign-ins, views, changes, exports, erasures, installs, backups and restores, oldest first.

    A ? marks an uncertain time.
    """
    from edge.access.audit import trail
    from edge.station.operations import viewing

    with open_station(data) as station, viewing.the_trail(station, actor(), person):
        first_day = since.date() if since else None
        events = trail(station, limit or -1, kind=kind, person_id=person, operator=operator, since=first_day)
        for each in reversed(events):
            report(json, each, _line(each))
    if not events:
        errors.print("The audit trail has no such event.")


def register(app: typer.Typer) -> None:
    app.command()(audit)
