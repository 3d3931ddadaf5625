"""How close a candidate's estimates came, beside the guess that ignores the pulse, for everyone and by group."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from converter.office.groups import FEWEST_PEOPLE, Group, large_enough, traits
from converter.office.roster import StudyPerson
from converter.office.tally import Pair, Tally
from converter.scoring import grids
from edge.arrays import Floats
from edge.grades import Levels, Value
from edge.study.fields import FieldName

Figures = dict[str, Any]

_LEVELS = Levels()
_EXTREMES = {"lows": ("low", "very_low"), "highs": ("high", "very_high")}


def accuracy(pairs: Sequence[Pair]) -> Figures | None:
    """None for fewer than five people. A MARD and the lead come as a mean and the ends of its 95% interval."""
    numbers: dict[StudyPerson, int] = {}
    owners = np.array([numbers.setdefault(each.person, len(numbers)) for each in pairs])
    if len(numbers) < FEWEST_PEOPLE:
        return None
    reference, estimate, guess = np.array([each[2:] for each in pairs], float).T
    errors = [100 * np.abs(each - reference) / reference for each in (estimate, guess)]
    figures: Figures = {"people": len(numbers), "pairs": len(pairs), "lead": _mean(errors[1] - errors[0], owners)}
    for name, values, error in zip(("model", "guess"), (estimate, guess), errors, strict=True):
        figures[name] = {
            "mard_percent": _mean(error, owners),
            "mae_mgdl": float(np.abs(values - reference).mean()),
            "clarke_a_percent": 100 * float((grids.clarke(reference, values) == "A").mean()),
        }
    return figures


def _mean(values: Floats, owners: Any) -> list[float]:
    """The interval rests on the differences between people, since one person's rounds are not independent."""
    mean = float(values.mean())
    sums = np.bincount(owners, values - mean)
    people = len(sums)
    reach = float(stdtrit(people - 1, 0.975) * np.sqrt(sums @ sums * people / (people - 1))) / len(values)
    return [mean, mean - reach, mean + reach]


def by_group(tally: Tally, pairs: Sequence[Pair], fields: Collection[FieldName]) -> dict[str, list[Figures]]:
    """Rows under the titles Everyone, Site and each trait's. A title has none if its people are too few."""
    pairs = [each for each in pairs if not isinstance(each.reference, str)]
    if len({each.person for each in pairs}) < FEWEST_PEOPLE:
        pairs = []
    people, sites = tally.roster.people, sorted(tally.roster.sites, key=lambda site: site.name)
    at_sites = {site.name: [each for each in people if site in each.sites] for site in sites}
    tables = {
        "Everyone": _rows({"everyone": people}, pairs, ["everyone"] * len(pairs)),
        "Site": _rows(at_sites, pairs, [each.site.name for each in pairs]),
    }
    for trait in traits(fields):
        labels = {each: trait.of(each) for each in people}
        members = {label: [each for each in people if labels[each] == label] for label in trait.labels}
        tables[trait.title] = _rows(members, pairs, [labels[each.person] for each in pairs])
    return tables


def _rows(members: Mapping[str, list[StudyPerson]], pairs: Sequence[Pair], labels: Sequence[str]) -> list[Figures]:
    """`labels` names the group of each pair."""
    own = defaultdict[str, list[Pair]](list)
    for label, each in zip(labels, pairs, strict=True):
        own[label].append(each)
    groups = [
        Group((label,), frozenset(people), frozenset(each.person for each in own[label]))
        for label, people in members.items()
    ]
    return [
        {
            "groups": list(group.labels),
            "people": len(group.people),
            "accuracy": accuracy([each for label in group.labels for each in own[label]]),
        }
        for group in large_enough(groups)
    ]


def extremes(tally: Tally, pairs: Sequence[Pair]) -> dict[str, Figures | None]:
    """How many lows and highs there were, and how many were called so. None where one to four people had any."""
    return {name: _caught(tally, pairs, grades) for name, grades in _EXTREMES.items()}


def _caught(tally: Tally, pairs: Sequence[Pair], grades: Collection[str]) -> Figures | None:
    def beyond(value: Value) -> bool:
        return _LEVELS.grade(value) in grades

    counts = [count for own in tally.references.values() if (count := sum(map(beyond, own)))]
    true, others = list[Pair](), list[Pair]()
    for each in pairs:
        (true if beyond(each.reference) else others).append(each)
    if any(0 < size < FEWEST_PEOPLE for size in (len(counts), len({each.person for each in true}))):
        return None
    return {
        "pricks": max(sum(counts), len(true)),
        "with_estimate": len(true),
        "caught": sum(beyond(each.estimate) for each in true),
        "caught_by_guess": sum(beyond(each.guess) for each in true),
        "false_alarms": sum(beyond(each.estimate) for each in others),
        "false_alarms_by_guess": sum(beyond(each.guess) for each in others),
    }
