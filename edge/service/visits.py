"""The one visit at the kiosk. Its token dies with it, so nobody can see the result of the person before."""

import hmac
import secrets
import time
from collections import deque
from dataclasses import dataclass, field
from threading import Event, RLock

from edge.messages import Message
from edge.service.errors import DeniedError
from edge.service.views import TRACE_HZ, VisitEvent, VisitView
from edge.store.people import Person

CONFIRM_S = 90


@dataclass(eq=False)
class Visit:
    person: Person
    view: VisitView
    ends_at_s: float | None
    """On the monotonic clock. None while it is being measured."""
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    over: Event = field(default_factory=Event)
    trace: deque[float | None] = field(default_factory=lambda: deque(maxlen=10 * TRACE_HZ))
    traced: int = 0
    called: bool = False
    """An operator began it, and no kiosk has taken it yet."""


class Visits:
    def __init__(self, result_s: float) -> None:
        self.result_s = result_s
        self._lock = RLock()
        self._visit: Visit | None = None

    @property
    def busy(self) -> bool:
        visit = self.current()
        return visit is not None and visit.ends_at_s is None

    @property
    def in_use(self) -> bool:
        """Someone is at the kiosk, from their card until their screen clears."""
        return self.current() is not None

    def current(self) -> Visit | None:
        with self._lock:
            if self._visit and self._visit.ends_at_s is not None and time.monotonic() > self._visit.ends_at_s:
                self.end(self._visit)
            return self._visit

    def begin(self, person: Person, view: VisitView, called: bool = False) -> Visit:
        """Begin a visit. This ends any other that is not being measured."""
        with self._lock:
            self.check_free()
            if self._visit:
                self.end(self._visit)
            self._visit = Visit(person, view, time.monotonic() + CONFIRM_S, called=called)
            return self._visit

    def take_called(self) -> Visit:
        """The visit that an operator began, once."""
        with self._lock:
            if not ((visit := self.current()) and visit.called):
                raise DeniedError(404, "no_such_visit", "Nobody has been called to the kiosk; scan a card.")
            visit.called, visit.ends_at_s = False, time.monotonic() + CONFIRM_S
            return visit

    def check_free(self) -> None:
        if self.busy:
            raise DeniedError(409, "busy", Message("error.busy"))

    def find(self, token: str) -> Visit:
        visit = self.current()
        if visit is None or not hmac.compare_digest(visit.token.encode(), token.encode(errors="replace")):
            raise DeniedError(404, "no_such_visit", "This visit is over; begin a new one.")
        return visit

    def start(self, token: str) -> Visit | None:
        """The visit, unless it is under way already. One that stopped or was withheld may try again."""
        with self._lock:
            visit = self.find(token)
            if visit.ends_at_s is None:
                return None
            if visit.view.result and visit.view.result.status == "estimated":
                raise DeniedError(409, "finished", "This visit has its result; begin a new one to measure again.")
            visit.ends_at_s = None
            self.update(visit, state="waiting", fraction=0, problem=None, advice=None, result=None)
            return visit

    def update(self, visit: Visit, trace: list[float | None] | None = None, **changes: object) -> None:
        with self._lock:
            visit.view = visit.view.model_copy(update=changes)
            visit.trace.extend(trace or ())
            visit.traced += len(trace or ())
            if visit.view.state in ("done", "stopped"):
                visit.ends_at_s = time.monotonic() + self.result_s
                visit.trace.clear()

    def end(self, visit: Visit) -> None:
        with self._lock:
            visit.over.set()
            if self._visit is visit:
                self._visit = None

    def view(self, visit: Visit) -> VisitView:
        with self._lock:
            left_s = visit.ends_at_s and round(max(visit.ends_at_s - time.monotonic(), 0), 1)
            return visit.view.model_copy(update={"clears_in_s": left_s})

    def event(self, visit: Visit, traced: int) -> tuple[VisitEvent, int]:
        """The visit with its trace after the first `traced` samples, and the count to ask from next."""
        with self._lock:
            fresh = list(visit.trace)[max(len(visit.trace) - (visit.traced - traced), 0) :]
            return VisitEvent(**dict(self.view(visit)), trace=fresh), visit.traced
