"""Signals whose truth is known by construction: hard pulses, and minutes with no pulse in them.

A beat here is two bell curves, which shares nothing with the simulator's pulse or the detector's rules. Run as a
module, this scores the detectors on the first and the quality verdict on the second.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from benchmarks.beats import RIVALS, f1_percent, match
from edge.arrays import Floats
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording


@dataclass(frozen=True)
class Case:
    bpm: float = 72
    seconds: float = 60
    rate_hz: float = 250
    second_peak: float = 0.35
    second_delay: float = 0.3
    second_width: float = 0.09
    """In seconds at 60 beats a minute, where the first peak's width is 0.06 going up and 0.08 coming down."""
    irregularity: float = 0.02
    """Deviation of the logarithm of the intervals."""
    noise: float = 0.01
    stretch: float = 0.5
    """A beat's width grows as this power of the mean interval: about 0.5 in people, 1 in many simulators."""
    fade_s: tuple[float, float] | None = None
    """The pulse has a fifth of its height in this span."""
    motion_s: tuple[float, float] | None = None


def pulse(case: Case, seed: int = 0) -> tuple[Floats, Floats]:
    """Return the samples, with pulses about 1 tall and pointing up, and the time of each first peak."""
    random = np.random.default_rng(seed)
    times = np.arange(round(case.seconds * case.rate_hz)) / case.rate_hz
    mean_s = 60 / case.bpm
    spread = case.irregularity * random.standard_normal(int(2 * case.seconds / mean_s) + 9).clip(-2, 2)
    intervals = np.maximum(mean_s * np.exp(spread), 0.28)
    peaks = np.cumsum(intervals) - 2 - random.uniform(0, mean_s)
    # A heart that had less time to fill ejects less.
    heights = np.minimum(intervals / mean_s, 1.2) * (1 + 0.1 * np.sin(1.5 * peaks))
    if case.fade_s:
        start, end = case.fade_s
        heights *= np.interp(peaks, [start - 1, start, end, end + 1], [1, 0.2, 0.2, 1])
    scale = mean_s**case.stretch
    samples = 0.2 * np.sin(1.5 * times + random.uniform(0, 6)) + case.noise * random.standard_normal(len(times))
    for peak, height in zip(peaks, heights, strict=True):
        near = slice(*np.searchsorted(times, [peak - scale, peak + scale]))
        age = (times[near] - peak) / scale
        first = np.exp(-0.5 * (age / np.where(age < 0, 0.06, 0.08)) ** 2)
        second = np.exp(-0.5 * ((age - case.second_delay) / case.second_width) ** 2)
        samples[near] += height * (first + case.second_peak * second)
    if case.motion_s:
        moving = (times >= case.motion_s[0]) & (times < case.motion_s[1])
        knots = np.arange(0, case.seconds, 0.15)
        samples += moving * np.interp(times, knots, 4 * random.standard_normal(len(knots)))
    return samples, peaks[(peaks > 0) & (peaks < case.seconds)]


def _coloured(random: np.random.Generator, times: Floats, exponent: float) -> Floats:
    spectrum = np.fft.rfft(random.standard_normal(len(times)))
    noise = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (exponent / 2), len(times))
    return np.asarray(noise / noise.std())


def _hiss(random: np.random.Generator, times: Floats) -> Floats:
    return np.asarray(random.choice([0, 1e-3, 1e-2, 0.1]) * random.standard_normal(len(times)))


def _drift(random: np.random.Generator, times: Floats) -> Floats:
    sway = random.uniform(0, 1) * np.sin(2 * np.pi * random.uniform(0.01, 0.4) * times)
    return np.asarray(random.normal() * times / 30 + sway + _hiss(random, times))


def _steps(random: np.random.Generator, times: Floats) -> Floats:
    count = random.integers(1, 120)
    edges = np.sort(random.uniform(0, times[-1], count)) if random.random() < 0.6 else np.linspace(0, times[-1], count)
    levels = [random.standard_normal(count + 1), np.arange(count + 1.0) % 2, np.arange(count + 1.0)][random.integers(3)]
    return np.asarray(levels[np.searchsorted(edges, times)] + _hiss(random, times))


def _flicker(random: np.random.Generator, times: Floats) -> Floats:
    """Mains and its harmonic, off their nominal frequency, so that they alias into the pulse band at some rates."""
    phase = 2 * np.pi * (random.choice([50, 60]) + random.uniform(-0.5, 0.5)) * times + random.uniform(0, 6)
    light = [np.sin(phase), np.sin(2 * phase), np.abs(np.sin(phase))][random.integers(3)]
    return np.asarray(light + _hiss(random, times))


def shaking(random: np.random.Generator, times: Floats) -> Floats:
    """From 8 to 40 tones in some part of the pulse band, with a deviation of 1."""
    low_hz = random.uniform(0.3, 3)
    hertz = random.uniform(low_hz, low_hz + random.uniform(0.5, 4), (random.integers(8, 41), 1))
    tones = np.sin(2 * np.pi * (hertz * times + random.random(hertz.shape))).sum(axis=0)
    return np.asarray(tones / tones.std())


PULSELESS: dict[str, Callable[[np.random.Generator, Floats], Floats]] = {
    "white": lambda random, times: _coloured(random, times, 0),
    "pink": lambda random, times: _coloured(random, times, 1),
    "brown": lambda random, times: np.asarray(lfilter([0.02], [1, -1], random.standard_normal(len(times)))),
    "drift": _drift,
    "steps": _steps,
    "constant": lambda random, times: np.full(len(times), random.normal()),
    "flicker": _flicker,
    "shaking": shaking,
}


def pulseless(seed: int, seconds: float = 60) -> tuple[str, Floats, float]:
    """Return the kind of signal, its samples and their rate."""
    random = np.random.default_rng(seed)
    kind = list(PULSELESS)[seed % len(PULSELESS)]
    rate_hz = float(random.choice([250, 250, 250, 500, 125, 100, 30]))
    return kind, PULSELESS[kind](random, np.arange(round(seconds * rate_hz)) / rate_hz), rate_hz


HARD = {
    "even": Case(),
    "irregular": Case(irregularity=0.22),
    "second peak at 90%": Case(second_peak=0.9, second_width=0.07),
    "fading to a fifth": Case(fade_s=(20, 35)),
    "6 s of motion": Case(motion_s=(20, 26)),
    "10 s long": Case(seconds=10),
    "sampled at 20 Hz": Case(rate_hz=20),
}
_BPM = (35, 45, 60, 80, 110, 140, 170, 200)
_SEEDS = 5
_PULSELESS_MINUTES = 1000


def score(case: Case, true_s: Floats, peaks_s: Floats) -> float:
    """F1 in percent. Beats under a burst of motion cannot be seen, so that span is left out."""
    hidden_s = [(case.motion_s[0] - 0.5, case.motion_s[1] + 0.5)] if case.motion_s else []
    return f1_percent(match(true_s, peaks_s, case.seconds, hidden_s))


def main() -> None:
    print(f"Mean F1 in % over {_SEEDS} seeds at each of", *_BPM, "beats a minute, then over all")
    for name, kind in HARD.items():
        print(name)
        cases = [replace(kind, bpm=bpm) for bpm in _BPM]
        signals = [(case, *pulse(case, seed)) for case in cases for seed in range(_SEEDS)]
        for rival, find in RIVALS.items():
            scores = np.array([score(case, true_s, find(samples, case.rate_hz)) for case, samples, true_s in signals])
            means = scores.reshape(len(_BPM), _SEEDS).mean(axis=1)
            print(f"  {rival:20}", *(f"{mean:5.1f}" for mean in means), f"| {means.mean():5.1f}")

    verdicts: Counter[str] = Counter()
    for seed in range(_PULSELESS_MINUTES):
        _, samples, rate_hz = pulseless(seed)
        quality = extract_pulses(Recording(samples, rate_hz, "pulse" if seed % 3 else "light")).quality
        verdicts[quality.reasons[0] if quality.reasons else "usable"] += 1
    print(f"Of {_PULSELESS_MINUTES:,} minutes with no pulse, {verdicts['usable']} are usable: {dict(verdicts)}")


if __name__ == "__main__":
    main()
