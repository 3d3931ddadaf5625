"""Computing a stored result again from its raw samples, with the bundle and the facts that it had then."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from edge.errors import InputError
from edge.methods.result import Result
from edge.station.calibrations import recordings_of
from edge.station.history import find_entry
from edge.station.station import Station
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound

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


def recompute(station: Station, round_id: str) -> list[Recomputed]:
    """Every result of the round for which models were run. Nothing is stored."""
    entry = find_entry(station, round_id)
    computed = [each for each in entry.results if each.result.bundle_sha256 and each.kind != "renewal"]
    if not computed:
        raise InputError("nothing_computed", "No models were run on that round; choose one with an estimate.")
    return [Recomputed(each, _again(station, entry.round, each)) for each in computed]


def _again(station: Station, stored: StoredRound, old: StoredResult) -> Result:
    basis, recordings = old.basis, recordings_of(station, stored)
    day, reference_mgdl = date.fromisoformat(basis.day), basis.reference_mgdl or 0
    with station.engine(station.shelf.open(old.result.bundle_sha256 or ""), basis.research) as engine:
        if old.kind == "pretest":
            return engine.calibrate(stored.person, recordings, day, reference_mgdl).result
        if basis.pretest_round:
            pretest = find_entry(station, basis.pretest_round).round
            calibration = engine.calibrate(stored.person, recordings_of(station, pretest), pretest.day, reference_mgdl)
            return engine.measure(stored.person, recordings, day, calibration)
        return engine.measure(stored.person, recordings, day, confirmed_on=date.fromisoformat(basis.confirmed_on or ""))
