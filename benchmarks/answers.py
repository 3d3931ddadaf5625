"""Whether the station's answer is right, and how soon it comes, at simulated sites with drawn pulses.

The default seeds were not used for tuning.
"""

import argparse
import statistics
from collections.abc import Callable, Iterator
from itertools import dropwhile
from typing import Any

import numpy as np

from benchmarks.drawn_sites import Clinic, Moment, live
from hw_sim.cohort import Cohort

MONTHLY = Clinic(people=200, every_days=30, a_day=10)
MONTHS = 24
_LINK_ENDS_AT = 31


def _sites(options: argparse.Namespace, visits: int, clinic: Clinic, **cohort: Any) -> Iterator[Iterator[Moment]]:
    for seed in range(options.seed, options.seed + options.sites):
        yield live(Cohort(seed, same_days=True, **cohort), visits, clinic)


def _monthly(name: str, sites: Iterator[Iterator[Moment]]) -> None:
    """The true mean score after so many checks is taken to be that of all the sites."""
    showed, until_no, scores, intervals = 0, [], [], []
    for site in sites:
        checks = [(each, each.score) for each in site if each.score]
        showed += any(each.showing for each, _ in checks)
        until_no.append(next((each.proof.scores for each, _ in checks if each.proof.not_useful), np.inf))
        scores.append([score.against_guess for _, score in checks])
        intervals.append([(each.proof.sums.count, *each.proof.gain) for each, _ in checks])
    shortest = min(map(len, scores))
    means = np.mean([each[:shortest] for each in scores], axis=0)
    totals, held = np.cumsum([0, *means, *[means[-500:].mean()] * (max(map(len, scores)) - shortest)]), 0
    for counts, lows, highs in (np.array(each).T for each in intervals):
        ends = np.arange(1, len(counts) + 1)
        truths = (totals[ends] - totals[ends - counts.astype(int)]) / np.maximum(counts, 1)
        held += bool(np.all((lows <= truths) & (truths <= highs)))
    print(
        f"{name}, {len(scores)} sites with a mean score of {means.mean():.2f}: {showed} ever showed a number. "
        f"{np.isfinite(until_no).sum()} were ever called not useful, "
        f"{sum(each <= 400 for each in until_no)} within 400 "
        f"scores, at a median of {np.median(until_no):g}. The interval always held at {held}.",
        flush=True,
    )


def links(options: argparse.Namespace) -> None:
    for correlation in options.correlations:
        _monthly(f"Correlation {correlation}", _sites(options, options.months, MONTHLY, correlation=correlation))


def hour(options: argparse.Namespace) -> None:
    clinic = Clinic(200, 30, 10, noon_share=0.5)
    _monthly("No link but the hour", _sites(options, options.months, clinic, kind="none"))


def first_number(options: argparse.Namespace) -> None:
    sites = _sites(options, 60, Clinic(), correlation=0.9)
    visits = [next((each.visit for each in site if each.shown), np.inf) for site in sites]
    print(f"12 people at 0.9: the first number came at a median visit of {np.median(visits):g}.", flush=True)


def staff(options: argparse.Namespace) -> None:
    for kind in ("honest", "copying", "withdrawing"):
        weeks, later = [], 30
        clinic = Clinic(every_days=7, staff=kind)
        for site in _sites(options, _LINK_ENDS_AT + later, clinic, correlation=0.9, link_ends_at=_LINK_ENDS_AT):
            after = list(dropwhile(lambda each: each.visit < _LINK_ENDS_AT, site))
            if after[0].showing:
                weeks.append(max(each.visit for each in after if each.showing) + 1 - _LINK_ENDS_AT)
        print(
            f"A link ends at {len(weeks)} proven sites, with {kind} staff: numbers stopped after a median of "
            f"{statistics.median(weeks):g} weeks, and within {later} at {sum(each <= later for each in weeks)}.",
            flush=True,
        )


def rhythm(options: argparse.Namespace) -> None:
    for days in (7, 35):
        sites = _sites(options, 40, Clinic(every_days=days, staff="honest"), correlation=0.9)
        shown = [each.shown for site in sites for each in dropwhile(lambda each: not each.showing, site)]
        print(
            f"A clinic every {days} days: {statistics.fmean(shown):.1%} of rounds were shown once proven.", flush=True
        )


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {
        part.__name__: part for part in (links, hour, first_number, staff, rhythm)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--seed", type=int, default=7000, help="of the first site")
    parser.add_argument("--sites", type=int, default=100, help="for each row")
    parser.add_argument("--months", type=int, default=MONTHS)
    parser.add_argument("--correlations", type=float, nargs="+", default=[0, 0.25, 0.4, 0.9])
    options = parser.parse_args()
    for name in options.only:
        parts[name](options)


if __name__ == "__main__":
    main()
