"""What to tell the person when a screen fails."""

from collections.abc import Sequence

from edge.methods.replicate import Replicate
from edge.methods.result import IF_UNWELL
from edge.methods.screening import Screen

CONFIRM_OUTSIDE_MGDL = (70.0, 250.0)
CONFIRM = "This estimate is unusually low or high: check it with a finger prick now."
CHECK = "Please also have a finger prick today. Checks like this one keep the estimates proven."

_AGAIN = "Rest for a few minutes and measure again."
BY_SCREEN = {
    "skill": "These models have not been shown to beat guessing from earlier finger pricks. Use a finger prick.",
    "validation": "Your models did not predict your own past rounds well enough. "
    "Record more rounds with finger pricks.",
    "age": "Your calibration has run out, or the date is wrong. A new finger prick is needed.",
    "pretest": "You have no valid pretest for these models. Do a pretest with a finger prick.",
    "quality": "The recording is not a clear pulse.",
    "duration": "The recording is too short for these models. Record two full minutes.",
    "plausible": "The models gave a value that no meter would read. Use a finger prick.",
    "spread": f"The models disagree about this recording. {_AGAIN}",
    "consistency": f"The three models disagree about this recording. {_AGAIN}",
    "agreement": f"The two minutes gave different answers. {_AGAIN}",
    "history": "The estimate is outside the range of your earlier finger pricks. Check with a finger prick now.",
    "unlike_pulse": "Your pulse is unlike your usual one. Check that it is your card, and have a finger prick now.",
    "hold": "After a low, a very high or a bad miss, estimates stop until finger pricks on two later days agree with "
    "them. Use a finger prick.",
    "prick_disagrees": "The estimate did not agree with today's finger prick. Go by the finger prick.",
    "recent_pricks": "The estimate did not agree with your recent finger pricks. Use a finger prick.",
    "pretest_agreement": "The three models disagree about this pretest. Rest, and do the pretest again.",
    "pretest_fit": "The models cannot match this finger prick. Check the value, and do the pretest again.",
}

_PRICK = "Ask the operator for a finger prick."
BY_OBSTACLE = {
    **{
        name: BY_SCREEN[name]
        for name in ("skill", "validation", "age", "pretest", "unlike_pulse", "hold", "recent_pricks")
    },
    "no_models": f"This station has no proven models for you yet. {_PRICK}",
    "medication": f"This station has no proven models yet for someone who takes medication. {_PRICK}",
    "check": f"This round is a check of the station, so it shows no number. {_PRICK}",
    "few_pricks": f"The station needs three days with a finger prick to learn your pulse. {_PRICK}",
    "range": f"The estimates have lately been too uncertain to be of use. {_PRICK}",
    "anchor_age": f"Your models are over a year old, and must be trained again. {_PRICK}",
    "suspended": f"Your estimates have kept missing your finger pricks, so they are stopped. {_PRICK}",
    "missed": f"Your models did not match this finger prick, so it does not renew them. {_PRICK}",
    "clock": f"The station is not sure of today's date, which an operator must confirm. {_PRICK}",
    "demo_bundle": f"This station's models have seen only simulated people. {_PRICK}",
    "bundle_unusable": f"This station's models are damaged, incomplete or not signed by a trusted key. {_PRICK}",
}
"""By the code that `reason` and `obstacle` give."""

BY_WHY = BY_OBSTACLE | {
    "unsettled": f"The station has yet to check its models against your earlier finger pricks. {_PRICK}",
    "calibration_missed": "Your calibration missed three of five finger pricks, so it is stopped until you have a new "
    f"one. {_PRICK}",
    "calibration_lapsed": "Your calibration has run out. A new finger prick is needed.",
    "old_pricks": "Your last round with a finger prick is too long ago. A new finger prick is needed.",
    "age_unknown": "The station cannot tell how old your last finger prick is until an operator confirms the date. "
    f"{_PRICK}",
    "calibration_ahead": f"Your calibration is dated after today, so one of the two dates is wrong. {_PRICK}",
    "upgrading": f"The station is still reading the rounds from before its upgrade. {_PRICK}",
    "catching_up": f"The station is working out its evidence again after a correction or a restore. {_PRICK}",
    "not_useful": f"The pulse has not told glucose well enough at this site to be of use. {_PRICK}",
    "proof_lost": f"These models were proven, but then stopped beating guessing. {_PRICK}",
    "proof_lapsed": f"These models were proven, but have gone too long without a check. {_PRICK}",
    "unproven": BY_OBSTACLE["skill"],
    "no_range": f"These models beat guessing, but more checks are needed to know how far off they are. {_PRICK}",
    "on_trial": f"Your own models have yet to beat guessing on your finger pricks. {_PRICK}",
    "date_unconfirmed": BY_OBSTACLE["clock"],
    "person_missed": BY_OBSTACLE["suspended"],
    "no_estimate": f"The station has too few rounds to make an estimate today. {_PRICK}",
    "no_pulse_screen": f"The station has too few rounds to tell your pulse from another person's. {_PRICK}",
    "prick_disagrees": BY_SCREEN["prick_disagrees"],
}
"""By the name of the rule that withheld the number, which `why` gives."""


def for_withheld(failed: Sequence[Screen], replicates: Sequence[Replicate]) -> str:
    """The first failure's cause and remedy. A history failure asks for a finger prick even when it is not the first."""
    first = failed[0]
    sentences = [BY_SCREEN[first.name]]
    if first.name == "quality" and first.replicate:
        sentences.append(replicates[first.replicate - 1].advice)
    if first.name != "history" and any(screen.name == "history" for screen in failed):
        sentences.append("Check with a finger prick now.")
    return " ".join([*sentences, IF_UNWELL])


def for_estimate(glucose_mgdl: float) -> str | None:
    low, high = CONFIRM_OUTSIDE_MGDL
    return None if low <= glucose_mgdl <= high else CONFIRM
