"""Computing a stored result again from its raw samples, with the models and the facts that it had then."""

from dataclasses import dataclass

import numpy as np

from edge.errors import InputError
from edge.measuring.blinding import refuse_if_blinded
from edge.measuring.history import find_entry
from edge.measuring.methods.registry import METHODS
from edge.measuring.showing import decided
from edge.measuring.with_models import WithModels
from edge.methods.result import Result
from edge.store.results import StoredResult

TOLERANCE_MGDL = 0.5
"""Another processor may round a quantized model's sums differently."""


@dataclass(frozen=True)
class Recomputed:
    stored: StoredResult
    again: Result

    @property
    def same(self) -> bool:
        pair = self.stored.result, self.again
        if len({(each.status, each.reason) for each in pair}) > 1:
            return False
        old, new = (
            [each.glucose_mgdl or 0, *(value for part in each.replicates for value in part.estimates_mgdl)]
            for each in pair
        )
        return len(old) == len(new) and bool(np.allclose(old, new, rtol=0, atol=TOLERANCE_MGDL, equal_nan=True))


def recompute(station: WithModels, round_id: str) -> list[Recomputed]:
    """Every result of the round for which models were run, except those of unproven candidates. Nothing is stored."""
    refuse_if_blinded(station)
    entry = find_entry(station, round_id)
    found = [
        Recomputed(each, decided(METHODS[method].again(station, entry.round, each), each.basis))
        for each in entry.results
        if (method := each.result.method) and (each.result.bundle_sha256 or each.basis.baseline)
        if each.kind != "renewal" and not (each.basis.hidden or entry.blind)
    ]
    if not found:
        raise InputError("nothing_computed", "No proven models were run on that round; choose one with an estimate.")
    return found
