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
    "pretest_agreement": "The three models disagree about this pretest. Rest, and do the pretest again.",
    "pretest_fit": "The models cannot match this finger prick. Check the value, and do the pretest again.",
}

_PRICK = "Ask the operator for a finger prick."
BY_OBSTACLE = {
    **{name: BY_SCREEN[name] for name in ("skill", "validation", "age", "pretest", "unlike_pulse", "hold")},
    "no_models": f"This station has no proven models for you yet. {_PRICK}",
    "medication": f"This station has no proven models yet for someone who takes medication. {_PRICK}",
    "few_pricks": f"The station needs three days with a finger prick to learn your pulse. {_PRICK}",
    "range": f"The estimates have lately been too uncertain to be of use. {_PRICK}",
    "anchor_age": f"Your models are over a year old, and must be trained again. {_PRICK}",
    "suspended": f"Your estimates have kept missing your finger pricks, so they are stopped. {_PRICK}",
    "missed": f"Your models did not match this finger prick, so it does not renew them. {_PRICK}",
    "clock": f"The station is not sure of today's date, which an operator must confirm. {_PRICK}",
    "demo_bundle": f"This station's models have seen only simulated people. {_PRICK}",
    "bundle_unusable": f"This station's models are damaged, incomplete or not signed by a trusted key. {_PRICK}",
}
"""Why a station runs no models on a round."""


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
