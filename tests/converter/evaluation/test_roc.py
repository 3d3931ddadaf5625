import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from converter.evaluation.roc import is_true, roc
from converter.scoring.skill import Truth
from converter.scoring.trials import Trial

IN_ZONE = {"A": 100, "B": 140, "C": 250}


def trial(zones, spread=None):
    replicates = tuple((100, IN_ZONE[zone]) for zone in zones)
    return Trial(Truth("ann", 100, 100, 100), 100, replicates=replicates, spread=spread)


def test_a_true_round_has_one_replicate_in_zone_a_and_none_beyond_b():
    assert [zones for zones in ("AA", "AB", "BA", "BB", "AC", "CB") if is_true(trial(zones))] == ["AA", "AB", "BA"]


def test_the_threshold_in_use_and_the_best_one():
    good = [trial("AA", spread) for spread in (0.01, 0.02, 0.03, 0.09)]
    curve = roc([*good, trial("BB", 0.05), trial("BB", 0.07)], 0.07)
    assert curve["in_use"] == pytest.approx(
        {"threshold": 0.07, "true_positive_rate": 0.75, "false_positive_rate": 0.5, "rejected_share": 1 / 3}
    )
    assert 0.03 < curve["best"]["threshold"] <= 0.05
    assert (curve["best"]["true_positive_rate"], curve["best"]["false_positive_rate"]) == (0.75, 0)


def test_the_area_agrees_with_scikit_learn_when_spreads_tie():
    random = np.random.default_rng(0)
    true = random.random(80) < 0.7
    spreads = np.round(random.uniform(0.01, 0.1, 80) + 0.03 * ~true, 2)
    curve = roc([trial("AA" if good else "BB", spread) for good, spread in zip(true, spreads, strict=True)], 0.07)
    assert curve["area"] == pytest.approx(roc_auc_score(true, -spreads))


def test_a_spread_that_is_no_number_is_never_accepted():
    curve = roc([trial("AA", 0.01), trial("BB", float("nan"))], 0.07)
    assert {point["false_positive_rate"] for point in curve["curve"]} == {0}


def test_there_is_no_curve_without_both_kinds_of_round():
    assert roc([trial("AA", 0.01), trial("AB", 0.2)], 0.07) is None
    assert roc([trial("AA"), trial("BB")], 0.07) is None
