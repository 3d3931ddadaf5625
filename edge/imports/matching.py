"""Which of a person's readings in the file the station already has."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date

from edge.grades import Value
from edge.imports.logbook import LogbookReading
from edge.store import readings as stored

_SAME_MGDL = 0.95
"""Half of a meter's step in mmol/L, so that a reading is the same in either unit."""


def _equal(one: Value | None, other: Value) -> bool:
    if one is None or isinstance(one, str) or isinstance(other, str):
        return one == other
    return abs(one - other) < _SAME_MGDL


def _ever_was(old: stored.Reading, new: LogbookReading) -> bool:
    """Whether a stored reading ever had this value.

    Its former values count, so that correcting or withdrawing it does not let it in again.
    """
    former = (each["beyond"] or each["glucose_mgdl"] for each in old.earlier)
    return any(_equal(each, new.value) for each in (old.beyond or old.glucose_mgdl, *former))


def _same_time(old: stored.Reading, new: LogbookReading) -> bool:
    return old.time[11:16] == (f"{new.at:%H:%M}" if new.at else "")


def _time_may_agree(old: stored.Reading, new: LogbookReading) -> bool:
    """Whether two readings may be of the same time. One typed in at the station has the time of its typing."""
    return not (old.imported and old.time[11:] and new.at)


def sort_out(
    listed: Sequence[LogbookReading], kept: Sequence[stored.Reading]
) -> tuple[list[LogbookReading], list[LogbookReading]]:
    """Return those that are new, and those that an earlier import gave another value.

    Each stored reading accounts for one in the file, so two equal readings on one day stay two.
    """
    free: dict[date, list[stored.Reading]] = defaultdict(list)
    for each in kept:
        if not each.simulated:
            free[each.day].append(each)

    def unmatched(
        left: Sequence[LogbookReading], match: Callable[[stored.Reading, LogbookReading], bool]
    ) -> list[LogbookReading]:
        rest = []
        for new in left:
            olds = free.get(new.day, [])
            if (index := next((n for n, old in enumerate(olds) if match(old, new)), None)) is None:
                rest.append(new)
            else:
                del olds[index]
        return rest

    left = unmatched(listed, lambda old, new: _same_time(old, new) and _ever_was(old, new))
    left = unmatched(left, lambda old, new: _time_may_agree(old, new) and _ever_was(old, new))
    fresh = unmatched(
        left, lambda old, new: old.imported and _same_time(old, new) and (bool(new.at) or old.fasting == new.fasting)
    )
    added = set(map(id, fresh))
    return fresh, [each for each in left if id(each) not in added]
