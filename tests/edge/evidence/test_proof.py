import math
from datetime import date, timedelta

import numpy as np
import pytest

from edge.evidence.proof import PersonalRecord, Proof, Score
from edge.evidence.ranges import range_factor

FIRST = date(2025, 1, 1)


def day_of(scores, day, asked=True, previous=None):
    return [Score(FIRST + timedelta(day), asked, s, s if previous is None else previous, 0.05, 0.1) for s in scores]


def after(scores, proof=None):
    proof = proof or Proof()
    for each in scores:
        proof = proof.after(each, 60)
    return proof


def good_days(count, first=0, **how):
    return [each for day in range(first, first + count) for each in day_of([0.5] * 12, day, **how)]


def test_no_single_day_proves_anything_and_three_can():
    assert math.exp(after(day_of([1.0] * 500, 0)).log_evidence) == pytest.approx(4)
    assert [after(good_days(count)).proven for count in (2, 3)] == [False, True]


def test_both_rivals_must_be_beaten():
    assert not after(good_days(20, previous=0.0)).proven


def test_a_finger_prick_that_was_not_asked_for_counts_only_against():
    assert after(good_days(20, asked=False)).log_evidence == pytest.approx(0)
    assert after(day_of([-1.0] * 12, 20, asked=False), after(good_days(20))).setback == "lost"


def test_old_evidence_hides_no_new_failure_and_buys_no_quick_return():
    lost = after(day_of([0.0] * 30, 200) + day_of([-0.5] * 10, 201), after(good_days(200)))
    assert (lost.proven, lost.setback) == (False, "lost")
    assert not after(good_days(2, 202), lost).proven
    assert after(good_days(5, 202), lost).proven


@pytest.mark.parametrize(("days", "proven"), [(30, True), (31, False), (-1, False)])
def test_proof_lapses_without_a_check_and_holds_on_no_earlier_day(days, proven):
    assert after(good_days(5)).on(FIRST + timedelta(4 + days), 60).proven is proven


def test_luck_proves_no_more_than_villes_bound_allows():
    random = np.random.default_rng(0)

    def ever_proven():
        proof = Proof()
        for day in range(20):
            proof = Proof.after(proof, day_of([random.choice((-1.0, 1.0))], day)[0], 10)
            if proof.proven:
                return True
        return False

    assert 0 < np.mean([ever_proven() for _ in range(600)]) <= 1 / 10


def test_one_typing_mistake_stops_nobody_but_repeated_misses_do_until_they_end():
    site, record, stopped = after(good_days(5)), PersonalRecord(), []
    miss, hit = Score(FIRST, True, -1, -1, 2.3, 0.1), Score(FIRST, True, 0.5, 0.5, 0.02, 0.1)
    for each in [miss, *[hit] * 4, *[miss] * 3, *[hit] * 30]:
        record = record.after(each, site, 1.2)
        stopped.append(record.stopped)
    assert not any(stopped[:6])
    assert all(stopped[7:12])
    assert not stopped[-1]


def test_the_range_rests_on_the_18th_of_19_errors():
    errors = [(-1) ** number * number / 100 for number in range(1, 20)]
    assert (range_factor(errors[1:]), range_factor(errors)) == (None, pytest.approx(math.exp(0.18)))


@pytest.mark.parametrize("draw", ["standard_normal", "standard_cauchy", "standard_exponential"])
def test_the_range_holds_nine_in_ten_whatever_the_errors_are_like(draw):
    errors = (0.01 * getattr(np.random.default_rng(1), draw)(4000)).tolist()
    held = [math.exp(abs(errors[at])) <= range_factor(errors[:at]) for at in range(19, len(errors))]
    assert np.mean(held) == pytest.approx(0.9, abs=0.015)
