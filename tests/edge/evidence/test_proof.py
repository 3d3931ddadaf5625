import math
from datetime import date, timedelta

import numpy as np
import pytest

from edge.evidence.proof import PersonalRecord, Proof, Score
from edge.evidence.ranges import range_factor, widest_range_factor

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


def test_no_single_day_proves_anything_and_four_can():
    assert math.exp(after(day_of([1.0] * 500, 0)).log_evidence) == pytest.approx(0.9 * 4)  # A tenth is held back.
    assert [after(good_days(count)).proven for count in (3, 4)] == [False, True]


def drawn(mean, count, seed, first=0):
    """Scores with that mean, ten a day."""
    scores = np.random.default_rng(seed).choice([mean - 0.4, mean + 0.4], count).tolist()
    return [day_of([each], first + place // 10)[0] for place, each in enumerate(scores)]


def test_a_lead_that_is_certain_but_small_is_not_useful():
    proof = after([each for day in range(200) for each in day_of([0.09] * 10, day)])
    assert (proof.answer, proof.proven) == ("not_useful", False)
    assert proof.gain[0] < 0.09 < proof.gain[1] <= 0.2


def test_the_first_150_checks_say_no_to_nothing():
    bad = [each for day in range(30) for each in day_of([-1.0] * 10, day)]
    assert [after(bad[:count]).answer for count in (150, 180)] == ["open", "not_useful"]


def test_going_on_reopens_the_answer_however_long_it_was_no():
    proof, answers = after(drawn(0, 3000, 1)), []
    for each in drawn(0.6, 300, 2, first=300):
        answers.append((proof := proof.after(each, 60)).answer)
    assert list(dict.fromkeys(answers)) == ["not_useful", "open", "useful"]


@pytest.mark.parametrize("mean", [-0.2, 0.05, 0.25, 0.6])
def test_the_gain_agrees_with_the_answer_and_holds_the_true_mean(mean):
    proof = Proof()
    for each in drawn(mean, 1000, 3):
        proof = proof.after(each, 60)
        low, high = proof.gain
        assert low <= mean <= high
        assert {"useful": low >= 0.1, "not_useful": high <= 0.2, "open": low <= 0.1 and high >= 0.2}[proof.answer]
    assert high - low < 0.3


@pytest.mark.parametrize(("first", "then"), [(-0.8, 0.9), (0.9, -0.8), (-0.8, None), (0.9, None)])
def test_changing_or_withdrawing_finger_pricks_helps_neither_answer(first, then):
    scores = [each for day in range(20) for each in day_of([first] * 10, day)]
    changed = [each.changed_to(then and day_of([then], 0)[0]) for each in scores]
    changed_back = [each.changed_to(old) for each, old in zip(changed, scores, strict=True)]
    assert after(scores).answer != "open"
    assert after(changed).answer == after(changed_back).answer == "open"


def test_checks_come_first_after_a_long_gap():
    proof = after(good_days(8))
    assert [proof.check_due(FIRST + timedelta(7 + days)) for days in (14, 15)] == [False, True]
    due = []
    for each in day_of([0.5] * 5, 7 + 60):
        due.append(proof.check_due(each.day))
        proof = proof.after(each, 60)
    assert (due, proof.proven) == ([True, True, True, False, False], True)


def test_both_rivals_must_be_beaten():
    assert not after(good_days(20, previous=0.0)).proven


def test_a_finger_prick_that_was_not_asked_for_counts_only_against():
    assert after(good_days(20, asked=False)).log_evidence == pytest.approx(0)
    assert after(day_of([-1.0] * 12, 20, asked=False), after(good_days(20))).setback == "lost"


def test_old_evidence_hides_no_new_failure_and_buys_no_quick_return():
    lost = after(day_of([0.0] * 30, 200) + day_of([-0.5] * 10, 201), after(good_days(200)))
    assert (lost.proven, lost.setback) == (False, "lost")
    assert not after(good_days(2, 202), lost).proven
    assert after(good_days(7, 202), lost).proven


@pytest.mark.parametrize(("days", "proven"), [(90, True), (91, False), (-1, False)])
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


def test_no_range_is_narrower_than_a_meters_error_and_other_pricks_only_widen_it():
    assert range_factor([0.0] * 59) == 1.15
    assert widest_range_factor([0.2] * 19, [0.0] * 59) == pytest.approx(math.exp(0.2))
    assert widest_range_factor([0.2] * 19, [0.3] * 59) == pytest.approx(math.exp(0.3))
    assert widest_range_factor([0.2] * 18, [0.2] * 59) is None


def test_the_range_rests_on_the_18th_of_19_errors():
    errors = [(-1) ** number * number / 100 for number in range(1, 20)]
    assert (range_factor(errors[1:]), range_factor(errors)) == (None, pytest.approx(math.exp(0.18)))


@pytest.mark.parametrize("draw", ["standard_normal", "standard_cauchy", "standard_exponential"])
def test_the_range_holds_nine_in_ten_whatever_the_errors_are_like(draw):
    errors = (0.2 * getattr(np.random.default_rng(1), draw)(4000)).clip(-99, 99).tolist()
    held = [abs(errors[at]) <= math.log(range_factor(errors[:at])) for at in range(19, len(errors))]
    assert np.mean(held) == pytest.approx(0.9, abs=0.015)
