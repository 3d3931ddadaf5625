"""Finding which things are one, such as the consents of one person."""

from collections import defaultdict
from collections.abc import Iterable


def linked(pairs: Iterable[tuple[str, str]]) -> list[list[str]]:
    """Group the things that share a mark, directly or through others. Each pair is a thing and one of its marks."""
    marks, things = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
    for thing, mark in pairs:
        marks[thing].append(mark)
        things[mark].append(thing)
    groups = []
    for first in sorted(marks):
        group, waiting = set(), [first]
        while waiting:
            if (thing := waiting.pop()) in marks:
                group.add(thing)
                waiting += [other for mark in marks.pop(thing) for other in things.pop(mark, [])]
        if group:
            groups.append(sorted(group))
    return groups
