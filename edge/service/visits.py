"""The one visit at the kiosk. Its token dies with it, so nobody can see the result of the person before.

visit_steps.py has the table that it goes by.
"""

import hmac
import secrets
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from threading import Event, RLock

from edge.messages import Message
from edge.methods.advice import BY_OBSTACLE
from edge.service import visit_steps
from edge.service.errors import DeniedError
from edge.service.views import TRACE_HZ, ConcernView, VisitEvent, VisitView
from edge.service.visit_steps import Situation, VisitHappening, VisitStep
from edge.store.people import Person

CONFIRM_S = 90
"""For a visit that is not guided, or has not been taken."""
_NO_FINGER = ("no_finger", "too_bright", "flat_signal")
"""How the links see an empty clip."""


@dataclass(eq=False)
class Visit:
    person: Person
    view: VisitView
    ends_at_s: float | None
    """On the monotonic clock. None while it is being measured."""
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    over: Event = field(default_factory=Event)
    """Once it is set, nothing more is recorded."""
    trace: deque[float | None] = field(default_factory=lambda: deque(maxlen=10 * TRACE_HZ))
    traced: int = 0
    called: bool = False
    """An operator began it, and no kiosk has taken it yet."""
    guided: bool = False
    """The daemon asks the questions, and the kiosk only draws."""
    step: VisitStep = VisitStep.FASTING
    before_trend: VisitStep = VisitStep.OVER
    told: set[str] = field(default_factory=set)
    """The keys of the reasons to see the nurse that it has already had."""
    known_at_start: frozenset[str] = frozenset()
    """Those that it had when its round began, and that the round's result allows for."""
    pulse: ConcernView | None = None
    estimate_mgdl: float | None = None

    @property
    def situation(self) -> Situation:
        view, result, outcome = self.view, self.view.result, None
        if view.state != "confirm":
            outcome = VisitStep.STOPPED if not result else VisitStep.ESTIMATE if result.glucose else VisitStep.WITHHELD
        # Where a finger prick is called for, another try would only put it off.
        spoiled = result is not None and not result.finger_prick and result.reason not in BY_OBSTACLE
        facts = view.concern is not None, view.obstacle == "register_only", bool(view.closed), bool(view.obstacle)
        return Situation(*facts, outcome, spoiled, self.before_trend)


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
                self._happen(self._visit, VisitHappening.SILENCE)
            return self._visit

    def begin(self, person: Person, view: VisitView, called: bool = False) -> Visit:
        """Begin a visit. This ends any other that is not being measured."""
        with self._lock:
            self.check_free()
            if self._visit:
                self._happen(self._visit, VisitHappening.CARD)
            self._visit = Visit(person, view, time.monotonic() + CONFIRM_S, called=called)
            return self._visit

    def make_way(self, holder: Person | None) -> Visit | None:
        """End the visit for a guided kiosk's card, or return it if that is the card of the person being measured."""
        with self._lock:
            visit = self.current()
            if visit and visit.guided and visit.ends_at_s is None and holder and holder.uuid == visit.person.uuid:
                return visit
            if visit:
                self._happen(visit, VisitHappening.CARD)
            return None

    def guide(self, visit: Visit) -> None:
        with self._lock:
            visit.guided = True
            self._enter(visit, visit_steps.first_step(visit.situation))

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
            if visit.guided:
                raise DeniedError(409, "guided", "This visit is guided; send one of its answers.")
            if visit.step is VisitStep.ESTIMATE:
                raise DeniedError(409, "finished", "This visit has its result; begin a new one to measure again.")
            return visit if self._happen(visit, VisitHappening.START) else None

    def answer(self, visit: Visit, step: VisitStep, answer: VisitHappening) -> bool:
        """Take a button of this `step`, unless the visit has moved on. Return whether a round must now be recorded."""
        with self._lock:
            offered = visit.guided and visit.step is step and answer in visit.view.answers
            return offered and self._happen(visit, answer) and visit.step is VisitStep.MEASURING

    def update(self, visit: Visit, trace: list[float | None] | None = None, **changes: object) -> None:
        with self._lock:
            self._change(visit, changes)
            visit.trace.extend(trace or ())
            visit.traced += len(trace or ())
            if changes.get("state") == "done":
                self._happen(visit, VisitHappening.RESULT)
            elif changes.get("state") == "stopped":
                gone = visit.view.problem in _NO_FINGER
                self._happen(visit, VisitHappening.FINGER_OUT if gone else VisitHappening.FAILURE)

    def learn(self, visit: Visit, concerns: Mapping[str, ConcernView], against: str | None, **changes: object) -> None:
        """Take in how the records and the sensor now stand. `against` is a reason to withhold the estimate."""
        with self._lock:
            fresh = [key for key in concerns if key not in visit.told]
            shown = visit.view.concern if not fresh and visit.view.concern in concerns.values() else None
            visit.told = set(concerns)
            changes["concern"] = shown or next((concerns[key] for key in (*fresh, *concerns)), None)
            if (result := visit.view.result) and result.glucose and against:
                changes["result"] = result.overruled(against)
            self._change(visit, changes)
            for happening, applies in (
                (VisitHappening.ALARM, fresh),
                (VisitHappening.CALM, not concerns),
                (VisitHappening.CONTRADICTED, "result" in changes),
                (VisitHappening.SENSOR_DOWN, visit.view.closed),
                (VisitHappening.SENSOR_UP, not visit.view.closed),
            ):
                if applies:
                    self._happen(visit, happening)

    def end(self, visit: Visit) -> None:
        with self._lock:
            visit.step = VisitStep.OVER
            visit.over.set()
            if self._visit is visit:
                self._visit = None

    def _change(self, visit: Visit, changes: Mapping[str, object]) -> None:
        """The view stays the same object while nothing differs, which is how the stream knows."""
        if any(getattr(visit.view, name) != value for name, value in changes.items()):
            visit.view = visit.view.model_copy(update=changes)

    def _happen(self, visit: Visit, happening: VisitHappening) -> bool:
        """Return whether that led to another step."""
        step = visit_steps.next_step(visit.step, happening, visit.situation, visit.guided)
        if moved := step is not visit.step:
            self._enter(visit, step)
        elif visit.guided:
            self._change(visit, {"answers": visit_steps.answers(step, visit.situation)})
        return moved

    def _enter(self, visit: Visit, step: VisitStep) -> None:
        if step is VisitStep.OVER:
            return self.end(visit)
        if visit.guided and visit.step is VisitStep.MEASURING:
            visit.over.set()
        visit.before_trend, visit.step = visit.step, step
        visit.trace.clear()
        if step is VisitStep.MEASURING:
            visit.known_at_start = frozenset(visit.told)
            visit.ends_at_s = visit.pulse = visit.estimate_mgdl = None
            self._change(visit, {"state": "waiting", "fraction": 0, "problem": None, "advice": None, "result": None})
        else:
            lasts_s = visit_steps.SILENCE_S.get(step, self.result_s) if visit.guided else self.result_s
            visit.ends_at_s = time.monotonic() + lasts_s
        if visit.guided:
            self._change(visit, {"step": step, "answers": visit_steps.answers(step, visit.situation)})
        return None

    def view(self, visit: Visit) -> VisitView:
        with self._lock:
            left_s = visit.ends_at_s and round(max(visit.ends_at_s - time.monotonic(), 0), 1)
            view = visit.view
            if visit.step is VisitStep.LEFT:
                told = view.model_dump(include={"state", "language", "problem", "advice", "step", "answers"})
                view = VisitView(name="", obstacle=None, **told)
            trend = view.trend if visit.step is VisitStep.TREND else None
            return view.model_copy(update={"clears_in_s": left_s, "trend": trend})

    def event(self, visit: Visit, traced: int) -> tuple[VisitEvent, int]:
        """The visit with its trace after the first `traced` samples, and the count to ask from next."""
        with self._lock:
            fresh = list(visit.trace)[max(len(visit.trace) - (visit.traced - traced), 0) :]
            return VisitEvent(**dict(self.view(visit)), trace=fresh), visit.traced
