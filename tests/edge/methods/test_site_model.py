"""The site model and the own-pulse screen, on summaries with a link that the test draws itself."""

import itertools

import numpy as np
import pytest

from edge.methods import own_pulse, site
from edge.methods.pulse_summary import LENGTH


def draw(random, visits, link=1.0):
    """One person, far from everyone else. Column 3 rises by `link` for each unit of log glucose."""
    changes = 0.2 * random.standard_normal(visits)
    pulses = random.standard_normal(LENGTH) + 0.05 * random.standard_normal((visits, LENGTH))
    pulses[:, 3] += link * changes
    return site.Pairs(pulses, random.normal(4.8, 0.3) + changes)


def errors_on_newcomers(model, random, link):
    people = [draw(random, 4, link) for _ in range(200)]
    estimates = [model.baseline(site.Pairs(p.pulses[:3], p.levels[:3])).level(p.pulses[3]) for p in people]
    truths, means = np.array([(p.levels[3], p.levels[:3].mean()) for p in people]).T
    return np.abs(truths - estimates).mean() / np.abs(truths - means).mean()


@pytest.mark.parametrize(("link", "least", "most"), [(1.0, 0, 0.45), (0.0, 0.97, 1.12)])
def test_a_newcomer_with_three_pricks_gains_from_a_link_and_loses_little_without(link, least, most):
    random = np.random.default_rng(0)
    assert least < errors_on_newcomers(site.fit([draw(random, 15, link) for _ in range(12)]), random, link) < most


def test_one_mistyped_finger_prick_does_not_turn_the_fit():
    random = np.random.default_rng(1)
    people = [draw(random, 15) for _ in range(12)]
    people[0].levels[7] += np.log(10)
    assert errors_on_newcomers(site.fit(people), random, 1.0) < 0.6


def test_too_few_rounds_give_no_model_and_no_screen():
    people = [draw(np.random.default_rng(number), 2) for number in range(7)]
    assert (site.fit(people), own_pulse.fit([each.pulses for each in people])) == (None, None)


def test_identical_rounds_give_finite_answers():
    same = site.Pairs(np.ones((30, LENGTH)), np.full(30, np.log(110)))
    assert site.fit([same]).baseline(same).estimate_mgdl(same.pulses[0]) == pytest.approx(110)
    screen = own_pulse.fit([same.pulses])
    assert [screen.judge(same.pulses[0] + shift, same.pulses).passed for shift in (0, 1)] == [True, False]


def test_the_screen_passes_most_of_a_persons_own_pulses_and_no_strangers():
    random = np.random.default_rng(2)
    screen = own_pulse.fit([draw(random, 10).pulses for _ in range(12)])
    people = [draw(random, 6).pulses for _ in range(200)]
    assert np.mean([screen.judge(each[5], each[:5]).passed for each in people]) > 0.75
    assert not any(screen.judge(other[5], own[:5]).passed for own, other in itertools.pairwise(people))
