"""Which finger prick goes with which round: one of the same person, taken within an hour before or after it.

Within one boot the hour is counted by the uptime, so setting the clock between the two does not part them.
"""

from datetime import datetime
from typing import NamedTuple

from edge.clock.clock import Moment
from edge.store import marks, readings, rounds
from edge.store.database import Connection
from edge.store.readings import Reading
from edge.store.rounds import StoredRound

SAME_VISIT_S = 3600
_LATEST_SEARCHED = 10


class Instant(NamedTuple):
    """When something happened, by the clock and by the uptime. Either may be unknown."""

    time: datetime | None
    """None where nothing vouches for it."""
    boot: str | None
    uptime_s: float | None

    def is_near(self, other: "Instant") -> bool:
        if self.boot == other.boot and self.uptime_s is not None and other.uptime_s is not None:
            return abs(self.uptime_s - other.uptime_s) <= SAME_VISIT_S
        return bool(self.time and other.time and abs((self.time - other.time).total_seconds()) <= SAME_VISIT_S)


def of_moment(now: Moment) -> Instant:
    return Instant(now.time if now.time_certain else None, now.run.boot, now.uptime_s)


def of_reading(reading: Reading) -> Instant:
    known = reading.time_certain and reading.time[10:]
    return Instant(datetime.fromisoformat(reading.time) if known else None, reading.boot, reading.uptime_s)


def of_round(connection: Connection, stored: StoredRound) -> Instant:
    time = stored.time if stored.time_certain else None
    if (mark := marks.get(connection, stored.mark)) is None:
        return Instant(time, None, None)
    return Instant(time, mark.run.boot, mark.uptime_s - (mark.time - stored.time).total_seconds())


def waiting_round(connection: Connection, person: str, when: Instant, asking: str | None = None) -> StoredRound | None:
    """The round that a finger prick taken then would go with, if it has none yet.

    That is the person's last round of that visit, or else the one with the `uuid` `asking`.
    """
    latest = rounds.newest(connection, person, _LATEST_SEARCHED)
    near = (each for each in latest if asking in (None, each.uuid) and of_round(connection, each).is_near(when))
    found = next(near, None)
    prick = readings.of_round(connection, found.number) if found else None
    return found if prick is None or prick.withdrawn else None


def latest_prick(connection: Connection, person: str, when: Instant) -> Reading | None:
    """The person's last finger prick of the visit at that time, with a round or without."""
    latest = readings.newest(connection, person, _LATEST_SEARCHED)
    taken = (each for each in latest if not (each.withdrawn or each.imported) and of_reading(each).is_near(when))
    return next(taken, None)
