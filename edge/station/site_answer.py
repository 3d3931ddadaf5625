"""The site's one answer to "is the pulse of use here?", from its candidates' answers, with what to do about it."""

import math
from typing import Any

from edge.evidence.proof import NOT_USEFUL_BELOW, USEFUL_ABOVE, Answer
from edge.evidence.ranges import FEWEST_ERRORS
from edge.messages import Message, joined

Record = dict[str, Any]

CHECKS_TO_MATTER = FEWEST_ERRORS
"""A candidate with fewer could show no number anyway, so it does not hold the answer open."""


def site_answer(candidates: list[Record], register_only: bool) -> Record:
    """Sum up the records of `evidence_report`. `candidate` names the one that the answer rests on most, if any."""
    answer, leading = _decided([each for each in candidates if each["installed"]])
    summary, advice = _words(answer, leading)
    return {
        "answer": answer,
        "summary": summary,
        "advice": Message("answer.register_only") if register_only else advice,
        "caution": Message("answer.caution"),
        "candidate": leading and leading["candidate"],
        "useful_above": USEFUL_ABOVE,
        "not_useful_below": NOT_USEFUL_BELOW,
        "register_only": register_only,
        "may_stop": answer == "not_useful" and not register_only,
    }


def _decided(installed: list[Record]) -> tuple[Answer, Record | None]:
    """Useful if one candidate is, not useful if all that matter are, and otherwise open."""
    if useful := [each for each in installed if each["answer"] == "useful"]:
        return "useful", max(useful, key=lambda each: (each["proven"], each["checks"]))
    mattering = [each for each in installed if each["checks"] >= CHECKS_TO_MATTER]
    if undecided := [each for each in mattering if each["answer"] == "open"]:
        return "open", max(undecided, key=lambda each: math.log(each["evidence"] / each["evidence_needed"]))
    most_checked = max((each for each in installed if each["checks"]), key=lambda each: each["checks"], default=None)
    return "not_useful" if mattering else "open", most_checked


def _words(answer: Answer, leading: Record | None) -> tuple[str, str]:
    """The answer in one sentence, and what to do."""
    state = leading["state"] if leading else "waiting"
    if leading and answer == "not_useful":
        return Message("answer.not_useful"), leading["advice"]
    if leading and state == "proven":
        return Message("answer.useful"), leading["advice"]
    helps = leading["advice"] if leading and state != "no_better" else Message("evidence.every_round")
    advice = joined(Message("answer.go_by_pricks"), helps)
    if answer == "useful":
        return Message("answer.useful_unshown"), advice
    return Message("answer.open_again") if state in ("lost", "lapsed") else Message("answer.open"), advice
