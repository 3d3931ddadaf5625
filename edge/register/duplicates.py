"""Who is likely to be enrolled already, under another ID or another spelling."""

import re
from difflib import SequenceMatcher

from edge.records import Records
from edge.spelling import unaccented
from edge.store import people
from edge.store.people import Person

MOST = 5

_ALIKE = 0.85


def likely_duplicates(station: Records, name: str = "", person_id: str = "") -> list[Person]:
    """Names match in any order of words, without accents or with a slip; IDs, without punctuation and leading zeros."""
    words, id_parts = _words(name[:200]), _id_parts(person_id[:200])
    matcher = SequenceMatcher(None, "", " ".join(words), autojunk=False)

    def likeness(other: Person) -> float:
        if id_parts and "".join(id_parts) == "".join(_id_parts(other.id)):
            return 1
        if not (words and (theirs := _words(other.name))):
            return 0
        shorter, longer = sorted((set(words), set(theirs)), key=len)
        if len(shorter) > 1 and shorter <= longer:
            return 1 if shorter == longer else _ALIKE
        matcher.set_seq1(" ".join(theirs))
        return matcher.ratio() if matcher.real_quick_ratio() >= _ALIKE and matcher.quick_ratio() >= _ALIKE else 0

    # A slip leaves one word whole, or half of the only word.
    pieces = words if len(words) != 1 else [words[0][: len(words[0]) // 2], words[0][len(words[0]) // 2 :]]
    with station.database.reading() as connection:
        scored = [(likeness(each), each) for each in people.with_any_of(connection, [*id_parts[-1:], *pieces])]
    return [each for score, each in sorted(scored, key=lambda pair: -pair[0]) if score >= _ALIKE][:MOST]


def _words(name: str) -> list[str]:
    return sorted(re.sub(r"[-.,'’]", " ", unaccented(name)).split())


def _id_parts(person_id: str) -> list[str]:
    return [part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", unaccented(person_id))]
