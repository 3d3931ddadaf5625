"""`glucoedge people`: enrol, list, correct, merge and erase."""

from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Any

import typer

from edge import languages
from edge.cli.options import DEFAULT_DATA, Data, Json, decimal
from edge.cli.output import errors, report
from edge.cli.site import PersonId, actor, open_station
from edge.errors import InputError
from edge.plurals import counted
from edge.station.terms import FollowUpStatus, Medication
from edge.units import to_mgdl

Language = Annotated[languages.Language | None, typer.Option(help="Of the kiosk; the station's unless given.")]
HbA1c = Annotated[
    float | None, typer.Option("--hba1c", metavar="PERCENT", parser=decimal, help="From a laboratory, for training.")
]
_MEDICATION = "With any, the implicit HbA1c method is not used."


def add(
    person_id: PersonId,
    name: Annotated[str, typer.Option(help="Shown on the kiosk and the card.")] = "",
    medication: Annotated[Medication, typer.Option(help=_MEDICATION)] = "none",
    language: Language = None,
    hba1c: HbA1c = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Enrol a person, and print the code with which they use the kiosk."""
    from edge.register.duplicates import likely_duplicates
    from edge.station.operations import people

    with open_station(data, create=True) as station:
        alike = likely_duplicates(station, name, person_id)
        person, code = people.enrol(station, actor(), person_id, medication, name, language, hba1c)
    for other in alike:
        errors.print(
            f"Warning: {other.id} {other.name} was already enrolled; if that is the same person, see 'people merge'."
        )
    text = f"Enrolled {person.id}, with medication: {person.medication}. Their kiosk code, shown only now, is {code}."
    report(json, asdict(person) | {"code": code, "likely_duplicates": [each.id for each in alike]}, text)


def list_people(
    data: Data = DEFAULT_DATA,
    json: Json = False,
    search: Annotated[str, typer.Option(metavar="TEXT", help="A card's code, or part of an ID or a name.")] = "",
) -> None:
    """Everyone who is enrolled, with their last finger prick."""
    from edge.cli.results import last_value
    from edge.register import enrolment, follow_up
    from edge.station.operations import viewing

    with open_station(data) as station, viewing.many_people(station, actor()):
        everyone = follow_up.listed(station, enrolment.search(station, search))
        for each in everyone:
            last = last_value(each["last_reading"], station.settings.unit)
            line = f"{each['id']:<20} medication: {each['medication']:<8} {last:<36} {each['name']}"
            line += f" ({each['status']})" * (each["status"] != "active")
            report(json, each, line.rstrip())
    if not everyone:
        errors.print("Nobody was found." if search else "Nobody is enrolled.")


def _method_status(title: str, facts: dict[str, Any]) -> str:
    state = f"not usable ({facts['why'].replace('_', ' ')})" if facts["obstacle"] else "valid"
    if facts["days_left"] is not None:
        state += f", {counted(facts['days_left'], 'day')} left"
    if agreements := facts["agreements"]:
        state += f"; agreed with {sum(agreements)} of {counted(len(agreements), 'finger prick')}"
    return f"{title}: {state}"


def show(person_id: PersonId, data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Which method a person can be measured by, and how far they are toward models of their own."""
    from edge.cli.results import alert_lines, last_value
    from edge.measuring.eligibility import eligibility_of
    from edge.measuring.methods.registry import METHODS
    from edge.register import enrolment, follow_up, merging
    from edge.station.operations import viewing
    from edge.study.consent import described

    with open_station(data) as station, viewing.one_person(station, actor(), person_id) as person:
        eligibility, changes = eligibility_of(station, person).as_json(), enrolment.changes(station, person)
        facts, unit = follow_up.chart_facts(station, person), station.settings.unit
        alerts = alert_lines(station, person.id, unit)
        learning, merged = eligibility["learning"], merging.merged_records(station, person)
        course = [
            *(_method_status(method.title, eligibility[name]) for name, method in METHODS.items()),
            f"Rounds for training: {eligibility['training_rounds']} of {eligibility['training_rounds_needed']}",
            f"Learning: {learning['state']}. {learning['message'] or ''}".rstrip(),
        ]
        lines = [
            *alerts,
            f"{person.id} {person.name}".rstrip() + f", medication: {person.medication}",
            *[f"Off the follow-up lists: {person.status}"] * (person.status != "active"),
            *(f"Merged into this record: {each.id} {each.name}".rstrip() for each in merged),
            f"Last: {last_value(facts['last_reading'], unit)}",
            *(f"HbA1c {each['percent']:g}%, of {each['day'] or 'a day not known'}" for each in facts["hba1c"]),
            *(["No estimates: the station is a register alone."] if station.settings.register_only else course),
            *(f"{each['time']}: {each['field']} was {each['old']!r}, by {each['operator']}" for each in changes),
        ]
        if in_study := described(station, person.id):
            facts["consent"] = in_study
            lines.append(f"Consent to the study: {in_study['state']}")
        facts["merged"] = [asdict(each) for each in merged]
        report(json, facts | {"course": eligibility, "changes": changes}, "\n".join(lines))


def edit(
    person_id: PersonId,
    name: str | None = None,
    medication: Annotated[Medication | None, typer.Option(help=_MEDICATION)] = None,
    language: Language = None,
    hba1c: HbA1c = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    since: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="When the medication changed.")
    ] = None,
    target: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", parser=decimal, help="Their target band, in the station's unit."),
    ] = None,
    status: Annotated[
        FollowUpStatus | None, typer.Option(help="All but active are off the follow-up lists. The record stays.")
    ] = None,
) -> None:
    """Correct a person's details. The old values are kept."""
    from edge.station.operations import people

    given = {"name": name, "medication": medication, "language": language, "hba1c_percent": hba1c, "status": status}
    details: dict[str, Any] = {field: value for field, value in given.items() if value is not None}
    if since and not medication:
        raise InputError("usage", "--since dates a change of medication; give --medication too.")
    if not (details or target):
        raise InputError("usage", "Nothing is to be changed; see 'glucoedge people edit --help'.")
    with open_station(data) as station:
        if target:
            low, high = (to_mgdl(end, station.settings.unit) for end in target)
            details |= {"target_low_mgdl": low, "target_high_mgdl": high}
        person = people.correct(station, actor(), person_id, since.date() if since else None, **details)
    report(json, asdict(person), f"Changed {person.id}.")


def merge(
    keep: Annotated[str, typer.Argument(metavar="KEEP", help="The ID that stays.")],
    other: Annotated[str, typer.Argument(metavar="OTHER", help="The same person's other ID.")],
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Join two records of one person. Both cards work, and every alert and hold stays."""
    from edge.cli.results import alert_lines
    from edge.station.operations import people

    with open_station(data) as station:
        person = people.merge(station, actor(), keep, other)
        alerts = alert_lines(station, person.id, station.settings.unit)
    text = f"Merged {other} into {person.id}, with medication: {person.medication}. 'people unmerge' parts them again."
    report(json, asdict(person), "\n".join([text, *alerts]))


def unmerge(
    other: Annotated[str, typer.Argument(metavar="OTHER", help="The ID that was merged into another.")],
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Undo a merge. Each record has again what was entered on it."""
    from edge.station.operations import people

    with open_station(data) as station:
        kept, person = people.unmerge(station, actor(), other)
    text = f"Parted {person.id} from {kept.id}. What was entered for {kept.id} meanwhile stays there; check it."
    report(json, asdict(person), text)


def consent(
    person_id: PersonId,
    participant: Annotated[
        str | None, typer.Option(metavar="CODE", help="The code that names them at every site of the study.")
    ] = None,
    field: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An answer, such as sex=female. May be repeated.")
    ] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="The next packet removes them at the office.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Record that a person takes part in the station's study, or withdraws. Their care stays the same."""
    from edge.register import enrolment
    from edge.station.operations import study
    from edge.study.consent import described

    if withdraw and (participant or field):
        raise InputError("usage", "--withdraw takes no code and no answers; leave those out.")
    if not all("=" in each for each in field or []):
        raise InputError("usage", "Write each --field as NAME=VALUE; 'glucoedge study show' lists the names.")
    with open_station(data) as station:
        person = enrolment.find(station, person_id)
        if withdraw:
            study.withdraw_consent(station, actor(), person_id)
        else:
            answers = dict(each.partition("=")[::2] for each in field or [])
            study.give_consent(station, actor(), person_id, participant, answers)
        facts = described(station, person_id)
    text = f"{person.id} has withdrawn. The next packet tells the office." if withdraw else f"{person.id} takes part."
    report(json, {"id": person.id, "consent": facts}, text)


def code(person_id: PersonId, data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """Give a person a new kiosk code. The old card stops working."""
    from edge.station.operations import people

    with open_station(data) as station:
        new = people.replace_card(station, actor(), person_id)
    report(json, {"id": person_id, "code": new}, f"The new code is {new}.")


def erase(
    person_id: PersonId,
    yes: Annotated[bool, typer.Option("--yes", help="It cannot be undone.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Erase a person with their rounds, finger pricks, results and personal bundles."""
    from edge.backups import backup_erasing
    from edge.cli.results import alert_summary
    from edge.register import alerts, enrolment, merging
    from edge.station.operations import people

    with open_station(data) as station:
        person = enrolment.find(station, person_id)
        still_open = [each for each in alerts.open_alerts(station) if each["person"] == person.id and each["urgent"]]
        going = [f"the open alert for {alert_summary(each, station.settings.unit)}" for each in still_open]
        going += [f"the merged record {each.id}" for each in merging.merged_records(station, person)]
        if not yes:
            with_them = f", and takes {' and '.join(going)}" * bool(going)
            raise InputError("usage", f"Erasing {person.id} cannot be undone{with_them}; add --yes to go ahead.")
        person = people.erase(station, actor(), person_id)
        left = backup_erasing.remaining(station)
    lines = [
        f"Erased {person.id}. Earlier backups outside {data}, exports and uploads still hold their records.",
        *(f"Warning: {each} went with them." for each in going),
        *[f"Backups that this station has put on sticks or elsewhere: {left['elsewhere']}."] * bool(left["elsewhere"]),
        *(f"Warning: {path} could not be rewritten, and may still hold them; delete it." for path in left["copies"]),
    ]
    report(json, {"id": person.id, "erased": True, "remaining": left, "open_alerts": still_open}, "\n".join(lines))


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Enrol people, and see how their calibrations stand.", rich_markup_mode=None)
    group.command()(add)
    group.command("list")(list_people)
    for command in (show, edit, merge, unmerge, consent, code, erase):
        group.command()(command)
    app.add_typer(group, name="people")
