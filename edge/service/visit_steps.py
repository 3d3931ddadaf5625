"""A visit at the kiosk, as one table: the step that it is at, and where each event takes it. The page only draws.

A pair of step and event that is not listed changes nothing. The rules that the table keeps:

- A visit is one person's. Another card ends it, and so do silence and a finger that stays out. It has one round.
- A reason to see the nurse comes before every step, and takes the place of every ending.
"""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

FINGER_OUT_S = 6
"""By the sensor's clock. A clip that has slipped is put back sooner, and the next person comes later."""


class VisitStep(StrEnum):
    SEE_NURSE = auto()
    OBSTACLE = auto()
    """Says that there will be no estimate."""
    FASTING = auto()
    RESTED = auto()
    NOT_FASTING = auto()
    NOT_RESTED = auto()
    REGISTER = auto()
    """The station records no rounds."""
    CLOSED = auto()
    """The sensor or the disk allows no round now."""
    MEASURING = auto()
    ESTIMATE = auto()
    WITHHELD = auto()
    STOPPED = auto()
    LEFT = auto()
    """The finger stayed out. Whoever is there now may be someone else, and is told nothing of the person."""
    TREND = auto()
    OVER = auto()


class VisitHappening(StrEnum):
    YES = auto()
    NO = auto()
    GO_ON = auto()
    BACK = auto()
    TREND = auto()
    AGAIN = auto()
    """Trying again ends the visit, since only the card says who is there."""
    DONE = auto()
    START = auto()
    """Both questions answered at once, by a kiosk that asks them itself."""
    CARD = auto()
    """Anyone else's, or one that is not known."""
    SILENCE = auto()
    ALARM = auto()
    """A new reason to see the nurse."""
    CALM = auto()
    """There is no longer any."""
    SENSOR_DOWN = auto()
    SENSOR_UP = auto()
    FINGER_OUT = auto()
    FAILURE = auto()
    RESULT = auto()
    CONTRADICTED = auto()
    """A finger prick speaks against the estimate."""


class _Then(Enum):
    USUAL = auto()
    """The round's outcome, or before a round the first step."""
    BEFORE_TREND = auto()


@dataclass(frozen=True)
class Situation:
    """All that the table asks of a visit besides its step."""

    see_nurse: bool = False
    register_only: bool = False
    closed: bool = False
    obstacle: bool = False
    outcome: VisitStep | None = None
    """How its round ended. It is `STOPPED` from the round's start until that has a result."""
    worth_another_try: bool = False
    before_trend: VisitStep = VisitStep.OVER


_S, _E = VisitStep, VisitHappening
ANSWERS = (_E.BACK, _E.TREND, _E.DONE, _E.AGAIN, _E.NO, _E.YES, _E.GO_ON)
"""The events that are buttons."""
QUESTIONS = (_S.OBSTACLE, _S.FASTING, _S.RESTED)
ENDINGS = (_S.NOT_FASTING, _S.NOT_RESTED, _S.REGISTER, _S.CLOSED, _S.ESTIMATE, _S.WITHHELD, _S.STOPPED)
_OPEN = [step for step in VisitStep if step is not _S.OVER]
_WITH_TREND = (_S.SEE_NURSE, _S.OBSTACLE, *(step for step in ENDINGS if step is not _S.STOPPED))

_Table = dict[tuple[VisitStep, VisitHappening], VisitStep | _Then]

TABLE: _Table = {
    **{(step, event): _S.OVER for step in _OPEN for event in (_E.DONE, _E.CARD, _E.SILENCE)},
    **{(step, _E.ALARM): _S.SEE_NURSE for step in _OPEN if step is not _S.LEFT},
    **{(step, _E.SENSOR_DOWN): _S.CLOSED for step in QUESTIONS},
    **{(step, _E.TREND): _S.TREND for step in _WITH_TREND},
    (_S.MEASURING, _E.SILENCE): _S.MEASURING,
    (_S.SEE_NURSE, _E.GO_ON): _Then.USUAL,
    (_S.SEE_NURSE, _E.CALM): _Then.USUAL,
    (_S.CLOSED, _E.SENSOR_UP): _Then.USUAL,
    (_S.OBSTACLE, _E.GO_ON): _S.FASTING,
    (_S.FASTING, _E.YES): _S.RESTED,
    (_S.FASTING, _E.NO): _S.NOT_FASTING,
    (_S.NOT_FASTING, _E.BACK): _S.FASTING,
    (_S.RESTED, _E.YES): _S.MEASURING,
    (_S.RESTED, _E.NO): _S.NOT_RESTED,
    (_S.NOT_RESTED, _E.BACK): _S.RESTED,
    (_S.MEASURING, _E.RESULT): _Then.USUAL,
    (_S.MEASURING, _E.FAILURE): _S.STOPPED,
    (_S.MEASURING, _E.FINGER_OUT): _S.LEFT,
    (_S.ESTIMATE, _E.CONTRADICTED): _S.WITHHELD,
    (_S.WITHHELD, _E.AGAIN): _S.OVER,
    (_S.STOPPED, _E.AGAIN): _S.OVER,
    (_S.LEFT, _E.AGAIN): _S.OVER,
    (_S.TREND, _E.BACK): _Then.BEFORE_TREND,
}

UNGUIDED: _Table = {
    **{
        (step, event): _S.OVER
        for step in (_S.FASTING, _S.ESTIMATE, _S.WITHHELD, _S.STOPPED)
        for event in (_E.CARD, _E.SILENCE)
    },
    (_S.ESTIMATE, _E.CONTRADICTED): _S.WITHHELD,
    **{(step, _E.START): _S.MEASURING for step in (_S.FASTING, _S.WITHHELD, _S.STOPPED)},
    (_S.MEASURING, _E.RESULT): _Then.USUAL,
    (_S.MEASURING, _E.FAILURE): _S.STOPPED,
    (_S.MEASURING, _E.FINGER_OUT): _S.STOPPED,
}
"""The visit of a kiosk that has its own screens. Such a one is not ended by a card, and may try again without one."""

SILENCE_S = {
    **dict.fromkeys((*QUESTIONS, _S.NOT_FASTING, _S.NOT_RESTED, _S.REGISTER, _S.CLOSED), 30),
    _S.TREND: 20,
    _S.LEFT: 15,
}
"""How long a step lasts with no touch. The others last as long as a result is shown."""


def first_step(facts: Situation) -> VisitStep:
    return _S.SEE_NURSE if facts.see_nurse else _usual(facts)


def _usual(facts: Situation) -> VisitStep:
    if facts.outcome:
        return facts.outcome
    return _S.REGISTER if facts.register_only else _S.CLOSED if facts.closed else QUESTIONS[not facts.obstacle]


def next_step(step: VisitStep, event: VisitHappening, facts: Situation, guided: bool = True) -> VisitStep:
    if not guided:
        then = UNGUIDED.get((step, event), step)
        return then if isinstance(then, VisitStep) else _usual(facts)
    if event in ANSWERS and event not in answers(step, facts):
        return step
    then = TABLE.get((step, event), step)
    if then is _Then.BEFORE_TREND and facts.before_trend in (_S.NOT_FASTING, _S.NOT_RESTED, _S.SEE_NURSE):
        then = facts.before_trend
    found = then if isinstance(then, VisitStep) else _usual(facts)
    if found in QUESTIONS and facts.closed:
        found = _S.CLOSED
    if found in (*ENDINGS, _S.SEE_NURSE):
        return _S.SEE_NURSE if facts.see_nurse else _usual(facts) if found is _S.SEE_NURSE else found
    return found


def answers(step: VisitStep, facts: Situation) -> list[VisitHappening]:
    """The buttons of a step."""
    barred = {_E.AGAIN} if step is _S.WITHHELD and not facts.worth_another_try else set()
    if step is _S.SEE_NURSE:
        barred.add(_E.TREND if _usual(facts) in QUESTIONS else _E.GO_ON)
    return [event for event in ANSWERS if (step, event) in TABLE and event not in barred]
