"""The clip with its LEDs and photodiode: what light arrives, given the finger and the faults."""

import numpy as np

from edge.arrays import Floats
from hw_sim.faults import FaultSchedule
from hw_sim.finger import Finger

# One real probe's log has 420 nA of room light on a finger, and 5,000 nA with the clip open.
_OPEN_CLIP_AMBIENT = 12.0
_MOTION_TONES = 12
_MOTION_RAMP_S = 0.2


class Probe:
    def __init__(self, finger: Finger, schedule: FaultSchedule, seed: int) -> None:
        self.finger = finger
        self.since_s = 0.0
        """When the finger's wave began."""
        self._schedule = schedule
        random = np.random.default_rng([seed, 1])
        self._motion_hz = random.uniform(0.3, 4, _MOTION_TONES)
        self._motion_phases = random.uniform(0, 2 * np.pi, _MOTION_TONES)

    def photocurrent_na(self, times_s: Floats, infrared_ma: float, red_ma: float) -> Floats:
        """The photodiode's current with these LED currents, averaged over a sample window."""
        finger = self.finger
        faults = self._schedule.during(times_s)
        infrared_lit_ma, red_lit_ma = np.outer((infrared_ma, red_ma), np.ones(len(times_s)))
        for fault, when in faults:
            if fault.kind == "open_led":
                infrared_lit_ma[when] *= fault.variant == "red"
                red_lit_ma[when] *= fault.variant == "infrared"
        led_na = np.zeros(len(times_s))
        if infrared_ma:
            led_na += infrared_lit_ma * finger.na_per_ma(times_s - self.since_s)
        if red_ma:
            led_na += red_lit_ma * finger.na_per_ma(times_s - self.since_s, red=True)
        ambient_na = np.full(len(times_s), float(finger.ambient_na))
        photodiode_works = np.ones(len(times_s))
        for fault, when in faults:
            match fault.kind:
                case "finger_out":
                    led_na[when] = (infrared_lit_ma + red_lit_ma)[when] * fault.amount
                    ambient_na[when] *= _OPEN_CLIP_AMBIENT
                case "motion":
                    inside_s = np.minimum(times_s - fault.at_s, fault.at_s + fault.for_s - times_s)
                    strength = fault.amount * finger.perfusion * np.clip(inside_s / _MOTION_RAMP_S, 0, 1)
                    led_na *= np.exp(strength * self._sway(times_s))
                case "mains_flicker":
                    flicker_hz = 100 if fault.variant == "50hz" else 120
                    ambient_na[when] += fault.amount * (1 + np.sin(2 * np.pi * flicker_hz * times_s[when]))
                case "bright_light":
                    ambient_na[when] += fault.amount
                case "saturation":
                    led_na[when] *= fault.amount
                case "open_photodiode" | "probe_unplugged":
                    photodiode_works[when] = 0
        return np.asarray((led_na + ambient_na) * photodiode_works)

    def _sway(self, times_s: Floats) -> Floats:
        """Irregular movement that mostly stays within half a unit either way."""
        tones = np.sin(2 * np.pi * times_s[:, None] * self._motion_hz + self._motion_phases)
        return np.asarray(tones.sum(axis=1) / (2.5 * np.sqrt(_MOTION_TONES)))
