"""All that a kiosk is ever told. Per-model estimates, screen values and the implicit HbA1c have no place here."""

from datetime import date
from statistics import fmean
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

from edge.grades import Beyond
from edge.methods.advice import BY_OBSTACLE, CONFIRM, for_estimate, for_rule
from edge.methods.result import Result
from edge.service.visit_steps import VisitHappening, VisitStep
from edge.store.readings import Reading
from edge.units import Unit, in_unit

VisitState = Literal["confirm", "waiting", "settling", "recording", "computing", "done", "stopped"]
TRACE_HZ = 50


class View(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


class StationView(View):
    name: str
    unit: Unit
    language: str
    busy: bool
    """Someone is being measured."""
    problem: Literal["sensor", "storage"] | None
    """Why nobody can be measured now. It clears by itself."""
    demo: bool
    """The sensor is simulated."""
    alerts: int = 0
    """How many urgent alerts wait for an operator. Show a banner, but never beside a person's name."""
    called: bool = False
    """An operator has begun a visit for someone with no card."""
    register_only: bool = False
    """The station records no round. A card still shows its person's alert, finger prick and trend."""


class PrickView(View):
    glucose: float | None
    """In `unit`. Null when the meter showed HI or LO."""
    beyond: Beyond | None
    unit: Unit
    day: date
    fasting: bool

    @classmethod
    def of(cls, reading: Reading, unit: Unit) -> Self:
        glucose = reading.glucose_mgdl and in_unit(reading.glucose_mgdl, unit)
        return cls(glucose=glucose, beyond=reading.beyond, unit=unit, day=reading.day, fasting=reading.fasting)


class TrendView(View):
    unit: Unit
    target: tuple[float, float]
    readings: list[PrickView]
    """The person's latest finger pricks, oldest first."""


class ConcernView(View):
    """Why a person must see the nurse. It is no diagnosis."""

    cause: Literal["prick", "pulse", "estimate"]
    """A low or very high finger prick; a resting pulse that is very slow or fast; or an estimate that asked for one."""
    prick: PrickView | None = None
    """The one that is the cause, which may be of an earlier day."""
    pulse_bpm: int | None = None


class ProgressView(View):
    days: int
    """With a round and a fasting finger prick."""
    days_needed: int


class ResultView(View):
    status: Literal["estimated", "withheld"]
    glucose: float | None
    """In `unit`, rounded as a meter shows it. Null when withheld."""
    range: tuple[float, float] | None
    """Where 90% of finger pricks would fall. Null when too little is known."""
    unit: Unit
    reason: str | None
    """Why it was withheld."""
    why: str | None = None
    """The exact cause, of which one `reason` may cover several."""
    cause: str | None
    """What spoiled the recording, when the reason is `quality`."""
    finger_prick: bool
    """Ask the person to have a finger prick now."""
    check_asked: bool = False
    """The finger prick is only a routine check of the station's models."""
    advice: str | None
    """In English."""
    demo: bool
    """The models or the pulse are simulated. Say so beside the number."""
    unvalidated: bool
    """The models were never shown to beat guessing. Say so beside the number."""
    pulse_bpm: int | None = None
    """Null unless both minutes were a clear pulse."""
    progress: ProgressView | None = None
    """How many days the station has to learn from. Reaching `days_needed` promises no estimate."""

    def overruled(self, reason: str) -> Self:
        """Without its number, since a finger prick has come that speaks against it."""
        gone = {"glucose": None, "range": None, "finger_prick": False, "check_asked": False}
        return self.model_copy(
            update=gone | {"status": "withheld", "reason": reason, "why": reason, "advice": for_rule(reason)}
        )

    @classmethod
    def of(cls, result: Result, unit: Unit, progress: ProgressView | None = None) -> Self:
        rates = [each.heart_rate_bpm for each in result.replicates if each.heart_rate_bpm and not each.quality_reasons]
        glucose_mgdl, range_mgdl = result.glucose_mgdl, result.range_mgdl
        causes = [cause for replicate in result.replicates for cause in replicate.quality_reasons]
        failed = {screen.name for screen in result.screens if not screen.passed}
        unusual = result.advice == CONFIRM or bool(glucose_mgdl and for_estimate(glucose_mgdl))
        return cls(
            status="withheld" if glucose_mgdl is None else "estimated",
            glucose=None if glucose_mgdl is None else in_unit(glucose_mgdl, unit),
            range=range_mgdl and (in_unit(range_mgdl[0], unit), in_unit(range_mgdl[1], unit)),
            unit=unit,
            reason=result.reason,
            why=result.why,
            cause=causes[0] if causes and result.reason == "quality" else None,
            finger_prick=unusual or result.check_asked
            if glucose_mgdl is not None
            else result.check_asked or result.reason in BY_OBSTACLE or bool(failed & {"history", "plausible"}),
            check_asked=result.check_asked and not unusual,
            pulse_bpm=round(fmean(rates)) if len(rates) == 2 else None,
            progress=progress,
            advice=result.advice,
            demo=result.demo,
            unvalidated=result.unvalidated,
        )


class VisitView(View):
    state: VisitState = "confirm"
    """`done` and `stopped` are the ends. It goes back to `waiting` when the finger leaves the clip."""
    name: str
    """The person's name, or else their ID, so that they can see that it is their visit."""
    language: str
    obstacle: str | None
    """Why there will be no estimate today. The round is then kept to go with a finger prick.

    With `register_only` there is no round to start.
    """
    why: str | None = None
    """The exact cause, of which one `obstacle` may cover several."""
    see_nurse: bool = False
    """A finger prick of theirs has an open alert, or their pulse is unusual. Tell them to see the nurse now."""
    concern: ConcernView | None = None
    """The most pressing reason to see the nurse. Today's low or very high is one even if its alert is closed."""
    todays_prick: PrickView | None = None
    fraction: float = 0
    """Of the two minutes."""
    problem: str | None = None
    """What is wrong right now, or why the visit stopped."""
    advice: str | None = None
    """For `problem`, in English."""
    result: ResultView | None = None
    clears_in_s: float | None = None
    """When the station will forget this visit. Clear the screen then, even if the station cannot be reached."""
    step: VisitStep | None = None
    """Of a `guided` visit: the screen to draw."""
    answers: list[VisitHappening] = []
    """Of a `guided` visit: the buttons to draw."""
    closed: Literal["sensor", "storage"] | None = None
    """Why no round can be recorded now."""
    trend: TrendView | None = None
    """At the step `trend`."""


class VisitEvent(VisitView):
    trace: list[float | None]
    """The pulse since the last event: about 50 samples a second, pointing up, on no fixed scale. Null where lost."""


class NewVisit(VisitView):
    token: str
    """The only way to this visit."""
