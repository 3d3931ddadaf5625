"""An experiment's trials as figures. This is the report's JSON, from which the page is drawn."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import stats

from converter.evaluation.experiment import LABELS, Experiment
from converter.evaluation.roc import roc
from converter.scoring import metrics, skill
from converter.scoring.skill import Truth
from converter.scoring.trials import Trial, accepted
from edge.evidence.guesses import NAMES
from edge.models.terms import Limits

Figures = dict[str, Any]

ROUND_GROUPS = ((4, 7), (8, 11), (12, 15), (16, None))


def summarize(experiment: Experiment, limits: Limits) -> Figures:
    methods = _methods(experiment, lambda _: True)
    headline = methods[experiment.headline]
    curves = {name: roc(trials, limits.spread) for name, trials in experiment.trials.items()}
    return {
        "name": experiment.name,
        "title": experiment.title,
        "design": experiment.design,
        "headline": experiment.headline,
        "verdict": headline["verdict"],
        "conclusion": _conclusion(experiment.title, headline),
        "methods": methods,
        "groups": _groups(experiment),
        "sites": _sites(experiment),
        "wilcoxon": _wilcoxon_tests(experiment),
        "roc": {name: curve for name, curve in curves.items() if curve},
        "rounds": [
            _round(dict(zip(experiment.trials, trials, strict=True)))
            for trials in zip(*experiment.trials.values(), strict=True)
        ],
    }


def site_lines(experiment: Experiment) -> list[Figures]:
    """The headline method's result at each site, in brief."""
    return [{name: value for name, value in each.items() if name != "methods"} for each in _sites(experiment)]


def _sites(experiment: Experiment) -> list[Figures]:
    def of(site: str) -> Figures:
        methods = _methods(experiment, lambda truth: truth.site == site)
        headline = methods[experiment.headline]
        scores = {"mae_mgdl": headline["score"]}
        scores |= {f"{name}_mae_mgdl": headline["rivals"].get(name) for name in ("best_guess", "previous_pulse")}
        return {
            "site": site,
            **{key: headline[key] for key in ("people", "rounds", "withheld_percent", "verdict")},
            **{key: score and score["mae_mgdl"] for key, score in scores.items()},
            "conclusion": _conclusion(f"At {site}, {experiment.title}", headline),
            "methods": methods,
        }

    return list(
        map(of, sorted({site for trial in experiment.trials[experiment.headline] if (site := trial.truth.site)}))
    )


def _round(by_method: dict[str, Trial]) -> Figures:
    truth = next(iter(by_method.values())).truth
    return {name: value for name, value in asdict(truth).items() if name != "trend_line_mgdl"} | {
        "station_guesses_mgdl": dict(zip(NAMES, truth.station_guesses_mgdl, strict=False)),
        "previous_pulse_mgdl": {name: trial.truth.previous_pulse_mgdl for name, trial in by_method.items()},
        "estimates_mgdl": {name: trial.estimate_mgdl for name, trial in by_method.items()},
    }


def _methods(experiment: Experiment, wanted: Callable[[Truth], bool]) -> dict[str, Figures]:
    return {
        name: _method(trials, experiment.for_everyone)
        for name in LABELS
        if (trials := [trial for trial in experiment.trials.get(name, ()) if wanted(trial.truth)])
    }


def _method(trials: Sequence[Trial], for_everyone: bool) -> Figures:
    """Work out one method's figures.

    The guesses are scored on the rounds that the method accepted, and on no others.
    """
    scored = accepted(trials)
    withheld = [trial.estimate_mgdl is None for trial in trials]
    covered = [
        trial.range_mgdl[0] <= trial.truth.reference_mgdl <= trial.range_mgdl[1] for trial in trials if trial.range_mgdl
    ]
    figures: Figures = {
        "rounds": len(trials),
        "people": len({trial.truth.person for trial in trials}),
        "withheld_percent": 100 * float(np.mean(withheld)),
        "withheld_interval": metrics.share_interval(withheld, [trial.truth.person for trial in trials]),
        "withheld_by": dict(Counter(trial.reason for trial in trials if trial.estimate_mgdl is None)),
        "ranges": len(covered),
        "range_coverage_percent": 100 * float(np.mean(covered)) if covered else None,
        "verdict": skill.verdict(scored, for_everyone),
        "score": None,
        "guesses": {},
        "rivals": {},
    }
    if scored:
        truths, estimates = zip(*scored, strict=True)
        people, references = [truth.person for truth in truths], np.array([truth.reference_mgdl for truth in truths])
        figures["score"] = metrics.score(references, np.array(estimates), people)
        figures["guesses"] = {
            name: metrics.score(references, np.array([truth.guesses_mgdl[name] for truth in truths]), people)
            | {"lead_p": p}
            for name, p in skill.lead_p_values(scored).items()
        }
        figures["rivals"] = {
            name: metrics.score(references, np.array(rival.answers_mgdl), people)
            | {"lead_p": rival.lead_p, "guess": rival.guess}
            for name, rival in skill.station_rivals(scored).items()
        }
    return figures


def _conclusion(title: str, method: Figures) -> str:
    claim = (
        "is better than the last finger prick and every other answer that ignores the pulse"
        if method["verdict"] == "better"
        else "is not shown to be better than answers that ignore the pulse"
    )
    if method["score"] is None:
        return f"{title} {claim}: all {method['rounds']} rounds were withheld."
    own = method["score"]["mae_mgdl"]
    others = {name: each["mae_mgdl"] for name, each in (method["guesses"] | method["rivals"]).items()}
    in_doubt: bool = method["verdict"] != "better" and own < min(others.values())
    listed = "; ".join(f"{LABELS[name].lower()} {error:.1f}" for name, error in others.items())
    return (
        f"{title} {claim}. It was off by {own:.1f} mg/dL on average, on the {method['score']['pairs']} of "
        f"{method['rounds']} rounds that it accepted ({listed})."
        + " On so few rounds and people, that lead could be chance."
        * in_doubt
    )


def _groups(experiment: Experiment) -> list[Figures]:
    """The first paper's groups of rounds, and people with and without insulin where the study has both."""

    def within(first: int, last: int, insulin: bool | None) -> dict[str, Figures]:
        return _methods(
            experiment, lambda truth: first <= truth.round_number <= last and insulin in (None, truth.insulin)
        )

    truths = [trial.truth for trial in experiment.trials[experiment.headline]]
    numbers = [truth.round_number for truth in truths]
    uses: list[bool | None] = [True, False] if len({truth.insulin for truth in truths}) > 1 else []
    spans = [(min(numbers), max(numbers))]
    if experiment.name == "by_round":
        uses, spans = [None, *uses], [(first, last or max(numbers)) for first, last in ROUND_GROUPS]
    return [
        {"first_round": first, "last_round": last, "insulin": insulin, "methods": methods}
        for insulin in uses
        for first, last in spans
        if (methods := within(first, last, insulin))
    ]


def _wilcoxon_tests(experiment: Experiment) -> list[Figures]:
    """Two-sided signed-rank tests on R_A, which is 100 less the percentage error, with the round as the unit."""
    trials = experiment.trials
    rivals = {(name, other): [each.estimate_mgdl for each in trials[other]] for name, other in experiment.compared}
    headline = trials[experiment.headline]
    for guess in headline[0].truth.guesses_mgdl:
        rivals[experiment.headline, guess] = [each.truth.guesses_mgdl[guess] for each in headline]
    tests = []
    for (name, other), estimates in rivals.items():
        rows = [
            (trial.truth.reference_mgdl, trial.estimate_mgdl, estimate)
            for trial, estimate in zip(trials[name], estimates, strict=True)
            if trial.estimate_mgdl is not None and estimate is not None
        ]
        if rows:
            references, own, others = np.array(rows).T
            leads = metrics.accuracy_score(references, own) - metrics.accuracy_score(references, others)
            p = float(stats.wilcoxon(leads).pvalue) if leads.any() else 1.0
            tests.append({"method": name, "against": other, "rounds": len(rows), "lead": float(leads.mean()), "p": p})
    return tests
