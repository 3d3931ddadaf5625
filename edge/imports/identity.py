"""Whether two rows, or a row and a record, can be of one person."""

from collections.abc import Mapping
from datetime import date
from difflib import SequenceMatcher
from functools import lru_cache

from edge.tables.cells import shown
from edge.tables.dates import date_readings
from edge.tables.headers import words
from edge.tables.values import decimal


@lru_cache(4096)
def same_name(one: str, other: str) -> bool:
    """Allowing for a blank, accents, another order, initials and a part left out. Maria is not Mario."""
    fewer, more = sorted((words(name).split() for name in (one, other)), key=len)
    if "".join(fewer) == "".join(more):
        return True
    for part in sorted(fewer, key=len, reverse=True):
        alike = [each for each in more if each == part]
        alike += [
            each
            for each in more
            if each[0] == part[0] and min(len(each), len(part)) == 1 and each.isascii() and each.isalpha()
        ]
        if not alike:
            return False
        more.remove(alike[0])
    return True


def wholly_different(one: str, other: str) -> bool:
    """Further apart than a slip in spelling."""
    spellings = ([" ".join(order(words(name).split())) for name in (one, other)] for order in (sorted, list))
    return not same_name(one, other) and all(SequenceMatcher(None, a, b).ratio() < 0.8 for a, b in spellings)


def disagreement(
    first: Mapping[str, tuple[str, date | None]], traits: Mapping[str, str], day: date | None
) -> str | None:
    """Say which trait, such as sex or age, differs from the `first` that was given. An age grows with the years."""
    for header, cell in traits.items():
        was, then = first.get(header, (cell, day))
        old, new, years = decimal(was), decimal(cell), (day - then).days / 365 if day and then else 0
        if old is not None and new is not None and 2 < max(old, new) < 130:
            same = abs(new - old - years) <= 2
        elif days := set(date_readings(was).values()):
            same = bool(days & set(date_readings(cell).values()))
        else:
            same = words(was) == words(cell) or (words(was)[:1] == words(cell)[:1] and 1 in (len(was), len(cell)))
        if not same:
            return f"{header} is {shown(cell)} here but {shown(was)} above"
    return None
