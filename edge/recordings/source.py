"""What a file gave, and the last steps from there to a recording: lost samples, a start-up jump and polarity."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.plurals import counted
from edge.recordings.names import is_infrared
from edge.recordings.timebase import LONGEST_S, RATES_HZ
from edge.signal.faults import runs
from edge.signal.polarity import uprightness
from edge.signal.recording import Polarity, Recording
from edge.signal.trace import bridge, unmeasured
from edge.tables.text import too_many

PolarityChoice = Literal["light", "pulse", "auto"]

MOST_ROWS = 250_000_000
"""A day at 2,900 samples a second."""
_START_UP_S = 2
_PAUSE_S = 60
_JUMP_SWINGS = 4
_PLAIN_SHAPE = 0.5
_FAINT_SHAPE = 0.15


@dataclass(frozen=True, eq=False)
class FileSignal:
    samples: Floats
    """Evenly spaced, with NaN where there is no value."""
    rate_hz: float
    name: str = ""
    polarity: Polarity | None = None
    """Only our own files say, and their samples are taken as they are."""
    red: Floats | None = None
    ambient: Floats | None = None
    full_scale: float | None = None
    gaps: tuple[tuple[int, int], ...] = ()
    simulated: bool = False
    sensor: Mapping[str, float | int | str] = field(default_factory=dict)


def check_length(path: Path, count: float, rate_hz: float) -> None:
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise InputError("bad_rate", f"{path} gives a sample rate of {rate_hz:g} Hz; give the true one with --rate HZ.")
    if count > MOST_ROWS:
        raise too_many(path, MOST_ROWS, "samples")
    if count / rate_hz > LONGEST_S:
        raise InputError(
            "too_large",
            f"At {rate_hz:g} Hz {path} lasts more than {LONGEST_S // 3600} hours, the limit; "
            "check the rate, or split it into parts.",
        )


def chosen_rate(path: Path, given_hz: float | None, stated_hz: float | None, notes: list[str]) -> float:
    if given_hz and stated_hz and abs(given_hz / stated_hz - 1) > 0.001:
        notes.append(f"The file says {stated_hz:g} Hz, but --rate {given_hz:g} was used.")
    if rate_hz := given_hz or stated_hz:
        return rate_hz
    raise InputError("rate_needed", f"{path} has no time column and does not state its sample rate; give --rate HZ.")


def _calm_ends(samples: Floats, rate_hz: float, notes: list[str]) -> None:
    """A sensor's first readings, or a line cut short at either end, would ring through the filters for seconds."""
    block = round(_START_UP_S * rate_hz)
    blocks = min(len(samples) // block, 10)
    if blocks < 4:
        return
    settled = samples[block : blocks * block].reshape(-1, block)
    swing = float(np.median(np.ptp(settled, axis=1)))
    distance = np.abs(samples[:block] - np.median(settled[0]))
    if swing and distance[: max(2, block // 20)].max() > _JUMP_SWINGS * swing > distance[-1]:
        last_far = int(np.flatnonzero(distance > _JUMP_SWINGS * swing)[-1])
        count = last_far + 1 + int(np.argmax(distance[last_far + 1 :] < max(1.5 * swing, distance[-1] * 1.01)))
        samples[:count] = samples[count]
        notes.append(f"Levelled a start-up jump in the first {counted(count, 'sample')}.")
    if abs(samples[-1] - samples[-2]) > _JUMP_SWINGS * np.ptp(samples[-block:-1]) > 0:
        samples[-1] = samples[-2]
        notes.append("Levelled the last sample, which looks cut short.")


def _polarity(source: FileSignal, samples: Floats, notes: list[str]) -> Polarity:
    """A plain shape decides. Failing that, a small ripple on a high level is raw light, and so is a column named IR."""
    score = uprightness(samples, source.rate_hz)
    low, middle, high = np.percentile(samples[:: 1 + len(samples) // 5000], [10, 50, 90])
    raw = is_infrared(source.name) or high - low < 0.1 * middle
    clear = abs(score) > _PLAIN_SHAPE
    upright = score > 0 if clear else not raw and score > -_FAINT_SHAPE
    reading = "peaks (polarity pulse)" if upright else "dips (polarity light)"
    notes.append(
        f"By their shape, heartbeats are {reading}."
        if clear
        else f"The shape does not show which way is up, so heartbeats were taken as {reading}; --polarity sets it."
    )
    return "pulse" if upright else "light"


def _bridged(values: Floats | None) -> Floats | None:
    return None if values is None else bridge(values, unmeasured(values))


def finish(path: Path, source: FileSignal, polarity: PolarityChoice, notes: list[str]) -> Recording:
    check_length(path, len(source.samples), source.rate_hz)
    lost = unmeasured(source.samples)
    samples, gaps = bridge(source.samples, lost), source.gaps
    if lost.any():
        for first, count in gaps:
            lost[first : first + count] = True
        starts, ends = runs(lost)
        gaps = tuple(zip(starts.tolist(), (ends - starts).tolist(), strict=True))
        lost_s = float(f"{np.count_nonzero(lost) / source.rate_hz:.3g}")
        notes.append(f"Bridged {counted(len(gaps), 'gap')} of {lost_s:,g} s in all.")
        if (ends - starts).max() > _PAUSE_S * source.rate_hz:
            notes.append("A gap of over a minute may lie between two sittings; if so, put each in its own file.")
    if source.polarity is None:
        _calm_ends(samples, source.rate_hz, notes)
    measured = samples[~lost] if 0.2 < np.count_nonzero(lost) / len(lost) < 1 else samples  # A bridge has no shape.
    if polarity == "auto":
        polarity = source.polarity or _polarity(source, measured, notes)
    elif uprightness(measured, source.rate_hz) * (1 if polarity == "pulse" else -1) < -_PLAIN_SHAPE:
        notes.append(f"--polarity {polarity} was used, but the pulse's shape says the opposite; check it.")
    return Recording(
        samples,
        source.rate_hz,
        polarity,
        red=_bridged(source.red),
        ambient=_bridged(source.ambient),
        full_scale=source.full_scale,
        gaps=gaps,
        simulated=source.simulated,
        sensor=source.sensor,
        notes=tuple(notes),
    )
