"""`glucoedge status`, `clock` and `operators`: looking after a station."""

import getpass
import sys
from datetime import datetime
from typing import Annotated, Any

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import errors, report
from edge.cli.site import actor, open_station
from edge.errors import FaultError, InputError
from edge.plurals import counted

Name = Annotated[str, typer.Argument(metavar="NAME")]


def _backup_line(backups: dict[str, Any]) -> str:
    last, elsewhere = ((backups[name] or "none")[:16].replace("T", " ") for name in ("last", "last_elsewhere"))
    return f"Last backup: {last}. Last one outside the station: {elsewhere}. {backups['problem'] or ''}".rstrip()


def status(
    check: Annotated[bool, typer.Option("--check", help="Also read the database and the models for damage.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """The station's records, clock, disk and uploads, with anything that needs attention."""
    from edge.backups.damage import damaged_files
    from edge.disk import finish_erasing
    from edge.station.upkeep import health

    with open_station(data) as station:
        if check and (problems := station.database.problems()):
            raise FaultError("store_damaged", f"The database is damaged ({problems[0]}); restore a backup.")
        if check and (damaged := damaged_files(station, thorough=True)):
            raise FaultError("store_damaged", f"In {data}, {', '.join(damaged)} is damaged; restore a backup.")
        finish_erasing(station)
        facts = health(station)
    lines = [
        f"People: {facts['people']}. Rounds: {facts['rounds']}. Free in {data}: {facts['free_bytes'] // 10**6} MB.",
        f"The time is {facts['time']}, which is {'certain' if facts['time_certain'] else 'uncertain'}.",
        _backup_line(facts["backups"]),
        *["The database passes its integrity check."] * check,
    ]
    if waiting := {kind: count for kind, count in facts["alerts"].items() if count}:
        kinds = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in waiting.items())
        lines.insert(0, f"ALERTS are open ({kinds}); see 'glucoedge alerts'.")
    if uploads := facts["uploads"]:
        lines.append(f"Uploads: {uploads['waiting']} waiting, {uploads['refused']} refused. {uploads['problem'] or ''}")
        lines += ["  {round:.8} ({kind} of {person} {name}): {problem}".format(**each) for each in uploads["refusals"]]
    lines += [f"Warning: {words}" for words in facts["warnings"].values()]
    if any(code.startswith("clock_") for code in facts["warnings"]):
        lines.append("To confirm the date: glucoedge clock confirm YYYY-MM-DD --time HH:MM")
    lines += ["To read it here: glucoedge review"] * ("restore_review" in facts["warnings"])
    report(json, facts, "\n".join(lines))


def retention(
    days: Annotated[int, typer.Argument(min=120, max=36500, help="A value for retention_days in the settings.")],
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Count the rounds and finger pricks that a retention limit would delete. Nothing is changed."""
    from edge.station.upkeep import past_retention

    with open_station(data) as station:
        facts = past_retention(station, days)
    records = f"{counted(facts['rounds'], 'round')} and {counted(facts['readings'], 'finger prick')}"
    report(json, facts, f"Keeping {days} days would delete for good the {records} from before {facts['before']}.")


def confirm(
    day: Annotated[datetime, typer.Argument(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Today, by a calendar.")],
    at: Annotated[
        datetime | None, typer.Option("--time", formats=["%H:%M"], metavar="HH:MM", help="The time, by a watch.")
    ] = None,
    sure: Annotated[bool, typer.Option("--sure", help="Accept a date far from the newest record.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Vouch for today's date, which a station with no time source needs after every boot."""
    from edge.station.operations.site import confirm_date

    with open_station(data) as station:
        now = confirm_date(station, actor(), day.date(), at.time() if at else None, sure)
    text = f"The station takes it to be {now.time:%Y-%m-%d %H:%M}, until the next boot."
    if not now.time_certain:
        text += " The hour is a guess, so records are marked as uncertain in time; confirm again with --time HH:MM."
    report(json, {"time": now.time.isoformat(), "time_certain": now.time_certain, "date_certain": now.certain}, text)


def _secret(what: str) -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline(1000).rstrip("\r\n")
    secret = getpass.getpass(f"New {what}: ")
    if getpass.getpass("Once more: ") != secret:
        raise InputError("bad_password", f"The two {what}s differ; try again.")
    return secret


def add(
    name: Name,
    administrator: Annotated[bool, typer.Option(help="May manage operators, settings and backups.")] = True,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Add an operator, or give one a new password. It is asked for, or read from standard input."""
    from edge.station.operations import accounts

    with open_station(data, create=True) as station:
        password = _secret("password")
        account, _ = accounts.save(station, actor(), name, exists=None, administrator=administrator, password=password)
    report(json, {"operator": account.name}, f"{account.spelling or account.name} can sign in to the operator's pages.")


def card(
    name: Name,
    keep_card: Annotated[bool, typer.Option("--keep-card", help="Only set and unblock the PIN.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Give an operator a new card and PIN for the station's own screen. The PIN is asked for, like a password."""
    from edge.station.operations import accounts

    with open_station(data) as station:
        account, code = accounts.save(station, actor(), name, exists=True, pin=_secret("PIN"), new_card=not keep_card)
    text = f"The card's code, shown only now, is {code}." if code else "The card stays the same."
    report(json, {"operator": account.name, "code": code}, f"The PIN is set. {text}")


def remove(name: Name, data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Remove an operator, and end their sessions."""
    from edge.station.operations import accounts

    with open_station(data) as station:
        accounts.remove(station, actor(), name)
    report(json, {"operator": name, "removed": True}, f"Removed {name}.")


def list_operators(data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Everyone who can sign in."""
    from edge.access.operator_cards import is_blocked
    from edge.access.operators import accounts

    with open_station(data) as station:
        everyone = accounts(station)
    for each in everyone:
        facts = {
            "administrator": bool(each.administrator),
            "has_card": bool(each.card_hash),
            "blocked": is_blocked(each),
        }
        report(json, {"operator": each.name, "spelling": each.spelling or each.name, **facts}, each.name)
    if not everyone:
        errors.print("There is no operator yet; add one with 'glucoedge operators add NAME'.")


def register(app: typer.Typer) -> None:
    app.command()(status)
    app.command()(retention)
    clock = typer.Typer(help="Confirm the date on a station with no time source.", rich_markup_mode=None)
    clock.command()(confirm)
    app.add_typer(clock, name="clock")
    operators = typer.Typer(help="Who may sign in to the operator's pages.", rich_markup_mode=None)
    operators.command()(add)
    operators.command()(card)
    operators.command("list")(list_operators)
    operators.command()(remove)
    app.add_typer(operators, name="operators")
