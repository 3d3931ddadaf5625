"""How often `train` and `evaluate --stamp` call one person's model `better`, with and without a link to glucose.

This is a simulation. A ridge regression on the true pulse properties stands in for the networks, so that thousands of
people can be tried. The rounds, the rivals and the verdict are the commands' own.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from converter.scoring import skill
from converter.scoring.pulse_free import left_out_truth, median_of
from converter.scoring.skill import Scored
from converter.scoring.trials import truth_of
from converter.study.study import StudyRound
from converter.training.population import mean_of
from edge.arrays import Floats
from hw_sim.cohort import Cohort, SimulatedPerson
from hw_sim.cohort_data import read_diaries

TRAINED, TESTED = 12, 28
LOOKS = range(5, 21)
"""The numbers of later rounds after which an impatient user stamps again."""


def rounds_of(
    person: SimulatedPerson, drift: float = 0.0, count: int = TRAINED + TESTED
) -> tuple[list[StudyRound], Floats]:
    """The person's rounds, which have no recordings, and the properties of each pulse.

    Each property also creeps by `drift` of its deviations a visit, as if a season never turned.
    """
    visits = person.visits(count)
    rounds = [
        StudyRound(line, person.id, each.day, (), each.references_mgdl, None, "none", True, (), 60, True)
        for line, each in enumerate(visits)
    ]
    pulses = np.array([astuple(each.body) for each in visits])
    return rounds, pulses + drift * np.outer(np.arange(len(visits)), pulses.std(axis=0))


def _ridge(rounds: Sequence[StudyRound], pulses: Floats) -> Callable[[Floats], float]:
    levels, centre, scale = np.log([each.reference_mgdl for each in rounds]), pulses.mean(0), pulses.std(0) + 1e-9
    rows = (pulses - centre) / scale
    slopes = np.linalg.solve(rows.T @ rows + 3 * np.eye(len(centre)), rows.T @ (levels - levels.mean()))
    return lambda pulse: float(np.exp(levels.mean() + (pulse - centre) / scale @ slopes))


def left_out(rounds: list[StudyRound], pulses: Floats) -> Scored:
    """As `train` scores a person: each round by a model of the others."""
    scored = []
    for index in range(1, len(rounds)):
        model = _ridge(rounds[:index] + rounds[index + 1 :], np.delete(pulses, index, 0))
        scored.append((left_out_truth(rounds, index, model(pulses[index - 1])), model(pulses[index])))
    return scored


def later(rounds: list[StudyRound], pulses: Floats) -> Scored:
    """As `--stamp` scores a person: later rounds by a model of the first."""
    first = rounds[:TRAINED]
    model, scored = _ridge(first, pulses[:TRAINED]), []
    for index in range(TRAINED, len(rounds)):
        since = rounds[TRAINED:index]
        truth = truth_of(rounds[index], index + 1, first, first[-1], mean_of(first), median_of(first), since)
        scored.append((replace(truth, previous_pulse_mgdl=model(pulses[index - 1])), model(pulses[index])))
    return scored


def beats_three_guesses(scored: Scored) -> bool:
    """The verdict without a station's rivals."""
    return all(p < skill.SIGNIFICANCE for p in skill.lead_p_values(scored).values())


def _passes(rounds: list[StudyRound], pulses: Floats) -> list[bool]:
    early, stamped = left_out(rounds[:TRAINED], pulses[:TRAINED]), later(rounds, pulses)
    ways = [[early], [left_out(rounds, pulses)], [stamped], [stamped[:each] for each in LOOKS]]
    rules = (lambda scored: skill.verdict(scored) == "better", beats_three_guesses)
    return [any(map(rule, looks)) for looks in ways for rule in rules]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=400)
    parser.add_argument("--seed", type=int, default=3000, help="of the first row's first person")
    parser.add_argument("--diaries", type=Path, help="a table of real finger pricks, for one more row")
    arguments = parser.parse_args()
    cohorts = {
        "no link": (Cohort(kind="none"), 0.0),
        "no link, trend and season": (Cohort(kind="none", trend=-0.5, season=3), 0.0),
        "no link, trend and steady drift": (Cohort(kind="none", trend=1.5), 0.3),
        "correlation 0.7": (Cohort(correlation=0.7), 0.0),
        "correlation 0.9": (Cohort(correlation=0.9), 0.0),
    }
    if arguments.diaries:
        diaries = read_diaries(arguments.diaries, TRAINED + TESTED)
        cohorts[f"no link, {len(diaries)} real diaries and season"] = Cohort(kind="none", season=3, diaries=diaries), 0
    print("Simulation. Percent called better, and in brackets the percent that beat the three plain guesses alone.")
    print(f"train on {TRAINED} | train on {TRAINED + TESTED} | stamp on {TESTED} | stamp after each of 5 to 20")
    for row, (name, (cohort, drift)) in enumerate(cohorts.items()):
        seeds = range(arguments.seed + row * arguments.people, arguments.seed + (row + 1) * arguments.people)
        people = (replace(cohort, seed=seed).person(1) for seed in seeds)
        shares = 100 * np.mean([_passes(*rounds_of(person, drift)) for person in people], axis=0)
        print(f"{name}:", " | ".join(f"{new:.1f} ({old:.1f})" for new, old in shares.reshape(-1, 2)), flush=True)


if __name__ == "__main__":
    main()
