"""Who is likely to be enrolled already, under another ID or another spelling."""

import re
from difflib import SequenceMatcher

from edge.station.station import Station
from edge.store import people
from edge.store.people import Person, unaccented

MOST = 5

_ALIKE = 0.85


def likely_duplicates(station: Station, name: str = "", person_id: str = "") -> list[Person]:
    """Names match in any order of words, without accents or with a slip; IDs, without punctuation and leading zeros."""
    words, key = _words(name[:200]), _id_key(person_id[:200])
    matcher = SequenceMatcher(None, "", " ".join(words), autojunk=False)

    def likeness(other: Person) -> float:
        if key and key == _id_key(other.id):
            return 1
        if not (words and (theirs := _words(other.name))):
            return 0
        shorter, longer = sorted((set(words), set(theirs)), key=len)
        if len(shorter) > 1 and shorter <= longer:
            return 1 if shorter == longer else _ALIKE
        matcher.set_seq1(" ".join(theirs))
        return matcher.ratio() if matcher.real_quick_ratio() >= _ALIKE and matcher.quick_ratio() >= _ALIKE else 0

    with station.database.reading() as connection:
        scored = [(likeness(each), each) for each in people.search(connection)]
    return [each for score, each in sorted(scored, key=lambda pair: -pair[0]) if score >= _ALIKE][:MOST]


def _words(name: str) -> list[str]:
    return sorted(re.sub(r"[-.,'’]", " ", unaccented(name)).split())


def _id_key(person_id: str) -> str:
    return "".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", unaccented(person_id)))
