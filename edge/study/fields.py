"""What a study may ask of a participant. Each answer is one of a few choices or a number, so none can hold a name."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from edge.errors import InputError

FieldName = Literal["year_of_birth", "sex", "skin_tone", "bmi", "diabetes"]
FieldValue = int | float | str


@dataclass(frozen=True)
class StudyField:
    """A question. It has `choices`, or else takes a number from `least` to `most` with so many `decimals`."""

    label: str
    choices: tuple[str, ...] = ()
    least: int = 0
    most: int = 0
    decimals: int = 0


FIELDS: dict[FieldName, StudyField] = {
    "year_of_birth": StudyField("Year of birth", least=1900, most=2100),
    "sex": StudyField("Sex", ("female", "male", "other")),
    "skin_tone": StudyField("Skin tone (Fitzpatrick type)", least=1, most=6),
    "bmi": StudyField("Body mass index", least=10, most=80, decimals=1),
    "diabetes": StudyField("Diabetes", ("none", "type_1", "type_2", "other")),
}
DEFAULT_FIELDS: tuple[FieldName, ...] = ("year_of_birth", "sex", "skin_tone", "bmi")


def checked_fields(
    answers: Mapping[str, object], asked: Collection[str] = tuple(FIELDS), this_year: int | None = None
) -> dict[str, FieldValue]:
    """Check a participant's answers, as typed or as numbers, against the fields that the study `asked` for.

    Blank answers (None or "") are left out. With `this_year`, a later year of birth is refused.
    """
    if unknown := [name for name in answers if name not in asked]:
        raise InputError("bad_field", f"This study does not ask for {unknown[0][:40]!r}; leave it out.")
    checked: dict[str, FieldValue] = {}
    for name, field in FIELDS.items():
        if (answer := answers.get(name)) is None or not (text := str(answer).strip().lower()):
            continue
        most = this_year if this_year and name == "year_of_birth" else field.most
        checked[name] = _choice(field, text) if field.choices else _number(field, text, most)
    return checked


def _choice(field: StudyField, text: str) -> str:
    if text not in field.choices:
        raise InputError("bad_field", f"{field.label} must be one of {', '.join(field.choices)}; or leave it blank.")
    return text


def _number(field: StudyField, text: str, most: int) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = -1
    if not field.least <= number <= most or not (field.decimals or number == int(number)):
        kind = "number" if field.decimals else "whole number"
        raise InputError(
            "bad_field", f"{field.label} must be a {kind} from {field.least} to {most}; or leave it blank."
        )
    return round(number, field.decimals) if field.decimals else int(number)
