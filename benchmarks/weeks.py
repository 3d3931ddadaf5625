"""How well the own-pulse screen tells people apart from week to week: real people beside simulated ones.

The real ones are from AIST AIRC's One Month Wrist PPG Dataset: a file PERSON-weekN.npz for each day, with `ppg` (pulses
up) and `rate_hz`. A day gives two sittings: its first two minutes, and its last two. Each week is held out in turn. The
screen is fitted on the same sitting of the other weeks, and every held-out round is tried as each person's.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.methods import own_pulse
from edge.methods.pulse_summary import summarize
from edge.methods.replicate import prepare
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.signal.recording import Recording
from hw_sim.cohort import REAL_VARIATION, REPLICATE_S, Cohort

_LONG_WEEKS = 12
"""The screen gets much better with more rounds of each person, which only simulation can show."""

Site = Sequence[Sequence[Floats | None]]
"""Each person's pulse summary in each week, or None where the round was not usable."""


def summary_of(replicates: Iterable[Recording]) -> Floats | None:
    both = [prepare(each, DEFAULT_DETECTOR) for each in replicates]
    return np.mean([summarize(each.vectors) for each in both], axis=0) if all(each.usable for each in both) else None


def real_site(files: Iterable[Path], last: bool) -> Site:
    people = defaultdict[str, list[Floats | None]](list)
    for path in files:
        with np.load(path) as arrays:
            samples, rate_hz = arrays["ppg"].astype(float).ravel(), float(arrays["rate_hz"])
        length = round(REPLICATE_S * rate_hz)
        parts = np.array_split(samples[-2 * length :] if last else samples[: 2 * length], 2)
        people[path.stem.rpartition("-")[0]].append(summary_of(Recording(each, rate_hz, "pulse") for each in parts))
    return list(people.values())


def simulated_site(cohort: Cohort, people: int, weeks: int) -> Site:
    everyone = map(cohort.person, range(1, people + 1))
    return [[summary_of(visit.round()) for visit in person.visits(weeks)] for person in everyone]


def trials(site: Site) -> Iterator[tuple[bool, bool]]:
    """For each try of a held-out round: whether it was the person's own, and whether it passed."""
    for week in range(min(map(len, site))):
        known = [np.array([each for at, each in enumerate(own) if at != week and each is not None]) for own in site]
        if screen := own_pulse.fit([own for own in known if len(own)]):
            for finger, weeks in enumerate(site):
                for card, own in enumerate(known):
                    if (pulse := weeks[week]) is not None and len(own):
                        yield finger == card, screen.judge(pulse, own).passed


def describe(title: str, sites: Iterable[Site]) -> str:
    tried = [each for site in sites for each in trials(site)]
    groups = ([passed for is_own, passed in tried if is_own == wanted] for wanted in (True, False))
    cells = (f"{sum(each)} of {len(each)} ({sum(each) / max(len(each), 1):.0%})" for each in groups)
    return f"{title:36}" + "".join(f"{cell:24}" for cell in cells).rstrip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the files PERSON-weekN.npz")
    parser.add_argument("--sites", type=int, default=20, help="simulated sites a row; fewer for more weeks")
    parser.add_argument("--seed", type=int, default=8000)
    parser.add_argument("--variation", type=float, default=REAL_VARIATION)
    options = parser.parse_args()
    if not (files := sorted(options.folder.glob("*-week*.npz"))):
        parser.error(f"{options.folder} holds no file named like A1-week1.npz; give the data set's folder.")
    real = [real_site(files, last) for last in (False, True)]
    print(f"{'':36}{'own rounds passed':24}strangers passed")
    print(describe(f"{len(real[0])} real people, {len(real[0][0])} weeks", real))
    print(describe("  first two minutes", real[:1]), describe("  last two minutes", real[1:]), sep="\n", flush=True)
    people, weeks = len(real[0]), min(map(len, real[0]))
    print("simulated people")
    rows = [(1, 1.0, weeks), *((0, each, count) for count in (weeks, _LONG_WEEKS) for each in (1.0, options.variation))]
    for link, variation, count in rows:
        seeds = range(options.seed, options.seed + max(options.sites * weeks // count, 1))
        sites = (simulated_site(Cohort(seed, link, variation=variation), people, count) for seed in seeds)
        print(describe(f"  {count} weeks, link {link}, variation {variation:g}", sites), flush=True)


if __name__ == "__main__":
    main()
