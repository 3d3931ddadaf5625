"""The site's one answer to "is the pulse of use here?", from its candidates' answers, with what to do about it."""

import math
from typing import Any

from edge.evidence.overall import Standing, overall
from edge.evidence.proof import NOT_USEFUL_BELOW, USEFUL_ABOVE, Answer
from edge.messages import Message, joined

Record = dict[str, Any]


def site_answer(candidates: list[Record], register_only: bool) -> Record:
    """Sum up the records of `evidence_report`. `candidate` names the one that the answer rests on most, if any."""
    installed = [each for each in candidates if each["installed"]]
    answer, place = overall(list(map(_standing, installed)))
    leading = None if place is None else installed[place]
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


def _standing(record: Record) -> Standing:
    progress = math.log(record["evidence"] / record["evidence_needed"])
    return Standing(record["answer"], record["checks"], progress, record["gain"][1], record["proven"])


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
