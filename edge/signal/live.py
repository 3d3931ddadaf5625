"""The verdict on a recording that is still being made."""

from dataclasses import dataclass

from edge.recordings.recording import Recording
from edge.signal.pulses import extract_pulses
from edge.signal.verdict import ADVICE


@dataclass(frozen=True)
class LiveVerdict:
    problem: str | None
    """The reason code that holds right now."""
    hopeless: bool
    """Half of the planned time can no longer be good."""
    reasons: tuple[str, ...] = ()
    """What has spoiled the recording so far, main cause first. Never empty when it is hopeless."""

    @property
    def advice(self) -> str | None:
        return ADVICE[self.problem] if self.problem else None


def judge_so_far(recording_so_far: Recording, planned_s: float) -> LiveVerdict:
    reasons = extract_pulses(recording_so_far).quality.reasons if recording_so_far.duration_s > 8 else ()
    hopeless = bool(reasons) and recording_so_far.duration_s > planned_s / 2
    return LiveVerdict(reasons[0] if reasons else None, hopeless, reasons)
