"""Whether a station shows numbers when it should, and only then. The defaults' seeds were not used for tuning."""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any

from benchmarks.drawn_sites import PEOPLE, Moment, live
from converter.as_station.figures import summarize
from converter.as_station.replay import replay
from converter.study.study import ReadOptions
from converter.study.table import find_table, read_entries
from edge.clock.system_clock import SetClock
from edge.measuring.measuring import measure
from edge.recordings.study import write_study
from edge.register import enrolment
from edge.settings import Settings
from edge.station.station import Station
from hw_sim.cohort import Cohort, SimulatedVisit
from hw_sim.cohort_data import read_beats, read_diaries
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR, TRAINED_ROUNDS

VISITS = 30
_LINK_ENDS_AT = 21


def _cohorts(options: argparse.Namespace, count: int, **settings: Any) -> Iterator[Cohort]:
    return (Cohort(seed, same_days=True, **settings) for seed in range(options.seed, options.seed + count))


def no_link(options: argparse.Namespace) -> None:
    kinds: dict[str, dict[str, Any]] = {
        "steady": {},
        "a trend, with seasonal drift": {"trend": -0.3, "season": 2},
        "daily shocks": {"shock": 1},
    }
    if options.diaries:
        kinds["real diaries, with seasonal drift"] = {"diaries": read_diaries(options.diaries, 40), "season": 2}
    for name, settings in kinds.items():
        cohorts = _cohorts(options, options.sites, kind="none", **settings)
        showed = sum(any(each.showing for each in live(cohort, 40)) for cohort in cohorts)
        print(f"No link, {name}: {showed} of {options.sites} sites ever showed a number in 40 visits.")


def _once_showing(cohort: Cohort, visits: int) -> Iterator[Moment]:
    return dropwhile(lambda each: not each.showing, live(cohort, visits))


def losing(options: argparse.Namespace) -> None:
    count, pricks = options.sites // 2, []
    for cohort in _cohorts(options, count, correlation=0.9, link_ends_at=_LINK_ENDS_AT):
        after = list(dropwhile(lambda each: each.visit < _LINK_ENDS_AT, live(cohort, _LINK_ENDS_AT + 15)))
        if after[0].showing:
            pricks.append(1 + max(number for number, each in enumerate(after, 1) if each.showing))
    print(
        f"A link that vanishes, at {len(pricks)} proven sites: numbers stopped for good after a median of "
        f"{statistics.median(pricks):g} finger pricks, within 60 at {sum(each <= 60 for each in pricks)}, "
        f"and within {max(pricks)} at all."
    )
    for correlation in (0.9, 0.7):
        sites = [list(islice(_once_showing(c, 70), 500)) for c in _cohorts(options, count, correlation=correlation)]
        sites = [site for site in sites if site]
        print(
            f"Correlation {correlation}: {len(sites)} of {count} sites were proven, at a median visit of "
            f"{statistics.median(site[0].visit for site in sites):g}. In up to 500 more finger pricks "
            f"{sum(not all(each.showing for each in site) for site in sites)} ever stopped, and a person was stopped "
            f"in {statistics.fmean(each.person_stopped for site in sites for each in site):.1%} of rounds."
        )


def _whole_site(cohort: Cohort, learn: bool) -> dict[str, Any]:
    """A station lives through the study. Then, on one more day, come strangers and extremes."""
    numbers, clock = range(1, PEOPLE + 1), SetClock()
    with tempfile.TemporaryDirectory() as name, Station(name, Settings(learn=learn), system_clock=clock) as station:
        write_study(Path(name, "study"), cohort.study(numbers, VISITS))
        entries = read_entries(find_table(Path(name, "study")), None, None)[0]
        # A nurse enters one finger prick, and not the mean of two.
        entries = [replace(each, references_mgdl=each.references_mgdl[:1]) for each in entries]
        figures = summarize(list(replay(station, clock, entries, ReadOptions())))
        clock.go_to(cohort.person(1).visits(VISITS + 1)[-1].day)

        def shown(number: int, visit: SimulatedVisit) -> float:
            result = measure(station, f"p{number}", visit.round(), prick_follows=True).result
            return (result and result.glucose_mgdl) or 0

        strangers = [shown(n, cohort.person(100 * turn + n).visits(1)[0]) for n in numbers for turn in range(1, 5)]
        extremes = [
            shown(number, cohort.person(number).visit_at(mgdl, VISITS + turn))
            for number in numbers
            for mgdl in (45, 400)
            for turn in (1, 2)
        ]
    return figures | {"strangers": [each > 0 for each in strangers], "extremes": [70 <= e <= 250 for e in extremes]}


def whole(options: argparse.Namespace) -> None:
    beats = read_beats(options.beats) if options.beats else ()
    cohorts = _cohorts(options, options.whole_sites, correlation=0.9, kind=options.kind, beats=beats)
    sites = [_whole_site(cohort, options.learn) for cohort in cohorts]
    print(f"{options.kind}: first numbers at visits", *(each["first_visit"] for each in sites))
    if not (sites := [each for each in sites if each["shown"]]):
        return

    def mean(key: str) -> float:
        return statistics.fmean([each[key] for each in sites], [each["shown"] for each in sites])

    print(
        f"From then on {statistics.fmean(each['shown_since_percent'] for each in sites):.0f}% of rounds were shown, "
        f"off by {mean('mae_mgdl'):.1f} mg/dL, which is {mean('mae_mgdl') / mean('guess_mae_mgdl'):.2f} of the "
        f"guess's error. The range held {mean('range_held_percent'):.1f}%."
    )
    for key, words in (("strangers", "strangers got a number"), ("extremes", "true 45s and 400s showed as 70 to 250")):
        outcomes = [outcome for each in sites for outcome in each[key]]
        print(f"{sum(outcomes)} of {len(outcomes)} {words}.")


def demo_bundle(options: argparse.Namespace) -> None:
    """The shipped personal bundle on a new station, which knows only the bundle's one round of its person."""
    clock, later = SetClock(), range(301, 401)
    with tempfile.TemporaryDirectory() as name, Station(name, system_clock=clock) as station:
        clock.go_to(REGULAR.visits(TRAINED_ROUNDS + 1)[-1].day)
        station.bundle_store.install(PERSONAL_BUNDLE)
        enrolment.enrol(station, REGULAR.id, "oral")
        groups = {
            "their own rounds": [REGULAR.visits(number)[-1] for number in later],
            "strangers": [Cohort(options.seed).person(number).visits(1)[0] for number in later],
            "true 45s and 400s": [REGULAR.visit_at(45 if number % 2 else 400, number) for number in later],
        }
        for words, visits in groups.items():
            results = (measure(station, REGULAR.id, each.round()).result for each in visits)
            count = sum(70 <= ((each and each.glucose_mgdl) or 0) <= 250 for each in results)
            print(f"The personal demo bundle shows 70 to 250 for {count} of {len(visits)} of {words}.")


def main() -> None:
    parts: dict[str, Callable[[argparse.Namespace], None]] = {
        "no-link": no_link,
        "losing": losing,
        "whole": whole,
        "demo-bundle": demo_bundle,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seed", type=int, default=5000, help="of the first site")
    parser.add_argument("--sites", type=int, default=200, help="with drawn pulses, for each row")
    parser.add_argument("--whole-sites", type=int, default=10, help="with whole recordings, through a station")
    parser.add_argument("--kind", default="second-peak", help="of link, for those")
    parser.add_argument("--learn", action="store_true", help="let those train personal networks too")
    parser.add_argument("--diaries", type=Path, help="real glucose, as `cohort` takes it")
    parser.add_argument("--beats", type=Path, help="real beats, as `cohort` takes them")
    options = parser.parse_args()
    for name, part in parts.items():
        if options.only in (None, name):
            part(options)


if __name__ == "__main__":
    main()
