"""Puts the screens in order and lets a number through only when all of them pass."""

from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats
from edge.methods import advice, screening
from edge.methods.replicate import Replicate
from edge.methods.result import ReplicateResult, Result
from edge.methods.screening import Screen
from edge.models.bundle import Bundle
from edge.models.terms import Limits


@dataclass(frozen=True, eq=False)
class ReplicateEstimates:
    replicate: Replicate
    estimates_mgdl: Floats | None
    """Each model's median over the windows. None when the models were not run."""

    def summary(self) -> ReplicateResult:
        replicate = self.replicate
        estimates = () if self.estimates_mgdl is None else tuple(self.estimates_mgdl.tolist())
        return ReplicateResult(
            replicate.samples, replicate.lost, replicate.heart_rate_bpm, estimates, replicate.reasons
        )


def recording_screens(replicates: list[Replicate], limits: Limits) -> list[Screen]:
    """The screens that need no models."""
    return [
        *(Screen("quality", None, None, each.usable, number) for number, each in enumerate(replicates, 1)),
        *(screening.duration(each.duration_s, limits, number) for number, each in enumerate(replicates, 1)),
    ]


def decide(
    person: str,
    bundle: Bundle,
    readings: list[ReplicateEstimates],
    standing: list[Screen],
    method_screens: list[Screen],
    *,
    pretest: bool,
    research: bool,
) -> Result:
    """Turn a round's estimates and screens into a result.

    The reason given is the first failure: of the models' standing, then the recording, then the estimates.
    """
    terms = bundle.description
    replicates = [reading.replicate for reading in readings]
    medians = {
        number: float(np.median(reading.estimates_mgdl))
        for number, reading in enumerate(readings, 1)
        if reading.estimates_mgdl is not None
    }
    skill = screening.skill(terms.skill)
    screens = [
        *standing,
        replace(skill, passed=skill.passed or research),
        *recording_screens(replicates, terms.limits),
        *(screening.plausible(median, number) for number, median in medians.items()),
        *method_screens,
    ]
    result = Result(
        person,
        terms.method,
        "withheld",
        demo=terms.demo or any(each.simulated for each in replicates),
        unvalidated=research and not skill.passed,
        bundle_sha256=bundle.sha256,
        replicates=tuple(reading.summary() for reading in readings),
        screens=tuple(screens),
    )
    if failed := [screen for screen in screens if not screen.passed]:
        return replace(result, reason=failed[0].name, advice=advice.for_withheld(failed, replicates))
    if pretest:
        return replace(result, status="calibrated")
    glucose = (medians[1] + medians[2]) / 2
    width = terms.skill and terms.skill.relative_range
    return replace(
        result,
        status="estimated",
        glucose_mgdl=glucose,
        range_mgdl=(glucose / (1 + width), glucose * (1 + width)) if width else None,
        advice=advice.for_estimate(glucose),
    )
