"""Our detectors and the peers' on real recordings with known beats, a minute at a time.

    python -m benchmarks.beats FOLDER

docs/figures.md names the data sets and describes the files in FOLDER.
"""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from edge.arrays import Flags, Floats, Indices
from edge.signal.pulses import DETECTORS, extract_pulses
from edge.signal.recording import Recording

_TOLERANCE_S = 0.15
_EDGE_S = 1
_ECG_DELAYS_S = np.arange(-0.5, 1.2, 0.02)

Spans = Sequence[tuple[float, float]]


def match(true_s: Floats, peaks_s: Floats, seconds: float, unscored_s: Spans = ()) -> Indices:
    """Count the beats found, invented and missed. A beat and a peak pair up when each is the other's nearest."""

    def counts(times_s: Floats) -> Flags:
        inside = (times_s > _EDGE_S) & (times_s < seconds - _EDGE_S)
        for start_s, end_s in unscored_s:
            inside &= (times_s < start_s) | (times_s > end_s)
        return inside

    true_s = true_s[(true_s > 0) & (true_s < seconds)]
    found, explained = np.zeros(len(true_s), bool), np.zeros(len(peaks_s), bool)
    if len(true_s) and len(peaks_s):
        apart = np.abs(np.subtract.outer(true_s, peaks_s))
        beats = np.arange(len(true_s))
        peaks = apart.argmin(axis=1)
        found = (apart.argmin(axis=0)[peaks] == beats) & (apart[beats, peaks] <= _TOLERANCE_S)
        explained[peaks[found]] = True
    return np.array([found[counts(true_s)].sum(), (~explained[counts(peaks_s)]).sum(), (~found[counts(true_s)]).sum()])


def f1_percent(counts: Indices) -> float:
    found, invented, missed = counts
    return float(200 * found / (2 * found + invented + missed)) if counts.any() else 100.0


@dataclass(frozen=True, eq=False)
class Minute:
    group: str
    recording: Recording
    true_s: Floats
    unscored_s: Spans
    from_ecg: bool

    def counts(self, peaks_s: Floats) -> Indices:
        """The pulse reaches the finger some time after the ECG's beat, so the best delay counts."""
        delays_s = _ECG_DELAYS_S if self.from_ecg else [0.0]
        return max((match(self.true_s + delay_s, peaks_s, 60, self.unscored_s) for delay_s in delays_s), key=f1_percent)


def minutes(folder: Path) -> Iterator[Minute]:
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            record = dict(file)
        rate_hz, group = int(record["rate_hz"]), path.stem.rpartition("-")[0]
        for start_s in range(0, len(record["ppg"]) // rate_hz - 59, 60):
            recording = Recording(record["ppg"][start_s * rate_hz :][: 60 * rate_hz].astype(float), rate_hz, "pulse")
            unscored_s = (record["skip_s"] - start_s).tolist()
            yield Minute(group, recording, record["beats_s"] - start_s, unscored_s, record["truth"] == "ecg")


def _ours(detector: str, samples: Floats, rate_hz: float) -> Floats:
    return extract_pulses(Recording(samples, rate_hz, "pulse"), detector).peaks_s


def _neurokit(samples: Floats, rate_hz: float) -> Floats:
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        found = neurokit2.ppg_findpeaks(neurokit2.ppg_clean(samples, sampling_rate=rate_hz), sampling_rate=rate_hz)
    return np.asarray(found["PPG_Peaks"] / rate_hz)


def _heartpy(samples: Floats, rate_hz: float) -> Floats:
    """Its limits on the heart rate are opened to the range that is tested. A signal that it refuses has no beats."""
    import heartpy

    filtered = heartpy.filter_signal(samples, [0.7, 3.5], rate_hz, order=3, filtertype="bandpass")
    try:
        with warnings.catch_warnings(action="ignore"):
            working, _ = heartpy.process(filtered, rate_hz, bpmmin=30, bpmmax=220)
    except heartpy.exceptions.BadSignalWarning:
        return np.empty(0)
    return np.asarray(np.array(working["peaklist"]) / rate_hz)


RIVALS: dict[str, Callable[[Floats, float], Floats]] = {
    **{detector: partial(_ours, detector) for detector in DETECTORS},
    "NeuroKit2 (Elgendi)": _neurokit,
    "HeartPy": _heartpy,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Score beat detectors on records with known beats.")
    parser.add_argument("folder", type=Path)
    groups = defaultdict(list)
    for minute in minutes(parser.parse_args().folder):
        groups[minute.group].append(minute)
    if not groups:
        parser.error("the folder holds no .npz record of a minute or more")
    for group, batch in groups.items():
        verdicts = [extract_pulses(minute.recording).quality for minute in batch]
        print(
            f"{group}: of {len(batch)} minutes, {sum(quality.usable for quality in verdicts)} are usable "
            f"and {sum('irregular_rhythm' in quality.flags for quality in verdicts)} are flagged as irregular"
        )
        for name, find in RIVALS.items():
            counts = [minute.counts(find(minute.recording.samples, minute.recording.rate_hz)) for minute in batch]
            print(f"  {name:20} F1 {f1_percent(np.sum(counts, axis=0)):.3f}%")


if __name__ == "__main__":
    main()
