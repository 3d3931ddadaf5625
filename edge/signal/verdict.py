"""Whether a recording may be used, why not, and what to do about it."""

from dataclasses import dataclass

ADVICE = {
    "no_finger": "No finger is in the clip: push the finger all the way in and keep it there.",
    "clipping": "The signal is cut off at the sensor's limit: reseat the finger, or lower the LED current or the gain.",
    "gaps": "Samples are missing: check the cable and the computer's load, then record again.",
    "ambient_flicker": "Flickering light is reaching the sensor: cover the clip or move away from the lamp.",
    "weak_perfusion": "The pulse is too weak: warm the hand, rest it below the heart, or try another finger.",
    "motion": "The finger moved: rest the hand on the table and hold still.",
    "no_pulse": "No pulse was found: check that the clip sits on the fingertip, then record again.",
    "too_few_beats": "There are too few good beats: record for at least 10 seconds.",
    "low_rate": "The sample rate is too low to show a pulse's shape: record at 20 Hz or more, or check --rate.",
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
