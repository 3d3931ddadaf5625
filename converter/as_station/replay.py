"""Measuring a study's rounds by date, entering each finger prick afterwards, and learning when it is due."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby

from converter.learning.personal import learn
from converter.study.study import ReadOptions
from converter.study.table import StudyRow
from edge.clock.system_clock import SetClock
from edge.errors import InputError
from edge.measuring import learning_due
from edge.measuring.measuring import measure
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from edge.station.station import Station
from edge.store import people, pulses

_OPERATOR = "study"
_USUAL_HOUR = 8
"""Where the clock stands for a round with no time."""


@dataclass(frozen=True)
class ReplayedRound:
    """What the person would have seen of one round."""

    person: str
    date: date | None
    visit: int
    """Counts this person's rounds, from 1."""
    reference_mgdl: float
    glucose_mgdl: float | None = None
    range_mgdl: tuple[float, float] | None = None
    method: str | None = None
    """Of the number. None without one."""
    reason: str | None = None
    guess_mgdl: float | None = None
    """The best guess that ignores the pulse, as known before the finger prick."""
    demo: bool = False


class StudyClock(SetClock):
    """A set clock that `replay` also moves to each round's hour."""

    def go_to_hour(self, hour: float) -> None:
        self._now = self._now.replace(hour=0, minute=0) + timedelta(minutes=round(60 * hour))


def replay(
    station: Station, clock: SetClock, entries: Sequence[StudyRow], reading: ReadOptions
) -> Iterator[ReplayedRound]:
    """A row for each entry, by date and then by hour. `clock` must be the station's."""
    ordered = sorted(entries, key=lambda each: (each.day or date.max, each.hour or _USUAL_HOUR, each.line))
    # The station's own IDs, since a study's may be longer than it allows.
    ids = {person: f"p{number}" for number, person in enumerate(dict.fromkeys(each.person for each in ordered), 1)}
    last_days = {ids[each.person]: each.day for each in ordered if each.day}
    visits = dict.fromkeys(ids, 0)
    for day, of_day in groupby(ordered, lambda each: each.day):
        if day:
            clock.go_to(day)
        for entry in of_day:
            if day and isinstance(clock, StudyClock):
                clock.go_to_hour(entry.hour or _USUAL_HOUR)
            visits[entry.person] += 1
            row = ReplayedRound(entry.person, day, visits[entry.person], entry.reference_mgdl)
            yield _round(station, ids[entry.person], entry, reading, row)
        for each in learning_due.due(station) if station.settings.learn else ():
            if day and day < last_days[each.person]:  # After their last round, nothing would use the models.
                learn(station, each)


def _round(station: Station, person: str, entry: StudyRow, reading: ReadOptions, row: ReplayedRound) -> ReplayedRound:
    if entry.day is None:
        return replace(row, reason="no_date")
    if not entry.fasting:
        return replace(row, reason="not_fasting")
    try:
        recordings = [each for path in entry.files for each in reading.recordings(path, len(entry.files) == 1)]
        if len(recordings) != 2:
            return replace(row, reason="one_replicate")
        _enrol(station, person, entry)
        measured = measure(station, person, (recordings[0], recordings[1]), prick_follows=True)
    except InputError as error:
        if error.code not in ("reused_recording", "bad_round", "no_signal"):
            raise
        return replace(row, reason=error.code)
    enter_prick(station, measured.round.uuid, entry.reference_mgdl, _OPERATOR)
    with station.database.reading() as connection:
        pulse = pulses.get(connection, measured.round.number)
    result = measured.result
    assert result is not None
    return replace(
        row,
        glucose_mgdl=result.glucose_mgdl,
        range_mgdl=result.range_mgdl,
        method=result.method if result.glucose_mgdl else None,
        reason=result.reason,
        guess_mgdl=math.exp(pulse.guess) if pulse else None,
        demo=result.demo,
    )


def _enrol(station: Station, person: str, entry: StudyRow) -> None:
    with station.database.reading() as connection:
        known = people.find(connection, person)
    medication: people.Medication = "oral" if entry.medication == "other" else entry.medication
    if known is None:
        enrolment.enrol(station, person, medication)
    elif known.medication != medication:
        enrolment.correct(station, person, _OPERATOR, medication=medication)
