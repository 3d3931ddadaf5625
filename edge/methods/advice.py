"""What to tell the person when a screen fails, or a rule withholds their number."""

from collections.abc import Mapping, Sequence

from edge.messages import Message, joined
from edge.methods.replicate import Replicate
from edge.methods.result import IF_UNWELL, Result
from edge.methods.screening import Screen

CONFIRM_OUTSIDE_MGDL = (70.0, 250.0)
CONFIRM = Message("advice.confirm")
CHECK = Message("advice.check")

_AGAIN = Message("advice.again")
BY_SCREEN: dict[str, str] = {
    "skill": Message("advice.skill"),
    "validation": Message("advice.validation"),
    "age": Message("advice.age"),
    "pretest": Message("advice.pretest"),
    "quality": Message("advice.quality"),
    "duration": Message("advice.duration"),
    "plausible": Message("advice.plausible"),
    "spread": joined(Message("advice.spread"), _AGAIN),
    "consistency": joined(Message("advice.consistency"), _AGAIN),
    "agreement": joined(Message("advice.agreement"), _AGAIN),
    "history": Message("advice.history"),
    "unlike_pulse": Message("advice.unlike_pulse"),
    "hold": Message("advice.hold"),
    "prick_disagrees": Message("advice.prick_disagrees"),
    "recent_pricks": Message("advice.recent_pricks"),
    "pretest_agreement": Message("advice.pretest_agreement"),
    "pretest_fit": Message("advice.pretest_fit"),
}

_PRICK = Message("advice.ask_for_prick")
BY_OBSTACLE: dict[str, str] = {
    **{name: BY_SCREEN[name] for name in ("skill", "validation", "age", "pretest", "unlike_pulse", "hold")},
    "no_models": joined(Message("advice.no_models"), _PRICK),
    "medication": joined(Message("advice.medication"), _PRICK),
    "check": joined(Message("advice.blind_check"), _PRICK),
    "blinded": joined(Message("advice.blinded"), _PRICK),
    "recent_pricks": BY_SCREEN["recent_pricks"],
    "few_pricks": joined(Message("advice.few_pricks"), _PRICK),
    "range": joined(Message("advice.range"), _PRICK),
    "anchor_age": joined(Message("advice.anchor_age"), _PRICK),
    "suspended": joined(Message("advice.suspended"), _PRICK),
    "missed": joined(Message("advice.missed"), _PRICK),
    "clock": joined(Message("advice.clock"), _PRICK),
    "demo_bundle": joined(Message("advice.demo_bundle"), _PRICK),
    "bundle_unusable": joined(Message("advice.bundle_unusable"), _PRICK),
}
"""By the code that `reason` and `obstacle` give."""

BY_WHY = BY_OBSTACLE | {
    "unsettled": joined(Message("advice.unsettled"), _PRICK),
    "calibration_missed": joined(Message("advice.calibration_missed"), _PRICK),
    "calibration_lapsed": Message("advice.calibration_lapsed"),
    "old_pricks": Message("advice.old_pricks"),
    "age_unknown": joined(Message("advice.age_unknown"), _PRICK),
    "calibration_ahead": joined(Message("advice.calibration_ahead"), _PRICK),
    "upgrading": joined(Message("advice.upgrading"), _PRICK),
    "catching_up": joined(Message("advice.catching_up"), _PRICK),
    "not_useful": joined(Message("advice.not_useful"), _PRICK),
    "proof_lost": joined(Message("advice.proof_lost"), _PRICK),
    "proof_lapsed": joined(Message("advice.proof_lapsed"), _PRICK),
    "unproven": BY_OBSTACLE["skill"],
    "no_range": joined(Message("advice.no_range"), _PRICK),
    "on_trial": joined(Message("advice.on_trial"), _PRICK),
    "date_unconfirmed": BY_OBSTACLE["clock"],
    "person_missed": BY_OBSTACLE["suspended"],
    "no_estimate": joined(Message("advice.no_estimate"), _PRICK),
    "no_pulse_screen": joined(Message("advice.no_pulse_screen"), _PRICK),
    "prick_disagrees": BY_SCREEN["prick_disagrees"],
}
"""By the name of the rule that withheld the number, which `why` gives."""


def for_withheld(failed: Sequence[Screen], replicates: Sequence[Replicate]) -> str:
    """The first failure's cause and remedy. A history failure asks for a finger prick even when it is not the first."""
    return _for_screens(failed, [each.advice for each in replicates])


def _for_screens(failed: Sequence[Screen], of_replicates: Sequence[str]) -> str:
    first = failed[0]
    sentences = [BY_SCREEN[first.name]]
    if first.name == "quality" and first.replicate:
        sentences.append(of_replicates[first.replicate - 1])
    if first.name != "history" and any(screen.name == "history" for screen in failed):
        sentences.append(Message("advice.prick_now"))
    return joined(*filter(None, sentences), IF_UNWELL)


def for_rule(why: str) -> str:
    return joined(BY_WHY[why], IF_UNWELL)


def from_codes(result: Result, unusual: bool, by_cause: Mapping[str, str]) -> str | None:
    """A stored result's advice, worded from its codes, whichever release stored it.

    `unusual` says that its estimate was graded as low or very high. `by_cause` is the advice for a spoiled recording.
    """
    if not result.advice:
        return None
    if result.glucose_mgdl is not None:
        return CHECK if result.check_asked and not (unusual or for_estimate(result.glucose_mgdl)) else CONFIRM
    failed = [screen for screen in result.screens if not screen.passed]
    if result.rule is None and result.reason in BY_SCREEN:
        first = next((each for each in failed if each.name == result.reason), Screen(result.reason, None, None, False))
        causes = [by_cause.get(next(iter(each.quality_reasons), ""), "") for each in result.replicates]
        return _for_screens([first, *failed], causes)
    return for_rule(result.why or "no_models")


def for_estimate(glucose_mgdl: float) -> str | None:
    low, high = CONFIRM_OUTSIDE_MGDL
    return None if low <= glucose_mgdl <= high else CONFIRM
