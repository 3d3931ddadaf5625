"""All of our preprocessing of a minute, against NeuroKit2's cleaning and peak finding alone."""

import time
from functools import partial

import neurokit2

from benchmarks.hard_signals import Case, pulse
from benchmarks.timing import race
from edge.arrays import Floats
from edge.signal.live import judge_so_far
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording

_TURNS = 300
_MINUTES = {
    "250 Hz": Case(),
    "250 Hz, irregular and with motion": Case(irregularity=0.22, motion_s=(20, 26)),
    **{f"{rate_hz} Hz": Case(rate_hz=rate_hz) for rate_hz in (125, 300, 500)},
}


def _neurokit(samples: Floats, rate_hz: int) -> object:
    return neurokit2.ppg_findpeaks(neurokit2.ppg_clean(samples, sampling_rate=rate_hz), sampling_rate=rate_hz)


def main() -> None:
    print(f"NeuroKit2 {neurokit2.__version__}; processor time, the median of {_TURNS} turns each")
    for name, case in _MINUTES.items():
        samples, rate_hz = pulse(case)[0], int(case.rate_hz)
        recording = Recording((1e6 - 1e4 * samples).round(), rate_hz, full_scale=2**21)
        if not extract_pulses(recording).quality.usable:
            raise SystemExit("The minute was refused, so its windows and features would not be timed.")
        seconds = race(
            {
                "ours": partial(extract_pulses, recording),
                "peer": partial(_neurokit, samples, rate_hz),
                "live": partial(judge_so_far, recording, 60),
            },
            _TURNS,
            time.thread_time,
        )
        print(
            f"{name}: ours {1000 * seconds['ours']:.2f} ms, NeuroKit2 {1000 * seconds['peer']:.2f} ms, "
            f"ratio {seconds['ours'] / seconds['peer']:.2f}; live verdict {1000 * seconds['live']:.2f} ms"
        )


if __name__ == "__main__":
    main()
