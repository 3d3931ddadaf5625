"""What the test remembers of a life, to hold the stations against. It uses none of the product's code."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count

RETENTION_DAYS = 120
_numbers = count()


@dataclass(frozen=True)
class Note:
    """One value that something was given. `key` says of what, as in ("prick", person's uuid, reading's uuid)."""

    number: int
    key: tuple
    value: object
    time: datetime
    """The true time, whatever the station's clock said."""
    replaces: frozenset


class Diary:
    """All that one station or one backup has been told. After a restore, a station has been told what either had."""

    def __init__(self, notes=()):
        self._by_key = {}
        for note in sorted(set(notes), key=lambda note: note.number):
            self._by_key.setdefault(note.key, []).append(note)

    def __iter__(self):
        return (note for notes in self._by_key.values() for note in notes)

    def __or__(self, other):
        return Diary([*self, *other])

    def for_a_restore_of(self, people):
        """What outlasts a restore of only these people: the others' names go, and what was written on their alerts."""
        absent = [note for note in self if note.key[0] in ("name", "alert") and note.key[1] not in people]
        raised = [replace(note, value=None) for note in absent if note.key[0] == "alert" and not note.replaces]
        return Diary([*set(self) - set(absent), *raised])

    def __contains__(self, key):
        return key in self._by_key

    def note(self, key, value, time):
        self._by_key[key] = [*self.history(key), Note(next(_numbers), key, value, time, self.version(key))]

    def keys(self, *start):
        return [key for key in self._by_key if key[: len(start)] == start]

    def history(self, key):
        return self._by_key.get(key, [])

    def version(self, key):
        return frozenset(note.number for note in self.history(key))

    def latest(self, key):
        """Its latest value, in a set. There are two if it was changed in two places that did not know of each other."""
        replaced = {number for note in self.history(key) for number in note.replaces}
        return {note.value for note in self.history(key) if note.number not in replaced}

    def may_be_deleted(self, key, time):
        return time - self.history(key)[0].time >= timedelta(RETENTION_DAYS - 1)

    def erased(self):
        return {person for _, person in self.keys("erased")}

    def pricked_since(self, person, number):
        """That person's finger pricks that were entered or corrected after the note with this number."""
        return {key for key in self.keys("prick", person) if self.history(key)[-1].number > number}

    def on_hold(self, person):
        """Whether they had a low or very high finger prick, and not yet the two more that could end a hold."""
        return any(
            all(map(is_alarming, self.latest(key)))
            and len(self.pricked_since(person, self.history(key)[0].number) - {key}) < 2
            for key in self.keys("prick", person)
        )

    def suspended(self, person):
        """Whether their pretest kept missing. Any later finger prick may be a new pretest."""
        return any(not self.pricked_since(person, note.number) for note in self.history(("suspended", person)))


def is_alarming(mgdl):
    return mgdl is not None and not 70 <= mgdl <= 250
