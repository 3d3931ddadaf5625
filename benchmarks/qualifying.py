"""How often `qualify` passes a sound simulated unit, and what it makes of each fault of docs/rigs.md.

    python -m benchmarks.qualifying [--seeds 100] [--fault-seeds 10]

A seed also draws the finger: its thickness, perfusion, heart rate and room light.
"""

import argparse
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from edge.bench.qualifying import Qualification, qualify
from hw_sim.faults import BOARDS, KINDS, Fault
from hw_sim.finger import Finger
from hw_sim.pulse import Physiology, synthesize
from hw_sim.sensor import SimulatedSensor, open_simulated


def qualified(board: str, seed: int, faults: Sequence[Fault] = ()) -> tuple[Qualification, float]:
    """The outcome, and the sensor's time in seconds."""
    random = np.random.default_rng([seed, 26])
    wave = synthesize(Physiology(heart_rate_bpm=random.uniform(50, 110)), 40, seed=seed)
    thickness, perfusion, ambient_na = random.uniform((0.7, 0.005, 0), (1.3, 0.03, 60))
    finger = Finger(wave.samples, wave.rate_hz, thickness=thickness, perfusion=perfusion, ambient_na=ambient_na)
    opened: list[SimulatedSensor] = []

    def open_sensor() -> SimulatedSensor:
        opened.append(open_simulated(finger, board=board, seed=seed, faults=faults))
        return opened[0]

    return qualify(open_sensor), opened[0].now_s if opened else 0.0


def _failed(found: Qualification) -> list[str]:
    return [name for name, each in found.measurements.items() if not each.passed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--fault-seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=4000)
    parser.add_argument("--boards", nargs="+", default=BOARDS)
    given = parser.parse_args()
    for board in given.boards:
        runs = [qualified(board, given.first_seed + seed) for seed in range(given.seeds)]
        failures = Counter(name for found, _ in runs for name in _failed(found))
        longest_s = max((seconds for _, seconds in runs), default=0)
        print(
            f"{board}: {sum(each.passed for each, _ in runs)} of {len(runs)} sound units pass, {longest_s:.1f} s",
            dict(failures),
        )
        for name, kind in KINDS.items():
            brief = name in ("finger_out", "motion", "probe_unplugged", "stuck_miso", "unplug")
            for variant in (kind.variants or (None,)) if board in kind.boards and given.fault_seeds else ():
                for at_s, for_s in [(8 * (name == "chip_reset"), math.inf), *[(8, 2)] * brief]:
                    fault = Fault(name, at_s, for_s, variant=variant)
                    runs = [qualified(board, given.first_seed + seed, [fault]) for seed in range(given.fault_seeds)]
                    failures = Counter(name for found, _ in runs for name in _failed(found))
                    caught, longest_s = sum(not each.passed for each, _ in runs), max(each for _, each in runs)
                    print(
                        f"  {name} {variant or ''} for {for_s:g} s: {caught} of {len(runs)} fail, {longest_s:.0f} s",
                        dict(failures),
                        flush=True,
                    )


if __name__ == "__main__":
    main()
