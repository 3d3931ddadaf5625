"""Sorting people into groups that are large enough to show.

Blanking a small group would not hide it, since the total less the other groups gives it back. It is joined with the
next smallest instead, until five people are in the row.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from converter.office.roster import StudyPerson
from edge.study.fields import FIELDS, FieldName

FEWEST_PEOPLE = 5
NOT_GIVEN = "not given"


@dataclass(frozen=True)
class Group:
    labels: tuple[str, ...]
    people: frozenset[StudyPerson]
    paired: frozenset[StudyPerson]
    """Those of them on whom its accuracy rests."""

    @property
    def small(self) -> bool:
        return any(0 < len(each) < FEWEST_PEOPLE for each in (self.people, self.paired))


def large_enough(groups: Collection[Group]) -> list[Group]:
    """The groups with anyone in them, the small ones joined in a last row. None if all together are too few."""
    shown = [each for each in groups if each.people and not each.small]
    joined = Group((), frozenset(), frozenset())
    waiting = [each for each in groups if each.small]
    while waiting:
        other = waiting.pop()
        joined = Group((*joined.labels, *other.labels), joined.people | other.people, joined.paired | other.paired)
        if joined.small and not waiting:
            if not shown:
                return []
            helpful = [each for each in shown if each.paired or not joined.paired] or shown
            waiting.append(min(helpful, key=lambda each: len(each.people)))
            shown.remove(waiting[0])
    if not joined.people:
        return shown
    labels = tuple(label for each in groups for label in each.labels if label in joined.labels)
    return [*shown, Group(labels, joined.people, joined.paired)]


@dataclass(frozen=True)
class Trait:
    """A way of sorting people."""

    title: str
    labels: tuple[str, ...]
    """In the order in which they are shown."""
    of: Callable[[StudyPerson], str]


def _banded(title: str, bands: Mapping[str, float], value: Callable[[StudyPerson], object]) -> Trait:
    """`bands` gives the value at which each begins."""

    def label(person: StudyPerson) -> str:
        number = value(person)
        return [*bands][bisect_right([*bands.values()], number) - 1] if isinstance(number, int | float) else NOT_GIVEN

    return Trait(title, (*bands, NOT_GIVEN), label)


def _chosen(name: FieldName) -> Trait:
    labels = tuple(each.replace("_", " ") for each in (*FIELDS[name].choices, NOT_GIVEN))
    return Trait(FIELDS[name].label, labels, lambda person: str(person.fields.get(name, NOT_GIVEN)).replace("_", " "))


_TRAITS: dict[FieldName, Trait] = {
    "year_of_birth": _banded("Age", {"under 40": 0, "40 to 59": 40, "60 and over": 60}, lambda person: person.age),
    "sex": _chosen("sex"),
    "skin_tone": _banded(
        FIELDS["skin_tone"].label, {"I–II": 1, "III–IV": 3, "V–VI": 5}, lambda person: person.fields.get("skin_tone")
    ),
    "bmi": _banded(
        FIELDS["bmi"].label,
        {"under 25": 0, "25 to under 30": 25, "30 and over": 30},
        lambda person: person.fields.get("bmi"),
    ),
    "diabetes": _chosen("diabetes"),
}


def traits(fields: Collection[FieldName]) -> list[Trait]:
    """Those of the fields that a study asks for, and medication."""
    medication = Trait("Medication", ("none", "oral", "insulin"), lambda person: person.medication)
    return [*(trait for name, trait in _TRAITS.items() if name in fields), medication]
