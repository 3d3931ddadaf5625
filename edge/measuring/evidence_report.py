"""How far each candidate is from being shown, in figures and in plain words, for `evidence` and its page.

Nothing here gives away an unproven estimate: errors are told only as a mean of many.
"""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from edge.evidence.proof import LAPSE_DAYS, Proof
from edge.evidence.ranges import FEWEST_ERRORS, LATEST_ERRORS, WIDEST_FACTOR
from edge.measuring.blinding import refuse_if_blinded
from edge.measuring.eligibility import eligibility_of
from edge.measuring.ledger import IMPORTED, Verdict, verdict
from edge.measuring.methods.interface import Method
from edge.measuring.methods.registry import METHODS
from edge.measuring.with_models import WithModels
from edge.messages import Message, joined
from edge.methods.advice import BY_WHY
from edge.store import ledger, pulses, rounds
from edge.store.ledger import LedgerKey
from edge.store.people import Person

_DAYS_PLOTTED = 120
_ENOUGH_TO_DOUBT = 100
_LARGEST_LOG = 30
_EVERY_ROUND = Message("evidence.every_round")
_WORDS: dict[str, tuple[str, str | None]] = {
    "waiting": (Message("evidence.waiting"), None),
    "unproven": (Message("evidence.unproven"), _EVERY_ROUND),
    "no_better": (Message("evidence.no_better"), Message("evidence.no_better.advice")),
    "not_useful": (Message("evidence.not_useful"), Message("evidence.not_useful.advice")),
    "catching_up": (Message("advice.catching_up"), Message("evidence.upgrading.advice")),
    "no_range": (Message("evidence.no_range", count=FEWEST_ERRORS), _EVERY_ROUND),
    "too_wide": (
        Message("evidence.too_wide", share=f"{WIDEST_FACTOR - 1:.0%}"),
        joined(Message("evidence.too_wide.advice"), _EVERY_ROUND),
    ),
    "proven": (Message("evidence.proven"), Message("evidence.proven.advice", days=LAPSE_DAYS)),
    "lost": (Message("evidence.lost"), joined(Message("evidence.lost.advice"), _EVERY_ROUND)),
    "lapsed": (Message("evidence.lapsed", days=LAPSE_DAYS), _EVERY_ROUND),
    "upgrading": (Message("evidence.upgrading"), Message("evidence.upgrading.advice")),
}
"""Each state's summary, and what helps. None stands for what the method needs."""


@dataclass(frozen=True)
class _Candidate:
    method: Method
    account: LedgerKey
    installed: bool


def evidence_report(
    station: WithModels, simulated: bool | None = None, person: Person | None = None
) -> list[dict[str, Any]]:
    """One record for each candidate. `simulated` chooses whose rounds; left out, those like the newest round."""
    refuse_if_blinded(station)
    if simulated is None:
        with station.database.reading() as connection:
            newest = rounds.newest(connection, person.id if person else None, 1) or rounds.newest(connection, None, 1)
            only_simulated = bool(ledger.thresholds(connection, True)) and not ledger.thresholds(connection, False)
        simulated = newest[0].simulated if newest else only_simulated
    records = [_record(station, each) for each in _candidates(station, simulated)]
    if person is None:
        return records
    eligibility = eligibility_of(station, person, simulated)
    method_statuses = {each.candidate: each for each in eligibility.method_statuses}
    with station.database.reading() as connection:
        for record in records:
            own = method_statuses.get(record["candidate"])
            obstacle = own.obstacle if own else eligibility.of(record["method"]).obstacle
            obstacle = obstacle if own or obstacle in ("medication", "bundle_unusable") else "no_models"
            why = own.why if own else obstacle
            record["person"] = {
                "id": person.id,
                "checks": ledger.count(connection, LedgerKey(record["candidate"], simulated), person.id),
                "shown": own is not None and own is eligibility.chosen,
                "obstacle": obstacle,
                "why": why,
                "advice": why and BY_WHY[why],
            }
    return records


def _candidates(station: WithModels, simulated: bool) -> list[_Candidate]:
    with station.database.reading() as connection:
        scored = ledger.thresholds(connection, simulated)
    found = []
    for method in reversed(METHODS.values()):
        present = method.candidates(station)
        former = [name for name in scored if name.removeprefix(IMPORTED).split(":")[0] == method.name]
        names = dict.fromkeys([*present, *former])
        found += [_Candidate(method, LedgerKey(name, simulated), name in present) for name in names]
    return sorted(found, key=lambda each: (not each.installed, each.account.candidate.startswith(IMPORTED)))


def _record(station: WithModels, candidate: _Candidate) -> dict[str, Any]:
    account, method, now = candidate.account, candidate.method, station.now()
    with station.database.reading() as connection:
        found = verdict(connection, account, now)
        scores = [line.score for line in ledger.latest(connection, account, LATEST_ERRORS)]
        days = ledger.last_of_each_day(connection, account, _DAYS_PLOTTED)
        state = "upgrading" if pulses.backlog(connection, 1) else _state(found)
    summary, advice = _WORDS[state]
    imported = account.candidate.startswith(IMPORTED)
    if state != "proven" and (exemption := _exemption(station, candidate)):
        summary = joined(Message("evidence.not_proven"), exemption)
    if not candidate.installed:
        summary, advice = Message("evidence.uninstalled"), ""
    needs = _EVERY_ROUND if imported and method.is_personal else method.needs
    enough = len(scores) >= FEWEST_ERRORS
    return {
        "candidate": account.candidate,
        "method": method.name,
        "title": method.title,
        "page_name": method.page_name or method.title,
        "source": method.source,
        "imported": imported,
        "installed": candidate.installed,
        "simulated": account.simulated,
        "state": state,
        "proven": state == "proven",
        "answer": "open" if state in ("upgrading", "catching_up") else found.proof.answer,
        "gain": [-1.0, 1.0] if state in ("upgrading", "catching_up") else rounded_gain(found.proof),
        "evidence": _evidence(found.proof),
        "evidence_needed": found.threshold,
        "scores": found.proof.scores,
        "checks": found.proof.checks,
        "error_percent": _percent(fmean(abs(each.error) for each in scores)) if enough else None,
        "guess_error_percent": _percent(fmean(abs(each.guess_error) for each in scores)) if enough else None,
        "range_percent": found.factor and _percent(math.log(found.factor)),
        "summary": summary,
        "advice": needs if advice is None else advice,
        "days": [
            {"day": str(each.score.day), "evidence": _evidence(each.proof), "gain": rounded_gain(each.proof)}
            for each in days
        ],
    }


def _exemption(station: WithModels, candidate: _Candidate) -> str | None:
    """Why its numbers may be shown all the same."""
    if station.settings.research:
        return Message("evidence.research")
    if candidate.account.simulated and candidate.account.candidate.startswith(IMPORTED):
        return Message("evidence.demo")
    return None


def _state(found: Verdict) -> str:
    proof = found.proof
    if found.catching_up:
        return "catching_up"
    if proof.not_useful:
        return "not_useful"
    if proof.proven:
        return {None: "proven", "range": "too_wide"}.get(found.obstacle, "no_range")
    if proof.setback or not proof.scores:
        return proof.setback or "waiting"
    return "no_better" if proof.checks >= _ENOUGH_TO_DOUBT and proof.log_evidence < 0 else "unproven"


def rounded_gain(proof: Proof) -> list[float]:
    low, high = proof.gain
    return [math.floor(1000 * low + 1e-6) / 1000, math.ceil(1000 * high - 1e-6) / 1000]


def _evidence(proof: Proof) -> float:
    return float(f"{math.exp(min(max(proof.log_evidence, -_LARGEST_LOG), _LARGEST_LOG)):.3g}")


def _percent(level_error: float) -> float:
    return round(100 * math.expm1(level_error), 1)
