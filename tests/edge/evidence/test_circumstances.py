import numpy as np
import pytest

from edge.evidence.circumstances import DatedLevel, Effects, fit_effects
from edge.evidence.guesses import NAMES

MEAN = NAMES.index("mean")


def site(level_of, seed=0):
    random = np.random.default_rng(seed)
    return [
        [level_of(usual + random.normal(0, 0.05), random.choice([7, 12]), day) for day in range(10)]
        for usual in random.normal(4.8, 0.3, 60)
    ]


def test_the_guess_allows_for_the_hour():
    effects = fit_effects(site(lambda level, hour, _: DatedLevel(level - 0.2 * (hour == 12), hour)))
    mornings = [DatedLevel(5.0, 7)] * 4
    assert [effects.guesses(mornings, hour, "none", 4.8)[MEAN] for hour in (7, 12)] == pytest.approx([5, 4.8], abs=0.02)


def test_who_comes_when_is_not_taken_for_an_effect_of_the_hour():
    early, late = site(lambda level, *_: DatedLevel(level, 7)), site(lambda level, *_: DatedLevel(level + 1, 12), 1)
    effects = fit_effects(early + late)
    assert effects.guesses([DatedLevel(5.0, 7)], 12, "none", 4.8)[MEAN] == pytest.approx(5)


def test_the_guess_expects_what_a_medication_did_for_others():
    def treated(level, hour, day):
        return DatedLevel(level - 0.3, hour, "oral") if day >= 5 else DatedLevel(level, hour)

    assert fit_effects(site(treated)).guesses([DatedLevel(5.0, 7)] * 4, 7, "oral", 4.8)[MEAN] == pytest.approx(
        4.7, abs=0.02
    )


def test_all_from_before_a_change_of_medication_count_as_one():
    history = [DatedLevel(5.3)] * 20 + [DatedLevel(4.7, medication="insulin")] * 2
    assert Effects().guesses(history, None, "insulin", 4.8)[MEAN] == pytest.approx(4.9)
