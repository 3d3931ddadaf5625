"""What day it is, and whether that can be believed.

A clock that is behind keeps a stale calibration alive, and one that is ahead deletes records. An offline Pi's clock
is behind after every boot, by as long as it was off. Any clock, time server or operator can be wrong by years. Only the
uptime is always right, and it knows nothing of the time between boots.

A *run* is a stretch in which the clock was neither stopped nor set. A *mark* is a stored time, with its run, its uptime
and its source. Marks are never deleted, and a restore keeps them. The first row that fits gives the source:

| source   | vouches for   | when                                                                       |
|----------|---------------|----------------------------------------------------------------------------|
| network  | date and hour | the system is synchronized, or was so earlier in this run                  |
| operator | date and hour | someone confirmed both in this run; or the date, and the hour was known    |
| calendar | the date      | someone confirmed the date alone. The day is then counted from midnight    |
| battery  | date and hour | the setting `battery_clock` is on                                          |

The first row that fits here puts the date in doubt. An operator's confirmation ends each doubt.

| doubt       | when                                                                                 |
|-------------|--------------------------------------------------------------------------------------|
| behind      | the clock is earlier than a mark made since the last confirmation                    |
| unconfirmed | there is no source                                                                   |
| ahead       | it is over a year past the last vouched mark, and the uptime does not account for it |

Each use of the date leans to its own safe side:

- Records are always stored. Their time is certain only if date and hour are vouched for.
- A calibration's age counts to the latest day seen since it came, in doubt or not, so no date revives one. A
  confirmation that goes back is a *correction*: it frees only what comes after it from the dates seen before.
- Retention goes by the latest day that two sources bear out. See retention_date.py.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone
from typing import Literal
from zoneinfo import ZoneInfo

from edge.clock.system_clock import SystemClock
from edge.errors import InputError
from edge.messages import Message
from edge.store import marks
from edge.store.database import Connection
from edge.store.marks import Mark, Run, TimeSource

Doubt = Literal["unconfirmed", "behind", "ahead"]

_SLACK = timedelta(minutes=5)
_SURPRISE = timedelta(days=60)
_LEAP = timedelta(days=366)
_YEARS = (SystemClock.earliest_year, 2099)


@dataclass(frozen=True)
class Moment:
    time: datetime
    run: Run
    doubt: Doubt | None
    source: TimeSource | None = None
    uptime_s: float = 0.0

    @property
    def certain(self) -> bool:
        """Whether the date can be believed."""
        return self.doubt is None

    @property
    def time_certain(self) -> bool:
        """Whether both the date and the hour can be believed."""
        return self.certain and self.source != "calendar"

    def as_mark(self) -> Mark:
        return Mark(self.time, self.run, self.uptime_s, self.source if self.certain else None)


def _unbroken(earlier: Run, later: Run) -> bool:
    return earlier.boot == later.boot and abs(earlier.boot_at_s - later.boot_at_s) < _SLACK.total_seconds()


def counted(earlier: Mark, later: Mark) -> timedelta:
    """The time between two marks that the uptime accounts for."""
    return timedelta(seconds=max(later.uptime_s - (earlier.uptime_s if earlier.run.boot == later.run.boot else 0), 0))


class Clock:
    def __init__(self, system: SystemClock, battery: bool, time_zone: str | None = None) -> None:
        self.system = system
        self._battery = battery
        self._zone = ZoneInfo(time_zone) if time_zone else None

    def now(self, connection: Connection) -> Moment:
        now, word, vouched = self._read(), marks.last_confirmation(connection), marks.last_vouched(connection)
        if self.system.synchronized() or (vouched and vouched.source == "network" and _unbroken(vouched.run, now.run)):
            now = replace(now, source="network")
        elif word and _unbroken(word.run, now.run):
            now = replace(now, time=self._local(now.time + timedelta(seconds=word.correction_s or 0)))
            now = replace(now, source="calendar" if word.source == "calendar" else "operator")
        elif self._battery:
            now = replace(now, source="battery")
        newest = marks.latest_time(connection, word.number if word else 0)
        if newest and now.time < newest - _SLACK:
            return replace(now, doubt="behind")
        if now.source is None or now.time.year < self.system.earliest_year:
            return replace(now, doubt="unconfirmed")
        leap = vouched and vouched.source != "unknown" and now.time - vouched.time - counted(vouched, now.as_mark())
        return replace(now, doubt="ahead") if leap and leap > _LEAP else now

    def confirm(
        self,
        connection: Connection,
        day: date,
        at: time | None,
        operator: str,
        sure: bool,
        bundles: Callable[[], Iterable[str]] = tuple,
    ) -> Moment:
        """Take an operator's word for the date, until the next boot or until the system's clock is set.

        `bundles` gives the hashes of the personal bundles that the station has, which a correction must not revive.
        """
        if not _YEARS[0] <= day.year <= _YEARS[1]:
            raise InputError("bad_date", Message("error.not_today", day=day))
        system, now, networked = self._read(), self.now(connection), self.system.synchronized()
        if networked and day != system.time.date():
            raise InputError("bad_date", Message("error.network_date", day=system.time.date()))
        word = marks.last_confirmation(connection)
        newest = marks.latest_time(connection, word.number if word else 0)
        known = (newest or system.time).date()
        if not sure and known.year >= _YEARS[0] and not timedelta(0) <= day - known <= _SURPRISE:
            raise InputError(
                "surprising_date",
                Message("error.date_before_known", day=day, latest=known)
                if day < known
                else Message("error.date_long_after_known", day=day, latest=known),
            )
        agrees = day == now.time.date()
        if agrees and now.source in ("network", "battery"):
            note(connection, replace(now, doubt=None))
        source: TimeSource = "operator"
        if networked or at is None:
            # A clock that shows the right day and was never seen to stop is taken to be right.
            unstopped = agrees and now.source is None and not marks.has_other_boot(connection, now.run.boot)
            if not (now.source == "operator" or (agrees and now.source in ("network", "battery")) or unstopped):
                source = "calendar"
            at = now.time.time() if source == "operator" else _earliest_hour(day, now.time, newest)
        stated = self._local(datetime.combine(day, at, self._zone or system.time.tzinfo))
        present = tuple(bundles()) if newest and day < newest.date() else None
        correction_s = (stated - system.time).total_seconds()
        marks.add(connection, Mark(stated, system.run, system.uptime_s, source, operator, correction_s, present))
        return self.now(connection)

    def _local(self, moment: datetime) -> datetime:
        """Give the local time with a fixed offset. Two times in one zone would be subtracted without summer time."""
        if self._zone is None:
            return moment
        there = moment.astimezone(self._zone)
        return there.replace(tzinfo=timezone(there.utcoffset() or timedelta()))

    def _read(self) -> Moment:
        """The system's clock, with no judgement of it."""
        now, uptime_s = self._local(self.system.now()), self.system.uptime_s()
        run = Run(self.system.boot(), now.timestamp() - uptime_s)
        return Moment(now.replace(microsecond=0), run, None, None, uptime_s)


def _earliest_hour(day: date, *seen: datetime | None) -> time:
    """The earliest that an unknown hour can be. A later guess would begin tomorrow in the afternoon."""
    return max((each.time() for each in seen if each and each.date() == day), default=time())


def note(connection: Connection, moment: Moment) -> int:
    """Remember that this time was seen, and return its mark."""
    last, new = marks.last(connection), moment.as_mark()
    if last and (last.time.date(), last.source) == (new.time.date(), new.source) and _unbroken(last.run, new.run):
        marks.advance(connection, last, new.time, new.uptime_s)
        return last.number
    return marks.add(connection, new)


def day_for_age(connection: Connection, moment: Moment, since_mark: int) -> date:
    """The day to which the age of something made at `since_mark` is counted.

    If a correction took back the very date that it bears, today is moved on by as much, so that it lasts no longer.
    A correction that was itself put right in the same boot was a slip.
    """
    today, made = moment.time.date(), marks.get(connection, since_mark)
    days = [today]
    if latest := marks.latest_time(connection, since_mark):
        days.append(latest.date())
    for each in marks.corrections(connection, since_mark):
        if made and (final := marks.last_confirmation_of(connection, each.run.boot)):
            days.append(today + (made.time.date() - (final.time - counted(each, final)).date()))
    return max(days)


def days_taken_back(connection: Connection) -> int:
    """By how many days the last correction put the date back, as far as the uptime tells."""
    for correction in marks.corrections(connection)[-1:]:
        if before := marks.get(connection, correction.number - 1):
            return ((before.time + counted(before, correction)).date() - correction.time.date()).days
    return 0


def can_tell_age(connection: Connection, moment: Moment, since_mark: int) -> bool:
    """A clock that nothing vouches for still measures the time since something that it saw itself."""
    if moment.doubt != "unconfirmed":
        return moment.certain
    mark = marks.get(connection, since_mark)
    return mark is not None and _unbroken(mark.run, moment.run)


def first_mark_of(connection: Connection, bundle_sha256: str) -> int:
    """The mark from which a personal bundle's age counts: the last correction before it came, or else the first."""
    first = 0
    for each in marks.corrections(connection):
        if bundle_sha256 in (each.bundles or ()):
            break
        first = each.number
    return first


def carry_over(current: Connection, restored: Connection) -> dict[int, int]:
    """Give a restored database the times that were seen since its backup, so that a restore turns back no clock.

    Return the number that each of the current marks has there.
    """

    def identity(mark: Mark) -> object:
        return mark.run, mark.time.date(), mark.confirmed_by, mark.correction_s, mark.source

    known = {identity(each): each for each in marks.since(restored)}
    word = marks.last_confirmation(restored)
    newest = marks.latest_time(restored, word.number if word else 0)
    numbers = {}
    for mark in marks.since(current):
        if same := known.get(identity(mark)):
            marks.advance(restored, same, mark.time, mark.uptime_s)
            numbers[mark.number] = same.number
        elif mark.bundles is None and newest and mark.time.date() < newest.date():
            # As on a new card: whoever vouched for this date did not know of the backup's later ones.
            numbers[mark.number] = marks.add(restored, replace(mark, source=None, confirmed_by=None, correction_s=None))
        else:
            numbers[mark.number] = marks.add(restored, mark)
            newest = newest if mark.bundles is None else None
    return numbers
