"""How a measurement ends: a number or a reason."""

import math
import statistics
from dataclasses import dataclass
from typing import Any, Literal

from edge.messages import Message
from edge.methods.screening import Screen

MethodName = Literal["deduction", "implicit", "site"]
Status = Literal["estimated", "calibrated", "withheld"]

IF_UNWELL = Message("advice.if_unwell")


@dataclass(frozen=True)
class ReplicateResult:
    samples: int
    lost: int
    heart_rate_bpm: float | None
    estimates_mgdl: tuple[float, ...]
    """One for each model; none when the recording gave too few good beats."""
    quality_reasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class Result:
    """The outcome of a round: an estimate in mg/dL with its range, a calibration, or the reason for neither."""

    person: str
    method: MethodName | None
    """None when the person has no method that can be used."""
    status: Status
    demo: bool
    """The models or the recording come from simulation."""
    glucose_mgdl: float | None = None
    range_mgdl: tuple[float, float] | None = None
    """Where 90% of finger pricks would fall, judging by the station's latest ones, or else by held-out rounds."""
    reason: str | None = None
    """The first screen that failed, or why no models were run."""
    advice: str | None = None
    unvalidated: bool = False
    """The models are not proven, and the research setting let their number through."""
    bundle_sha256: str | None = None
    replicates: tuple[ReplicateResult, ...] = ()
    screens: tuple[Screen, ...] = ()
    check_asked: bool = False
    """The station asks for a finger prick beside this number, to keep testing its models."""
    rule: str | None = None
    """The station's rule that withheld the number, where that says more than `reason`."""

    @property
    def why(self) -> str | None:
        """The true reason. Results from before rules were stored have only their `reason`."""
        return self.reason and (self.rule or self.reason)

    @property
    def unscreened_mgdl(self) -> float | None:
        """What the estimate would be if every screen had passed. It is for scoring and warnings, never for showing."""
        if not self.replicates or not all(each.estimates_mgdl for each in self.replicates):
            return None
        value = statistics.fmean(statistics.median(each.estimates_mgdl) for each in self.replicates)
        return value if math.isfinite(value) and value > 0 else None

    def as_json(self) -> dict[str, Any]:
        """The result as JSON, for commands and operators. It holds per-model estimates, so it is not for the kiosk."""
        return {
            "person": self.person,
            "method": self.method,
            "status": self.status,
            "glucose_mgdl": _number(self.glucose_mgdl, 1),
            "range_mgdl": self.range_mgdl and [_number(end, 1) for end in self.range_mgdl],
            "reason": self.reason,
            "why": self.why,
            "advice": self.advice,
            "demo": self.demo,
            "unvalidated": self.unvalidated,
            "check_asked": self.check_asked,
            "bundle_sha256": self.bundle_sha256,
            "replicates": [
                {
                    "samples": replicate.samples,
                    "lost": replicate.lost,
                    "heart_rate_bpm": _number(replicate.heart_rate_bpm, 1),
                    "estimates_mgdl": [_number(estimate, 2) for estimate in replicate.estimates_mgdl],
                    "quality_reasons": list(replicate.quality_reasons),
                }
                for replicate in self.replicates
            ],
            "screens": [
                {
                    "name": screen.name,
                    "value": _number(screen.value, 6),
                    "limit": screen.limit,
                    "passed": screen.passed,
                    "replicate": screen.replicate,
                }
                for screen in self.screens
            ],
        }


def _number(value: float | None, digits: int) -> float | None:
    """Round a number for JSON, which has no NaN."""
    return round(value, digits) if value is not None and math.isfinite(value) else None
