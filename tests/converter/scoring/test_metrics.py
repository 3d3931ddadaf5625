import numpy as np
import pytest
from scipy import stats

from converter.scoring import metrics

REFERENCES = np.array([100.0, 200.0, 50.0, 100.0])
ESTIMATES = np.array([110.0, 150.0, 50.0, 320.0])


def test_figures_of_a_worked_example():
    score = metrics.score(REFERENCES, ESTIMATES)
    assert score["mae_mgdl"] == pytest.approx((10 + 50 + 0 + 220) / 4)
    assert score["rmse_mgdl"] == pytest.approx(((100 + 2500 + 48400) / 4) ** 0.5)
    assert score["mard_percent"] == pytest.approx((10 + 25 + 0 + 220) / 4)
    assert score["accuracy_score"] == pytest.approx((90 + 75 + 100 + 0) / 4)
    assert score["pearson_r"] == pytest.approx(stats.pearsonr(REFERENCES, ESTIMATES).statistic)
    assert score["clarke"] == {"A": 2, "B": 1, "C": 1, "D": 0, "E": 0}
    assert score["iso_within_percent"] == 50


def test_s_v_counts_zone_b_half_and_worse_zones_not_at_all():
    assert metrics.validation_score(REFERENCES, ESTIMATES) == 62.5


def test_a_constant_guess_has_no_correlation():
    assert metrics.score(REFERENCES, np.full(4, 123.4))["pearson_r"] is None


@pytest.mark.parametrize(("misses", "met"), [([120] * 5, True), ([120] * 6, False), ([300], True), ([300, 300], False)])
def test_the_iso_limits_need_both_shares(misses, met):
    estimates = np.array([100.0] * (100 - len(misses)) + misses)
    assert metrics.score(np.full(100, 100.0), estimates)["within_iso_limits"] is met


def test_intervals_resample_people_and_not_rounds():
    errors = np.random.default_rng(1).uniform(0, 40, 50)
    people = [f"p{number}" for number in range(50)]

    def interval(copies):
        estimates = np.repeat(100 + errors, copies)
        score = metrics.score(np.full(len(estimates), 100.0), estimates, np.repeat(people, copies))
        return score["intervals"]["mae_mgdl"]

    assert interval(1) == pytest.approx(stats.norm.interval(0.95, errors.mean(), stats.sem(errors)), abs=0.4)
    assert interval(20) == pytest.approx(interval(1))


def test_two_people_give_no_interval():
    assert metrics.score(REFERENCES, ESTIMATES, ["a", "a", "b", "b"])["intervals"] == {}
    assert metrics.share_interval([True, False], ["a", "b"]) is None
