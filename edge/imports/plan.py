"""What importing a logbook would add to the station. The preview shows this, and storing carries it out."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, time, timedelta

from edge.grades import ALERTING
from edge.imports.identity import same_name, wholly_different
from edge.imports.logbook import Choices, ImportFinding, Listed, Logbook, LogbookReading
from edge.imports.matching import sort_out
from edge.plurals import counted
from edge.records import Records
from edge.register.duplicates import likely_duplicates
from edge.spelling import folded
from edge.store import imports, people, readings
from edge.store.database import Connection
from edge.store.people import Medication, Person
from edge.tables.cells import shown
from edge.tables.headers import words

_PRECEDENCE = ("none", "oral", None, "insulin")
"""Of two medications for one day, the later in this list counts."""
_CARRIED_DAYS = 60
_RECENT_DAYS = 2
_MOST_COMPARISONS = 300_000


@dataclass
class Addition:
    listed: Listed
    enrolled: Person | None
    medications: list[tuple[date | None, Medication]]
    """Of a new person: each with the day on which it began, oldest first."""
    readings: list[LogbookReading]
    hba1c: list[tuple[date | None, float]]


@dataclass
class ImportPlan:
    book: Logbook
    additions: list[Addition] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """Readings that are `known` to the station, `changed` since an earlier import, or `too_old` to keep."""


def _stated(listed: Listed) -> list[tuple[date | None, Medication | None]]:
    """One for each day, oldest first. An undated one is the present one."""
    ranked = sorted(listed.medications, key=lambda each: (each[0] or date.max, _PRECEDENCE.index(each[1])))
    return list(dict(ranked).items())


def _eligibility(listed: Listed, given: Medication) -> list[tuple[date | None, Medication]]:
    """Each change. `given` stands in where the latest is missing or was not understood."""
    *earlier, (last_day, last) = _stated(listed) or [(None, None)]
    known = [*((day, kind) for day, kind in earlier if kind), (last_day, last or given)]
    return [each for index, each in enumerate(known) if not index or each[1] != known[index - 1][1]]


def _latest(listed: Listed) -> Medication | None:
    return _stated(listed)[-1][1] if listed.medications else None


def _hba1c(listed: Listed) -> list[tuple[date | None, float]]:
    """Logbooks carry the last result down from row to row, and it counts on its first day only."""
    dated = sorted({day: percent for day, percent in listed.hba1c if day}.items())
    results: list[tuple[date | None, float]] = [
        (day, percent)
        for index, (day, percent) in enumerate(dated)
        if not index or percent != dated[index - 1][1] or (day - dated[index - 1][0]).days > _CARRIED_DAYS
    ]
    undated = [each for each in listed.hba1c if not each[0] and each[1] not in dict(dated).values()]
    return undated[-1:] + results


def _for_enrolled(connection: Connection, plan: ImportPlan, listed: Listed, person: Person) -> Addition:
    def warn(what: str, theirs: str, ours: str) -> None:
        message = f"{person.id} is enrolled with the {what} {ours}, which stays; the file has {theirs}."
        plan.book.warnings.append(ImportFinding(listed.place, message))

    if not same_name(listed.name, person.name):
        warn("name", f"{shown(listed.name)}: check that this is the same person", shown(person.name))
    if (latest := _latest(listed)) and latest != person.medication:
        warn("medication", shown(latest), shown(person.medication))
    if listed.status not in ("active", person.status):
        warn("status", shown(listed.status), shown(person.status))
    own = [each for each in readings.newest(connection, person.id) if not imports.was_undone(connection, each)]
    new, changed = sort_out(listed.readings, [*own, *readings.moved_from(connection, person.id, own)])
    plan.left_out.update(known=len(listed.readings) - len(new) - len(changed), changed=len(changed))
    for each in changed:
        message = f"An earlier import gave {person.id} another value for {each.day}, which stays"
        plan.book.warnings.append(ImportFinding(each.place, f"{message}; correct it or add this one on their page."))
    kept = {each["day"]: each["percent"] for each in readings.hba1c(connection, person.id)}
    replaced = {each["old"] for each in people.changes(connection, person) if each["field"] == "hba1c_percent"}
    removed = replaced - set(kept.values())
    hba1c = [(day, value) for day, value in _hba1c(listed) if day and str(day) not in kept and value not in removed]
    if hba1c and list(kept) == [None]:  # Nothing tells whether the station's own value is the later one.
        warn("HbA1c", f"{hba1c[-1][1]:g}%", f"{kept[None]:g}%")
        hba1c = []
    return Addition(listed, person, [], new, [*hba1c])


def _settle_medication(plan: ImportPlan, given: Medication | None) -> None:
    new = [each for each in plan.additions if not each.enrolled]
    unsaid = [each for each in new if not _latest(each.listed)]
    for each in new:
        if stand_in := given or _latest(each.listed):
            each.medications = _eligibility(each.listed, stand_in)
    if not unsaid:
        return
    some = ", ".join(each.listed.id for each in unsaid[:5]) + (", ..." if unsaid[5:] else "")
    who = f"The file gives no known medication for {len(unsaid):,} of the new people ({some})"
    if given is None:
        plan.book.ask("medication", who, "fill it in, or give --medication none, oral or insulin")
        return
    plan.book.notes.append(f"{who}: taken as {given}, as you chose.")


def _warn_of_duplicates(station: Records, plan: ImportPlan, enrolled: list[Person]) -> None:
    def key(name: str) -> str:
        return " ".join(sorted(words(name).split()))

    first = {key(each.name): (each.id, each.name) for each in enrolled}
    new = [each.listed for each in plan.additions if not each.enrolled]
    closely = _MOST_COMPARISONS // len(enrolled) if enrolled else 0
    if enrolled and len(new) > closely:
        plan.book.notes.append(f"After the first {closely:,} new people, only equal names were sought as duplicates.")
    for index, listed in enumerate(new):
        alike = likely_duplicates(station, listed.name or listed.id, listed.id) if index < closely else []
        own = (listed.id, listed.name)
        other = (alike[0].id, alike[0].name) if alike else first.setdefault(key(listed.name), own) if own[1] else own
        if other != own:
            message = f"{' '.join(own).strip()} may be the same person as {' '.join(other).strip()}"
            plan.book.warnings.append(
                ImportFinding(listed.place, f"{message}; if so, use the ID {other[0]} in the file.")
            )


def _mind_age(station: Records, plan: ImportPlan, today: date) -> None:
    days = station.settings.retention_days
    oldest, recent = today - timedelta(days) if days else date.min, today - timedelta(_RECENT_DAYS)
    for addition in plan.additions:
        kept = [each for each in addition.readings if each.day >= oldest]
        plan.left_out["too_old"] += len(addition.readings) - len(kept)
        addition.readings = sorted(kept, key=lambda each: (each.day, each.at or time()))
        for each in kept:
            if each.day >= recent and (grade := station.settings.levels.grade(each.value)) in ALERTING:
                message = f"{addition.listed.id} was {str(grade).replace('_', ' ')} on {each.day}"
                plan.book.warnings.insert(0, ImportFinding(each.place, f"{message}, and an import raises no alert."))
    if too_old := plan.left_out["too_old"]:
        plan.book.notes.append(f"The station keeps {days} days, which leaves out {counted(too_old, 'reading')}.")


def _merged_name(connection: Connection, listed: Listed) -> bool:
    """Whether the file has the name of the ID's own record, which was merged into one with another name."""
    return not wholly_different(listed.name, people.record_by_id(connection, listed.id).name)


def make_plan(station: Records, connection: Connection, book: Logbook, choices: Choices) -> ImportPlan:
    """The questions, warnings and notes that the station gives rise to are added to `book`."""
    plan, enrolled = ImportPlan(book), people.search(connection)
    of_rows, book.warnings = book.warnings, []  # They come last, since a report lists only so many.
    by_id = {folded(each.id): each for each in enrolled}
    merged = (each for each in people.every_record(connection) if folded(each.id) not in by_id)
    by_id |= {folded(each.id): people.get(connection, each.id) for each in merged}
    for key, listed in book.people.items():
        if key in by_id and wholly_different(listed.name, by_id[key].name) and not _merged_name(connection, listed):
            said = f"{listed.id} is enrolled with the name {shown(by_id[key].name)}, but is {shown(listed.name)} here"
            book.problems.append(ImportFinding(listed.place, f"{said}, which affects all of their rows; correct one."))
        elif key in by_id:
            plan.additions.append(_for_enrolled(connection, plan, listed, by_id[key]))
        else:
            plan.additions.append(Addition(listed, None, [], listed.readings, _hba1c(listed)))
    found = any(each.listed.readings or each.listed.hba1c for each in plan.additions)
    if choices.skip_problems and not book.questions and not (found if book.has_readings else plan.additions):
        book.ask("readings", "None of the table's readings can be read", "correct the rows, or the columns' roles")
    _settle_medication(plan, choices.medication)
    _warn_of_duplicates(station, plan, enrolled)
    _mind_age(station, plan, station.clock.now(connection).time.date())
    book.warnings += of_rows
    return plan
