"""The verdict on a recording that is still being made, by the same rules as the final one."""

from dataclasses import dataclass, replace

import numpy as np

from edge.signal.filters import RATE_HZ
from edge.signal.quality import GOOD_SHARE_NEEDED, causes, judge
from edge.signal.recording import Recording
from edge.signal.trace import trace, untraceable
from edge.signal.verdict import ADVICE

_NOW_S = 2
_UNSETTLED_S = 3
"""The newest beats have neighbours on one side only, so their verdict may still change."""
_FIRST_S = 3
_ENOUGH_BEATS_S = 8
"""Before this a slow pulse has too few beats to compare, and only faults in the samples are reported."""
_CONTEXT_S = 60


@dataclass(frozen=True)
class LiveVerdict:
    problem: str | None
    """The reason code that holds right now."""
    hopeless: bool
    """Half of the planned time can no longer be good."""
    reasons: tuple[str, ...] = ()
    """Why it is hopeless, main cause first."""

    @property
    def advice(self) -> str | None:
        return ADVICE[self.problem] if self.problem else None


def _last(recording: Recording, seconds: float) -> Recording:
    cut = max(0, len(recording.samples) - round(seconds * recording.rate_hz))
    ambient = None if recording.ambient is None else recording.ambient[cut:]
    gaps = tuple((max(first - cut, 0), min(n, first + n - cut)) for first, n in recording.gaps if first + n > cut)
    return replace(recording, samples=recording.samples[cut:], red=None, ambient=ambient, gaps=gaps)


def judge_so_far(recording_so_far: Recording, planned_s: float) -> LiveVerdict:
    """Judge a recording that is under way. It costs less than `extract_pulses` does on the same samples."""
    bearable_s = (1 - GOOD_SHARE_NEEDED) * planned_s
    elapsed_s = recording_so_far.duration_s
    if elapsed_s < _FIRST_S:
        return LiveVerdict(None, False)
    if reason := untraceable(recording_so_far):
        return LiveVerdict(reason, True, (reason,))
    judgement = judge(trace(recording_so_far if elapsed_s > bearable_s else _last(recording_so_far, _CONTEXT_S)))
    codes = judgement.codes

    now = codes[-_NOW_S * RATE_HZ :]
    problem = causes(now)[0] if np.count_nonzero(now) > len(now) / 2 else None
    if elapsed_s < _ENOUGH_BEATS_S and problem in ("no_pulse", "motion"):
        problem = None
    settled, doubtful = (codes, 0) if elapsed_s >= planned_s else (codes[: -_UNSETTLED_S * RATE_HZ], judgement.doubtful)
    hopeless = bool(np.count_nonzero(settled) - doubtful > bearable_s * RATE_HZ)
    return LiveVerdict(problem, hopeless, causes(settled) if hopeless else ())
