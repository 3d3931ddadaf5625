"""What day it is, and whether that can be believed.

Calibrations run out, so a clock that is behind would keep a stale one alive. An offline Pi's clock is behind after
every boot, by as long as it was off. Two rules guard against that:

- The time is certain only with a time source or an operator's word, and only if it is not before the newest record.
- A calibration's age is counted to the latest day that the station has seen since it was made, whatever today is.
"""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from typing import Literal
from zoneinfo import ZoneInfo

from edge.errors import InputError
from edge.station.system_clock import SystemClock
from edge.store import marks
from edge.store.database import Connection
from edge.store.marks import Run

Doubt = Literal["unconfirmed", "behind"]

_SLACK = timedelta(minutes=5)
_SURPRISE = timedelta(days=60)
_YEARS = (SystemClock.earliest_year, 2099)


@dataclass(frozen=True)
class Moment:
    time: datetime
    run: Run
    doubt: Doubt | None
    """`unconfirmed`: nothing vouches for the clock. `behind`: it is earlier than the newest record."""

    @property
    def certain(self) -> bool:
        return self.doubt is None


def _unbroken(earlier: Run, later: Run) -> bool:
    return earlier.boot == later.boot and abs(earlier.boot_at_s - later.boot_at_s) < _SLACK.total_seconds()


class Clock:
    def __init__(self, system: SystemClock, battery: bool, time_zone: str | None = None) -> None:
        self.system = system
        self._battery = battery
        self._zone = ZoneInfo(time_zone) if time_zone else None

    def now(self, connection: Connection) -> Moment:
        now, run = self._read()
        vouched = self.system.synchronized()
        word = marks.last_confirmation(connection)
        if not vouched and word and word.correction_s is not None and _unbroken(word.run, run):
            now, vouched = self._local(now + timedelta(seconds=word.correction_s)), True
        newest = marks.latest_time(connection, word.number if word else 0)
        if newest and now < newest - _SLACK:
            return Moment(now, run, "behind")
        believed = (vouched or self._battery) and now.year >= self.system.earliest_year
        return Moment(now, run, None if believed else "unconfirmed")

    def confirm(self, connection: Connection, day: date, at: time | None, operator: str, sure: bool) -> Moment:
        """Take an operator's word for the date, until the next boot or until the system's clock is set."""
        if not _YEARS[0] <= day.year <= _YEARS[1]:
            raise InputError("bad_date", f"{day} cannot be today; give the date as YYYY-MM-DD.")
        system, run = self._read()
        if self.system.synchronized() and day != system.date():
            raise InputError("bad_date", f"The network says that today is {system.date()}; check the date and zone.")
        at = system.time() if at is None or self.system.synchronized() else at
        stated = self._local(datetime.combine(day, at, self._zone or system.tzinfo))
        word = marks.last_confirmation(connection)
        newest = marks.latest_time(connection, word.number if word else 0) or system
        if not sure and newest.year >= _YEARS[0] and not timedelta(0) <= day - newest.date() <= _SURPRISE:
            raise InputError(
                "surprising_date",
                f"{day} is {'before' if day < newest.date() else 'long after'} {newest.date()}, the latest day that "
                "this station has seen; check it, and confirm it again as sure (--sure).",
            )
        marks.add(connection, stated, run, (stated - system).total_seconds(), operator)
        return self.now(connection)

    def _local(self, moment: datetime) -> datetime:
        """With a fixed offset, since two times in one zone would be subtracted as if there were no summer time."""
        if self._zone is None:
            return moment
        there = moment.astimezone(self._zone)
        return there.replace(tzinfo=timezone(there.utcoffset() or timedelta()))

    def _read(self) -> tuple[datetime, Run]:
        now = self._local(self.system.now())
        return now.replace(microsecond=0), Run(self.system.boot(), now.timestamp() - self.system.uptime_s())


def note(connection: Connection, moment: Moment) -> int:
    """Remember that this time was seen, and return its mark."""
    last = marks.last(connection)
    if last and last.time.date() == moment.time.date() and _unbroken(last.run, moment.run):
        marks.advance(connection, last, moment.time)
        return last.number
    return marks.add(connection, moment.time, moment.run)


def day_for_age(connection: Connection, moment: Moment, since_mark: int) -> date:
    """The day to which the age of something made at `since_mark` is counted."""
    latest = marks.latest_time(connection, since_mark)
    return max(moment.time.date(), latest.date()) if latest else moment.time.date()


def can_tell_age(connection: Connection, moment: Moment, since_mark: int) -> bool:
    """A clock that nothing vouches for still measures the time since something that it saw itself."""
    if moment.doubt != "unconfirmed":
        return moment.certain
    mark = marks.get(connection, since_mark)
    return mark is not None and _unbroken(mark.run, moment.run)
