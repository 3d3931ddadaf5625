import math

import numpy as np
import pytest

from edge.evidence.betting import Evidence, score


def test_a_score_is_the_lead_in_units_and_is_clipped():
    assert score(5.0, 4.95, 5.1, 0.1) == pytest.approx(0.5)
    assert (score(5.0, 5.0, 4.0, 0.1), score(5.0, 4.0, 5.0, 0.1)) == (1, -1)


def test_evidence_is_the_mean_of_six_products():
    products = [1.05 * 0.975, 1.12 * 0.94, 1.25 * 0.875, 1.5 * 0.75, 1.75 * 0.625, 1.95 * 0.525]
    assert math.exp(Evidence().after(1, True).after(-0.5, True).log_value) == pytest.approx(sum(products) / 6)


def test_a_day_gains_a_factor_of_four_at_most_and_may_lose_any():
    won = lost = Evidence()
    for number in range(100):
        won, lost = won.after(1, number % 50 == 0), lost.after(-1, False)
    assert math.exp(won.log_value) == pytest.approx(16)
    assert math.exp(lost.log_value) == pytest.approx(0.95**100 / 6, rel=1e-3)


def test_a_fair_coin_reaches_20_at_most_one_time_in_20_however_often_one_looks():
    def ever(scores):
        evidence = Evidence()
        return any((evidence := evidence.after(each, True)).log_value >= math.log(20) for each in scores)

    passes = sum(map(ever, np.random.default_rng(0).choice([-1.0, 1.0], (1000, 60)).tolist()))
    assert 10 < passes <= 50
