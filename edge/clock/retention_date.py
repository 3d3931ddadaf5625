"""The date before which the retention limit deletes. Deleting cannot be undone, so no single source may bring it on.

The *agreed time* starts at the first vouched mark, and moves on in three ways:

- By the uptime.
- To a time that two witnesses have reached. The witnesses are the system's clock (network or battery), the last
  confirmation, and the last confirmation of an earlier boot. A correction dismisses all earlier ones.
- By a stop of up to a week, as of a kiosk that is off every night, but never to within a week of what the clock says.

A record may also bear too early a date, such as 1970. So the days of marks that were in doubt, behind the agreed
time, or overtaken by a jump in the same boot are spared until a later, sound mark is itself past the limit.
"""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from edge.clock.clock import Moment, counted
from edge.store import marks
from edge.store.database import Connection
from edge.store.marks import Mark

_SHORT_STOP = timedelta(days=7)
_DAY = timedelta(days=1)
_LONG_WAIT = timedelta(days=30)


@dataclass(frozen=True)
class Cutoff:
    day: date
    """What is dated before it may be deleted."""
    spared: tuple[str, ...]
    """Except on these days, as YYYY-MM-DD."""
    waiting: bool
    """It is a month or more behind, and an operator's confirmation would bring it up to date."""


class _AgreedTime:
    """Reads the marks in order. Times are kept less the uptime counted so far, so that all run on by themselves."""

    def __init__(self) -> None:
        self.sound: list[Mark] = []
        self._counted = timedelta()
        self._agreed: datetime | None = None
        self._witnesses: dict[str, datetime] = {}
        self._last: Mark | None = None
        self._vouched: tuple[str, datetime] | None = None
        self._confirmed_in: str | None = None

    @property
    def time(self) -> datetime | None:
        return self._agreed and self._agreed + self._counted

    def read(self, mark: Mark) -> None:
        self._counted += counted(self._last, mark) if self._last else timedelta()
        self._last = mark
        if mark.source is None:
            return
        claim, boot = mark.time - self._counted, mark.run.boot
        agreed = self._agreed or claim
        earlier_boot, earlier_claim = self._vouched or (boot, claim)
        gap = claim - earlier_claim
        if earlier_boot != boot and gap <= _SHORT_STOP:
            agreed = max(agreed, min(agreed + gap, claim - _SHORT_STOP))
        while gap > _DAY and self.sound and self.sound[-1].run.boot == boot:
            self.sound.pop()
        self._hear(mark, claim)
        if len(claims := sorted(self._witnesses.values())) > 1:
            agreed = min(max(agreed, claims[-2]), claims[-1])
        if claim > agreed - _DAY:
            self.sound.append(mark)
        self._agreed, self._vouched = agreed, (boot, claim)

    def _hear(self, mark: Mark, claim: datetime) -> None:
        if mark.bundles is not None:
            self._witnesses.clear()
        if mark.confirmed_by is not None:
            if "operator" in self._witnesses and self._confirmed_in != mark.run.boot:
                self._witnesses["earlier operator"] = self._witnesses["operator"]
            self._witnesses["operator"], self._confirmed_in = claim, mark.run.boot
        elif mark.source in ("network", "battery"):
            self._witnesses["clock"] = claim


def cutoff(connection: Connection, now: Moment, retention_days: int) -> Cutoff | None:
    """The day before which records may be deleted. None while the date is in doubt."""
    if not now.certain:
        return None
    seen, agreed = marks.since(connection), _AgreedTime()
    for mark in (*seen, now.as_mark()):
        agreed.read(mark)
    today = min(agreed.time or now.time, now.time).astimezone(now.time.tzinfo)
    day = today.date() - timedelta(retention_days)
    sound = {each.number for each in agreed.sound}
    passed = max((each.number for each in agreed.sound if each.time.date() < day), default=0)
    spared = {str(each.time.date()) for each in seen if each.number > passed and each.number not in sound}
    return Cutoff(day, tuple(sorted(spared)), now.time - today >= _LONG_WAIT and now.source in ("network", "battery"))
