"""What a study's report costs, and whether the pooled answer is right and comes sooner than one site's.

The default seeds were not used for tuning.
"""

import argparse
import json
import math
import os
import subprocess
import time
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from afe4490.source import open_source
from benchmarks.answers import MONTHLY
from benchmarks.command import command_line
from benchmarks.drawn_packets import write_site
from benchmarks.drawn_sites import live
from converter.office.folder import make_office
from converter.scoring.pooling import pooled_days
from edge.capture.round import record_round
from edge.evidence.proof import Answer, Proof, Score
from edge.measuring.ledger import THRESHOLD
from edge.plurals import counted
from edge.study.records import PackedRecording
from hw_sim.cohort import Cohort


def _report(sites: int, visits: int, recordings: tuple[PackedRecording, ...] = ()) -> tuple[float, float]:
    """Give a new office one packet of each site. Return the command's seconds, by the clock and of the processor."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        terms, packets = (
            make_office(folder / "office", "Benchmark"),
            [folder / f"{each}.packet" for each in range(sites)],
        )
        for number, path in enumerate(packets):
            write_site(path, terms, number, MONTHLY.people, visits, recordings)
        arguments = command_line("study", "report", folder / "office", *packets, "--out", folder / "report.html")
        began_s = time.perf_counter()
        with subprocess.Popen(arguments, stdout=subprocess.PIPE) as command:
            assert command.stdout is not None
            report = json.loads(command.stdout.readlines()[-1])
            used = os.wait4(command.pid, 0)[2]
        seconds = time.perf_counter() - began_s, used.ru_utime + used.ru_stime
        print(
            f"{counted(len(report['sites']), 'site')}, {report['people']:,} people and {report['rounds']:,} rounds, in "
            f"{sum(each.stat().st_size for each in packets) / 1e6:,.0f} MB of packets: {seconds[0]:.1f} s, "
            f"{seconds[1]:.1f} s of processor time, and {used.ru_maxrss * 1024 / 1e6:.0f} MB of memory.",
            flush=True,
        )
    return seconds


def cost(_: argparse.Namespace) -> None:
    """Ten times the rounds is timed between two runs of the year's, since the machine's speed drifts."""
    before, tenfold, after = _report(20, 12), _report(20, 120), _report(20, 12)
    by_clock, by_processor = (2 * long / (one + other) for one, long, other in zip(before, tenfold, after, strict=True))
    print(f"Ten times the rounds took {by_clock:.1f} times as long, and {by_processor:.1f} times the processor time.")


def recordings(_: argparse.Namespace) -> None:
    """One site's year with all three channels of a simulated sensor. Every round has the same samples."""
    with open_source("sim://") as source:
        _report(1, 12, tuple(map(PackedRecording.of, record_round(source))))


def _days_until(answer: Answer, states: Iterable[tuple[date, Proof]], start: date) -> float:
    return next(((day - start).days + 1 for day, proof in states if proof.answer == answer), math.inf)


def _site(seed: int, correlation: float, months: int) -> list[Score]:
    cohort = Cohort(seed, same_days=True, correlation=correlation)
    return [each.score for each in live(cohort, months, MONTHLY) if each.score]


def _studies(seeds: Sequence[range], correlation: float, months: int) -> None:
    """Each study has sites of its own. Days are counted from its first score, and the answer is read every day."""
    right: Answer = "useful" if correlation else "not_useful"
    wrong: Answer = "not_useful" if correlation else "useful"
    ends, ever_wrong, together, alone = [], 0, [], []
    for of_study in seeds:
        sites = [_site(seed, correlation, months) for seed in of_study]
        states = list(pooled_days(sites, THRESHOLD))
        start = states[0][0]
        ends.append(states[-1][1].answer)
        ever_wrong += math.isfinite(_days_until(wrong, states, start))
        together.append(_days_until(right, states, start))
        alone += [_days_until(right, pooled_days([each], THRESHOLD), start) for each in sites]
    print(
        f"Correlation {correlation}, {len(seeds)} studies of {len(seeds[0])} sites for {months} months: "
        f"{ends.count('useful')} ended useful and {ends.count('not_useful')} not useful; {ever_wrong} were ever "
        f"{wrong}. The right answer came on a median of day {median(together):g} (at most {max(together):g}), "
        f"and at one site alone on day {median(alone):g} (at most {max(alone):g}).",
        flush=True,
    )


def _both_worlds(seed: int, studies: int, sites: int, months: int) -> None:
    for world, correlation in enumerate((0, 0.9)):
        firsts = (seed + (world * studies + number) * sites for number in range(studies))
        _studies([range(first, first + sites) for first in firsts], correlation, months)


def answers(options: argparse.Namespace) -> None:
    _both_worlds(options.seed, options.studies, options.sites, options.months)


def twenty(options: argparse.Namespace) -> None:
    _both_worlds(options.seed + 100_000, 5, 20, 12)


def main() -> None:
    parts = {part.__name__: part for part in (cost, recordings, answers, twenty)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--seed", type=int, default=250_000, help="of the first site")
    parser.add_argument("--studies", type=int, default=100, help="for each correlation")
    parser.add_argument("--sites", type=int, default=5, help="in each of those studies")
    parser.add_argument("--months", type=int, default=6)
    options = parser.parse_args()
    for name in options.only:
        parts[name](options)


if __name__ == "__main__":
    main()
