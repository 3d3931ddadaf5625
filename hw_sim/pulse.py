"""A plausible finger pulse, as blood volume over time."""

from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats

RATE_HZ = 250.0
_PULSE_LENGTH_S = 2.0


@dataclass(frozen=True)
class Physiology:
    """One person on one day. A beat is a forward wave, a reflected one, and a slow run-off."""

    heart_rate_bpm: float = 72.0
    variability: float = 0.03
    """Deviation of the beat intervals as a share of their mean; about 0.2 in atrial fibrillation."""
    breaths_per_minute: float = 15.0
    breathing_depth: float = 0.08
    rise_s: float = 0.15
    """From the foot of the forward wave to its top."""
    second_peak: float = 0.4
    """Height of the reflected wave as a share of the forward one."""
    second_peak_delay_s: float = 0.24
    run_off: float = 0.3


@dataclass(frozen=True, eq=False)
class Wave:
    """Pulses point up and are about 1 tall."""

    samples: Floats
    rate_hz: float
    onsets_s: Floats
    """When each beat begins."""


@dataclass(frozen=True, eq=False)
class RealBeats:
    """Beats of one real finger, to stand in for the invented beat of the person who borrows them."""

    shapes: Floats
    """A row for each beat, from one valley to the next. It starts and ends at 0, and is 1 tall."""
    heart_rate_bpm: float
    stands_for: Physiology = Physiology()
    """The body whose beat they replace. Another body gets them plus the difference between the two invented beats."""

    def volume(self, body: Physiology, age_s: Floats, lengths_s: Floats, first: int) -> Floats:
        """A row for each beat of the given length, in their recorded order from the `first` on."""
        grid = np.linspace(0, 1, self.shapes.shape[1])
        real = [
            np.interp(ages_s / length_s, grid, self.shapes[number % len(self.shapes)])
            for number, (ages_s, length_s) in enumerate(zip(age_s, lengths_s, strict=True), first)
        ]
        usual = replace(self.stands_for, heart_rate_bpm=body.heart_rate_bpm)
        return np.asarray(np.array(real) + _beat(body, age_s) - _beat(usual, age_s))


def _beat(body: Physiology, age_s: Floats) -> Floats:
    """One beat's volume at each time since its onset. Waves are shorter at a faster heart rate."""
    age_s = age_s * (body.heart_rate_bpm / 72) ** 0.5
    phase = age_s / body.rise_s
    forward = phase**4 * np.exp(4 * (1 - phase))
    reflected = np.exp(-0.5 * ((age_s - body.rise_s - body.second_peak_delay_s) / 0.075) ** 2)
    run_off = (1 - np.exp(-(phase**3))) * np.exp(-age_s / 0.45)
    return np.asarray(forward + body.second_peak * reflected + body.run_off * run_off)


def synthesize(
    body: Physiology, seconds: float, seed: int = 0, rate_hz: float = RATE_HZ, real: RealBeats | None = None
) -> Wave:
    """Beats whose timing, height and baseline follow the breath, with a slower blood-pressure wave."""
    random = np.random.default_rng(seed)
    breath_phase, pressure_phase = random.uniform(0, 2 * np.pi, 2)

    def breath(times_s: Floats) -> Floats:
        return np.asarray(np.sin(2 * np.pi * body.breaths_per_minute / 60 * times_s + breath_phase))

    interval_s = 60 / body.heart_rate_bpm
    even_s = np.arange(-_PULSE_LENGTH_S, 1.5 * seconds + _PULSE_LENGTH_S, interval_s)
    pressure = np.sin(2 * np.pi * 0.1 * even_s + pressure_phase)
    # Rhythm from breathing is bounded; any variability beyond it is beat-to-beat disorder.
    ordered = min(body.variability, 0.04)
    disordered = np.sqrt(body.variability**2 - 0.75 * ordered**2)
    change = ordered * (breath(even_s) + 0.7 * pressure) + disordered * random.standard_normal(len(even_s))
    onsets_s = -_PULSE_LENGTH_S + np.cumsum(interval_s * np.clip(1 + change, 0.55, 1.8))
    onsets_s = onsets_s[onsets_s < seconds]
    heights = 1 + body.breathing_depth * breath(onsets_s) + 0.02 * random.standard_normal(len(onsets_s))

    count = round(seconds * rate_hz)
    index = np.ceil(onsets_s * rate_hz).astype(np.intp)[:, None] + np.arange(round(_PULSE_LENGTH_S * rate_hz))
    age_s = np.maximum(index / rate_hz - onsets_s[:, None], 0)
    if real:
        lengths_s = np.diff(onsets_s, append=onsets_s[-1] + interval_s)
        volume = heights[:, None] * real.volume(body, age_s, lengths_s, int(random.integers(len(real.shapes))))
    else:
        volume = heights[:, None] * _beat(body, age_s)
    inside = (index >= 0) & (index < count)
    pulses = np.bincount(index[inside], volume[inside], count) / (1 + 0.7 * body.run_off)
    baseline = 1.5 * body.breathing_depth * breath(np.arange(count) / rate_hz)
    return Wave(pulses + baseline, rate_hz, onsets_s[onsets_s >= 0])
