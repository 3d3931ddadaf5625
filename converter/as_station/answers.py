"""The answer of one replayed site or of several, from the scores that their stations stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from converter.scoring.pooling import deciding_proof, gain_words, pooled_proof
from edge.evidence.proof import Proof, Score
from edge.measuring.evidence_report import rounded_gain
from edge.station.station import Station
from edge.store import ledger

_ANSWERS = {
    "useful": "Useful: a model beats the best guess by enough to be worth a finger prick.",
    "not_useful": "Not useful: the models so far are too little better than guessing to be worth a finger prick.",
    "open": "Open: these rounds show neither that a model is useful, nor that none is. More rounds would help.",
}


@dataclass(frozen=True)
class Scored:
    """One candidate's scores at one site."""

    title: str
    threshold: float
    scores: list[Score]


def stored_scores(station: Station, evidence: Sequence[Mapping[str, Any]]) -> dict[str, Scored]:
    """The scores of each candidate in the station's `evidence_report`."""
    found = {}
    with station.database.reading() as connection:
        for each in evidence:
            lines = ledger.scores_from(
                connection, ledger.LedgerKey(each["candidate"], each["simulated"]), 0, ledger.END
            )
            found[each["candidate"]] = Scored(each["title"], each["evidence_needed"], [score for *_, score in lines])
    return found


def answer_of(sites: Sequence[Mapping[str, Scored]]) -> dict[str, Any]:
    """The `answer` and `gain` of these sites together, and those of each of their `candidates`."""
    proofs, thresholds, candidates = [], [], []
    for name in dict.fromkeys(name for site in sites for name in site):
        own = [site[name] for site in sites if name in site]
        thresholds.append(max(each.threshold for each in own))
        proofs.append(proof := pooled_proof([each.scores for each in own], thresholds[-1]))
        candidates.append({"candidate": name, "title": own[0].title, "checks": proof.checks} | _json(proof))
    return _json(deciding_proof(proofs, thresholds)) | {"candidates": candidates}


def answer_words(report: Mapping[str, Any]) -> str:
    pooled = f"The {len(report['sites'])} sites together. " * (len(report["sites"]) > 1)
    return f"{pooled}{_ANSWERS[report['answer']]} The gain is {gain_words(report['gain'])}."


def _json(proof: Proof) -> dict[str, Any]:
    return {"answer": proof.answer, "gain": rounded_gain(proof)}
