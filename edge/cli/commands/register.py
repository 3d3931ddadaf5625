"""`glucoedge reading`, `readings`, `alerts`, `hba1c`, `follow-up` and `summary`: the glucose register."""

from datetime import datetime
from typing import Annotated, Any

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json, decimal
from edge.cli.output import errors, report
from edge.cli.site import Lot, Meter, PersonId, UnitChoice, actor, open_station
from edge.errors import InputError
from edge.plurals import counted
from edge.station.terms import Strips

MeterValue = Annotated[str, typer.Argument(metavar="VALUE", help="What the meter read: a number, HI or LO.")]
NotFasting = Annotated[bool, typer.Option("--not-fasting", help="The person had eaten within 8 hours.")]


def reading(
    person_id: PersonId,
    value: MeterValue,
    unit: UnitChoice = None,
    not_fasting: NotFasting = False,
    at: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD[THH:MM]", help="When it was taken, if not now.")] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    meter: Meter = None,
    lot: Lot = None,
) -> None:
    """Store a finger prick that has no round. 'prick' corrects it by its ID."""
    from edge.cli.results import alert_lines, reading_line
    from edge.register import register
    from edge.station.operations import results

    with open_station(data) as station:
        unit, time = unit or station.settings.unit, None if at is None else register.parse_time(at)
        read = register.parse_value(value, unit)
        new = results.add_reading(
            station, actor(), person_id, read, using=Strips(meter, lot), fasting=not not_fasting, time=time
        )
        report(json, new.as_json(), "\n".join([reading_line(new, unit), *alert_lines(station, new.person, unit)]))


def readings(person_id: PersonId, unit: UnitChoice = None, data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """A person's finger pricks, with a round or without, oldest first. A ? marks an uncertain time."""
    from edge.cli.results import reading_line
    from edge.register.register import readings_of
    from edge.station.operations import viewing

    with open_station(data) as station, viewing.one_person(station, actor(), person_id):
        found = readings_of(station, person_id)
        for each in reversed(found):
            report(json, each.as_json(), reading_line(each, unit or station.settings.unit))
    if not found:
        errors.print("This person has no finger pricks yet.")


def hba1c(
    person_id: PersonId,
    percent: Annotated[float | None, typer.Argument(metavar="[PERCENT]", parser=decimal)] = None,
    day: Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    withdraw: Annotated[
        bool, typer.Option("--withdraw", help="Withdraw that day's value; with no day, the one that has none.")
    ] = False,
) -> None:
    """Store a laboratory's HbA1c, of today unless a day is given, or withdraw one."""
    from edge.register.follow_up import chart_facts
    from edge.station.operations import results

    if withdraw == (percent is not None):
        raise InputError("usage", "Give either a value or --withdraw; see 'glucoedge hba1c --help'.")
    with open_station(data) as station:
        if percent is None:
            person = results.withdraw_hba1c(station, actor(), person_id, day.date() if day else None)
        else:
            person = results.add_hba1c(station, actor(), person_id, percent, day.date() if day else None)
        done = "Withdrew that HbA1c" if percent is None else f"Stored HbA1c {percent:g}%"
        report(json, chart_facts(station, person), f"{done} for {person.id}.")


def list_alerts(data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """The open alerts, most urgent first."""
    from edge.cli.results import alert_text
    from edge.register.alerts import open_alerts
    from edge.station.operations import viewing

    with open_station(data) as station, viewing.many_people(station, actor()):
        found = open_alerts(station)
        for each in found:
            report(json, each, alert_text(each, station.settings.unit))
    if not found:
        errors.print("No alert is open.")


def _alerts(context: typer.Context, data: Data = DEFAULT_DATA, json: Json = False) -> None:
    if context.invoked_subcommand is None:
        list_alerts(data, json)


def close(
    alert_id: Annotated[str, typer.Argument(metavar="ALERT", help="Its ID, or the first 8 characters.")],
    action: Annotated[str, typer.Argument(metavar="WHAT_WAS_DONE")],
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Close an alert by recording what was done, or why nothing was needed."""
    from edge.station.operations import results

    with open_station(data) as station:
        closed = results.close_alert(station, actor(), alert_id, action)
    report(json, closed, f"Closed the alert for {closed['person']}.")


def follow_up(data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Who is overdue, and whose last finger prick was out of range. The most urgent come first; with --json, by ID."""
    from edge.cli.results import last_value
    from edge.register.follow_up import listed, to_see
    from edge.station.operations import viewing

    with open_station(data) as station, viewing.many_people(station, actor()):
        found: list[dict[str, Any]] = [
            each | {"why": why}
            for why in ("out_of_range", "overdue")
            for each in listed(station, to_see(station, why, by_urgency=not json))
        ]
        for each in found:
            why, last = each["why"].replace("_", " "), last_value(each["last_reading"], station.settings.unit)
            report(json, each, f"{why:<13} {each['id']:<20} {last:<40} {each['name']}".rstrip())
    if not found:
        errors.print("Nobody is overdue or out of range.")


def summary(
    month: Annotated[str | None, typer.Argument(metavar="[YYYY-MM]", help="This month unless given.")] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """The site's counts for a month."""
    from edge.register import follow_up

    with open_station(data) as station:
        facts = follow_up.summary(station, month)
    grades = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in facts["grades"].items())
    text = (
        "{month}: {seen} seen, {in_target} of them last in their target band; {enrolled} newly enrolled.\n"
        "Finger pricks: {readings} ({by_grade}).\nAlerts: {alerts_raised} raised, {alerts_open} still open.\n"
        "Rounds: {rounds}, {estimates} with an estimate."
    )
    programme = (
        "On the register: {registered}, of whom {new} are new since {since}, {lost} are lost to follow-up, and "
        "{not_followed} have died, moved or left.\nUnder care: {under_care}. Since {since}: {controlled} controlled, "
        "{middle_band} in the middle band, {worst_band} in the worst, {not_measured} seen with no measure, and "
        "{missed_visit} not seen."
    ).format(**facts["programme"])
    text = text.format(**facts, by_grade=grades, seen=counted(facts["people_seen"], "person"))
    report(json, facts, f"{text}\n{programme}")


def register(app: typer.Typer) -> None:
    for command in (reading, readings, hba1c, follow_up, summary):
        app.command()(command)
    group = typer.Typer(help="Low and very high finger pricks, until someone has acted.", rich_markup_mode=None)
    group.callback(invoke_without_command=True)(_alerts)
    group.command("list")(list_alerts)
    group.command()(close)
    app.add_typer(group, name="alerts")
