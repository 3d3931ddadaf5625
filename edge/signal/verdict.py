"""Whether a recording may be used, why not, and what to do about it."""

from dataclasses import dataclass

from edge.messages import Message

ADVICE: dict[str, str] = {
    "no_finger": Message("signal.no_finger"),
    "clipping": Message("signal.clipping"),
    "gaps": Message("signal.gaps"),
    "ambient_flicker": Message("signal.ambient_flicker"),
    "weak_perfusion": Message("signal.weak_perfusion"),
    "motion": Message("signal.motion"),
    "no_pulse": Message("signal.no_pulse"),
    "too_few_beats": Message("signal.too_few_beats"),
    "low_rate": Message("signal.low_rate"),
}
"""Every reason code, with its advice."""


@dataclass(frozen=True)
class Span:
    """A stretch of a recording that was rejected."""

    start_s: float
    end_s: float
    reason: str


@dataclass(frozen=True)
class Quality:
    """The verdict on a recording: whether it is usable, and if not, why."""

    reasons: tuple[str, ...]
    """Why the recording is unusable, main cause first. Empty when it is usable."""
    flags: tuple[str, ...] = ()
    """What is worth knowing but is no fault: `irregular_rhythm`."""
    bad_spans: tuple[Span, ...] = ()
    good_share: float = 0.0
    """The share of the recording's time that lies in no bad span."""
    perfusion_percent: float | None = None
    """Pulse height as a share of the light, when the samples are known to be light."""

    @property
    def usable(self) -> bool:
        return not self.reasons

    @property
    def advice(self) -> tuple[str, ...]:
        """One sentence for each reason."""
        return tuple(ADVICE[reason] for reason in self.reasons)
