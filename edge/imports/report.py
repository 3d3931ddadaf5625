"""An import's preview or outcome, as JSON and as text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from edge.imports.logbook import Choices, ImportFinding
from edge.imports.plan import ImportPlan
from edge.plurals import counted
from edge.register.register import split
from edge.settings import Settings
from edge.tables.cells import shown
from edge.tables.headers import Column
from edge.units import Unit, written

Json = dict[str, Any]

MOST_LISTED = 200
_EXAMPLES = 5
_GRADES = ("very_low", "low", "in_range", "high", "very_high")
_ROLES = {"id": "ID", "hba1c": "HbA1c", "hba1c_date": "date of the HbA1c", "time": "time of day"}


def _listed(findings: Sequence[ImportFinding]) -> list[Json]:
    return [{**place._asdict(), "message": message} for place, message in findings[:MOST_LISTED]]


def _column(sheet: str, column: Column) -> Json:
    return {
        "sheet": sheet,
        "number": column.position + 1,
        **{key: getattr(column, key) for key in ("name", "role", "detail", "doubt")},
        "values": [cell[:200] for cell in column.values],
        "only": list(column.only),
    }


def describe(plan: ImportPlan, settings: Settings, choices: Choices, stored: bool) -> Json:
    book, additions = plan.book, plan.additions
    new = [(addition.listed.id, each) for addition in additions for each in addition.readings]
    grades = Counter[str](settings.levels.grade(each.value) or "in_range" for _, each in new)
    days = sorted({str(each.day) for _, each in new})
    return {
        "stored": stored,
        "import_id": None,
        "ready": not book.questions and (choices.skip_problems or not book.problems),
        "questions": book.questions,
        "causes": book.causes,
        "columns": [_column(sheet, each) for sheet, each in book.columns],
        "filtered_out": book.filtered_out,
        "medications": [
            {"text": text, "medication": kind}
            for text, kind in sorted(book.medication_words.items(), key=lambda pair: bool(pair[1]))[:MOST_LISTED]
        ],
        "people": {
            "new": sum(not each.enrolled for each in additions),
            "known": sum(bool(each.enrolled) for each in additions),
        },
        "readings": {
            "new": len(new),
            **{why: plan.left_out[why] for why in ("known", "changed", "too_old")},
            "first_day": days[0] if days else None,
            "last_day": days[-1] if days else None,
            "grades": {grade: grades[grade] for grade in _GRADES},
        },
        "hba1c": sum(len(each.hba1c) for each in additions),
        "fasting_unstated": book.fasting_unstated,
        "examples": [
            {
                "person": person,
                "time": f"{each.day}T{each.at:%H:%M}" if each.at else str(each.day),
                "glucose_mgdl": (mgdl := split(each.value)[0]) and round(mgdl, 1),
                "beyond": split(each.value)[1],
                "fasting": each.fasting,
            }
            for person, each in new[:_EXAMPLES]
        ],
        "notes": list(dict.fromkeys(book.notes)),
        "warning_count": len(book.warnings),
        "warnings": _listed(book.warnings),
        "problem_count": len(book.problems),
        "problems": _listed(book.problems),
    }


def _findings(title: str, findings: list[Json], count: int) -> Iterator[str]:
    if findings:
        yield f"{title}:"
    for each in findings:
        sheet = f"{shown(each['sheet'])}, " if each["sheet"] else ""
        yield f"  {sheet}line {each['line']}: {each['message']}"
    if count > len(findings):
        yield f"  and {count - len(findings):,} more"


def _totals(report: Json, unit: Unit) -> Iterator[str]:
    people, readings = report["people"], report["readings"]
    yield f"People: {people['new']:,} new, {people['known']:,} already enrolled."
    if not report["questions"].keys() & {"unit", "date_order", "calendar"}:
        yield f"Readings: {readings['new']:,} new, {readings['known']:,} already here. HbA1c: {report['hba1c']:,} new."
    if readings["new"]:
        grades = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in readings["grades"].items() if count)
        yield f"  {readings['first_day']} to {readings['last_day']}: {grades}. For example:"
    for each in report["examples"]:
        value = each["beyond"] or f"{written(each['glucose_mgdl'], unit)} {unit}"
        yield f"  {each['person']}  {each['time']}  {value}  {'fasting' if each['fasting'] else 'not fasting'}"


def _lines(report: Json, unit: Unit) -> Iterator[str]:
    yield "Columns:"
    for each in report["columns"]:
        sheet = f"{shown(each['sheet'])}, " if each["sheet"] else ""
        name = shown(each["name"]) if each["name"] else f"column {each['number']}"
        detail = f" ({each['detail']})" if each["detail"] else ""
        role = "IN DOUBT" if each["doubt"] else _ROLES.get(each["role"], each["role"])
        yield f"  {sheet}{name}: {role}{detail}"
    if report["medications"]:
        yield "Medication:"
    yield from (f"  {shown(each['text'])}: {each['medication'] or 'not understood'}" for each in report["medications"])
    if not report["questions"].keys() & {"column", "person"}:
        yield from _totals(report, unit)
    yield from report["notes"]
    yield from _findings("To check", report["warnings"], report["warning_count"])
    title = "Rows left out" if report["ready"] else "Rows that cannot be read"
    yield from _findings(title, report["problems"], report["problem_count"])
    yield from report["questions"].values()
    if report["stored"]:
        yield "Imported. 'glucoedge people code ID' gives a new person their card."
        yield f"To take it back: glucoedge import --undo {report['import_id']}"
    elif report["ready"]:
        yield "This is a preview, and nothing was stored; add --yes to import."
    elif report["questions"]:
        yield "Nothing can be imported until that is settled."
    else:
        yield f"Correct {counted(report['problem_count'], 'row')}, or add --skip-problems to import the rest."


def as_text(report: Json, unit: Unit) -> str:
    """Write the report as plain text. A column's name may hold what would disturb a terminal."""
    return "\n".join("".join(each if each.isprintable() else " " for each in line) for line in _lines(report, unit))
