import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.methods import deduction, implicit, screening
from edge.models.terms import History, Limits, Skill

LIMITS = Limits()
WORKED = np.array([118, 120, 121, 123, 124, 126, 127, 129, 131, 160.0])
glucose = st.floats(30, 500)


def past(rounds=12, score=90.0):
    return History(rounds=rounds, lowest_mgdl=100, highest_mgdl=200, validation_score=score)


def track_record(mae, last=20.0, mean=15.0, verdict="better"):
    return Skill(verdict=verdict, rounds=11, mae_mgdl=mae, last_prick_mae_mgdl=last, mean_mae_mgdl=mean)


@pytest.mark.parametrize(("divisor", "expected"), [("paper", 0.027047), ("program", 0.028688)])
def test_worked_example_of_s_t(divisor, expected):
    screen = screening.spread(WORKED, Limits(spread_divisor=divisor))
    assert screen.value == pytest.approx(expected, abs=5e-7)
    assert screen.passed


@pytest.mark.parametrize(("step", "passed"), [(10.49, True), (10.5, False)])
def test_s_t_must_be_below_its_limit(step, passed):
    # Four values `step` from a median of 100: sqrt(4 × 10.5² / 9) / 100 is 0.07.
    estimates = np.array([1, 100 - step, 100 - step, 100, 100, 100, 100, 100 + step, 100 + step, 999])
    assert screening.spread(estimates, LIMITS).passed is passed


@pytest.mark.parametrize(
    ("rounds", "score", "passed"), [(5, 50, True), (5, 49.9, False), (6, 50, False), (6, 60, True), (12, 59.9, False)]
)
def test_s_v_needs_50_up_to_round_6_and_60_after(rounds, score, passed):
    assert screening.validation(past(rounds, score), LIMITS).passed is passed


@pytest.mark.parametrize(("estimate", "passed"), [(89.99, False), (90, True), (220, True), (220.01, False)])
def test_history(estimate, passed):
    assert screening.history(estimate, past(), LIMITS).passed is passed


@pytest.mark.parametrize(
    ("pair", "passed"),
    [((100, 130), True), ((130.01, 100), False), ((200, 270), True), ((200, 270.01), False), ((199.9, 262), False)],
)
def test_agreement(pair, passed):
    assert screening.agreement(pair, LIMITS).passed is passed


@pytest.mark.parametrize(("highest", "passed"), [(110, True), (110.01, False)])
def test_consistency(highest, passed):
    assert screening.consistency(np.array([95, 100, highest]), LIMITS).passed is passed


@pytest.mark.parametrize(("values", "passed"), [((7.3, 7.9, 8.3), True), ((7.3, 7.9, 8.4), False)])
def test_pretest_agreement(values, passed):
    assert screening.pretest_agreement(np.array(values), LIMITS).passed is passed


@pytest.mark.parametrize(("closest", "passed"), [(101.99, False), (102, True), (138, True), (138.01, False)])
def test_pretest_fit(closest, passed):
    assert screening.pretest_fit(closest, 120, LIMITS).passed is passed


@pytest.mark.parametrize(("days", "passed"), [(-1, False), (0, True), (90, True), (91, False)])
def test_age(days, passed):
    assert screening.age(days, LIMITS).passed is passed


@pytest.mark.parametrize(("estimate", "passed"), [(19.9, False), (20, True), (600, True), (600.1, False)])
def test_plausible(estimate, passed):
    assert screening.plausible(estimate).passed is passed


@pytest.mark.parametrize(("seconds", "passed"), [(49.99, False), (50, True)])
def test_duration(seconds, passed):
    assert screening.duration(seconds, LIMITS).passed is passed


@pytest.mark.parametrize(
    ("record", "passed"),
    [
        (track_record(14.99), True),
        (track_record(15), False),
        (track_record(12, last=12), False),
        (track_record(0, last=0), False),
        (track_record(10, verdict="not_shown"), False),
        (None, False),
    ],
)
def test_skill(record, passed):
    assert screening.skill(record).passed is passed


@given(st.lists(glucose, min_size=4, max_size=12), st.floats(0.5, 2), st.randoms())
def test_s_t_ignores_order_scale_and_the_extremes(estimates, scale, random):
    changed = sorted(estimates)
    changed[0], changed[-1] = changed[0] - 25, changed[-1] + 300
    random.shuffle(changed)
    expected = screening.spread(np.array(estimates), LIMITS).value
    assert screening.spread(scale * np.array(changed), LIMITS).value == pytest.approx(expected, abs=1e-8)


@given(st.lists(glucose, min_size=10, max_size=10), st.integers(0, 9), st.sampled_from([math.nan, math.inf, -math.inf]))
def test_one_broken_model_fails_either_method(estimates, index, broken):
    estimates = np.array(estimates)
    estimates[index] = broken
    with np.errstate(all="ignore"):
        assert not all(screen.passed for screen in deduction.screens([estimates, WORKED], past(), LIMITS))
        assert not all(screen.passed for screen in implicit.screens([np.roll(estimates, -index)[:3]] * 2, LIMITS))


@given(glucose, glucose)
def test_agreement_is_symmetric_and_never_wider_than_35_percent(first, second):
    screen = screening.agreement([first, second], LIMITS)
    assert screen == screening.agreement([second, first], LIMITS)
    assert not screen.passed or max(first, second) < 1.350001 * min(first, second)


@given(st.floats(-500, 0))
def test_estimates_that_are_not_positive_pass_nothing(value):
    same = np.full(10, value)
    assert not screening.spread(same, LIMITS).passed
    assert not screening.consistency(same[:3], LIMITS).passed
    assert not screening.agreement([value, value], LIMITS).passed


def test_a_screen_with_two_limits_reports_the_nearer_and_midway_the_upper():
    assert [screening.plausible(value).limit for value in (309, 310, 311)] == [20, 600, 600]


def test_a_finger_prick_may_be_whatever_a_meter_reads():
    for value in (20, 600, 1.1 * 18.016, 33.3 * 18.016):
        screening.check_reference(value)
    for value in (19, 601):
        with pytest.raises(InputError, match="unit"):
            screening.check_reference(value)
