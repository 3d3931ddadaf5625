"""Checks that what was read can be a pulse signal at all, so that a misread file is not blamed on the finger."""

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError
from edge.plurals import counted
from edge.recordings.columns import describe, listing
from edge.recordings.opened import OpenedFile
from edge.signal.pulses import extract_pulses
from edge.signal.quality import judge
from edge.signal.recording import Polarity, Recording
from edge.signal.robust import median
from edge.signal.trace import trace, untraceable

_FEWEST_SAMPLES = 20
_EXCERPT_S = 12
_TRIED_RATES_HZ = (25, 60, 150, 400, 1000, 2500)
"""At one of these, any pulse that was sampled at 15 to 4,000 Hz has a likely heart rate."""
_POSSIBLE_BPM = (25, 300)
_LIKELY_HZ = (0.9, 4.5)
_POLARITIES: tuple[Polarity, ...] = ("light", "pulse")


def _fault(values: Floats) -> str | None:
    low, high = values.min(), values.max()
    if low == high:
        return f"holds only the value {low:g}"
    if ((values == low) | (values == high)).all():
        return f"holds only the values {low:g} and {high:g}"
    return "only rises, as a time or a count does" if (values[1:] >= values[:-1]).all() else None


def check_signal(file: OpenedFile, names: tuple[str, ...], signal: int, samples: Floats) -> None:
    others = [index for index in range(len(names)) if index != signal]
    step = f"give --column with one of: {listing(names, others)}" if others else None
    values, column = samples[np.isfinite(samples)], describe(names, signal)
    if len(values) < _FEWEST_SAMPLES:
        raise InputError(
            "no_samples",
            f"In {file.path}, {column} has {counted(len(values), 'sample')}; "
            f"{f'{step}, or ' * bool(step)}save the signal with one sample on each line.",
        )
    if _fault(values[:: 1 + len(values) // 1000]) and (fault := _fault(values)):
        raise InputError(
            "no_signal",
            f"In {file.path}, {column} {fault}, so it is no pulse signal; "
            f"{step or 'there is no other for --column, so export the raw signal'}.",
        )


def _excerpt(samples: Floats, rate_hz: float) -> Floats:
    start = max(0, len(samples) - (count := round(_EXCERPT_S * rate_hz))) // 2
    return samples[start : start + count]


def shows_pulse(measured: Floats, rate_hz: float) -> bool:
    recordings = (Recording(_excerpt(measured, rate_hz), rate_hz, polarity) for polarity in _POLARITIES)
    return any(not untraceable(each) and judge(trace(each)).has_pulse for each in recordings)


def _strongest_hz(measured: Floats, rate_hz: float) -> float:
    """The main frequency of the slope. It settles most files far sooner than finding beats would."""
    slope = np.diff(_excerpt(measured, rate_hz))
    return float(np.abs(np.fft.rfft(slope)).argmax() * rate_hz / len(slope))


def absurd_bpm(measured: Floats, rate_hz: float) -> float | None:
    """The heart rate that this sample rate implies, if the samples are a clear pulse and no heart beats like that."""
    if _LIKELY_HZ[0] < _strongest_hz(measured, rate_hz) < _LIKELY_HZ[1] or shows_pulse(measured, rate_hz):
        return None
    for tried_hz in _TRIED_RATES_HZ:
        for polarity in _POLARITIES:
            pulses = extract_pulses(Recording(_excerpt(measured, tried_hz), tried_hz, polarity))
            if pulses.quality.usable and pulses.quality.good_share > 0.9:
                bpm = 60 / median(np.diff(pulses.peaks_s)) * rate_hz / tried_hz
                return None if _POSSIBLE_BPM[0] <= bpm <= _POSSIBLE_BPM[1] else bpm
    return None
