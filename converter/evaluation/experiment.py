"""An experiment's outcome, and the names of the methods that it compares."""

from dataclasses import dataclass

from converter.scoring.trials import Trials

LABELS = {
    "deduction_screened": "DL + screening",
    "deduction_station": "DL + screening + skill screen",
    "deduction": "DL",
    "induction": "IL",
    "forest_features": "Forest, features",
    "forest_all": "Forest, all",
    "implicit_screened": "Implicit HbA1c + checks",
    "implicit_station": "Implicit HbA1c + checks + skill screen",
    "implicit": "Implicit HbA1c",
    "explicit": "Laboratory HbA1c",
    "last_prick": "Last finger prick",
    "person_mean": "Person's mean",
    "population_mean": "Population mean",
    "best_guess": "Best of a station's guesses",
    "previous_pulse": "Same model, previous pulse",
}


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    design: str
    """How the rounds were split, in a sentence or two."""
    trials: Trials
    headline: str
    """The method whose verdict is the experiment's."""
    compared: tuple[tuple[str, str], ...] = ()
    """Pairs of methods for the Wilcoxon test."""
    for_everyone: bool = False
