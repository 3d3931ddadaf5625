import numpy as np
import pytest
from scipy import stats

from converter.scoring import skill
from converter.scoring.skill import Truth
from edge.methods import screening


def rounds(errors, last=30, mean=20, population=40, people=None):
    """Rounds at 100 mg/dL, with each guess off by the amount given."""
    people = people or ["ann"] * len(errors)
    return [
        (Truth(person, 100, 100 + last, 100 - mean, 100 + population), 100 + error)
        for person, error in zip(people, errors, strict=True)
    ]


SMALL = [3, -5, 8, -2, 6, 4, -7, 1, 9]


def test_a_clear_lead_travels_in_the_record_and_passes_the_screen():
    record = skill.skill_of(rounds(SMALL))
    assert (record.verdict, record.rounds) == ("better", 9)
    assert (record.mae_mgdl, record.last_prick_mae_mgdl, record.mean_mae_mgdl) == (5, 30, 20)
    assert screening.skill(record).passed


@pytest.mark.parametrize("guess", ["last", "mean", "population"])
def test_every_guess_must_be_beaten(guess):
    record = skill.skill_of(rounds(SMALL, **{guess: 4}))
    assert record.verdict == "not_shown"
    assert not screening.skill(record).passed


def test_answering_the_persons_mean_is_no_skill():
    assert skill.verdict(rounds([-20] * 50)) == "not_shown"


def test_a_lead_that_chance_could_give_is_not_shown():
    errors = [2, 35, 5, 30, 10, 28]
    expected = stats.ttest_rel([20] * 6, errors, alternative="greater").pvalue
    assert np.mean(errors) < 20
    assert skill.lead_p_values(rounds(errors))["person_mean"] == pytest.approx(expected)
    assert skill.verdict(rounds(errors)) == "not_shown"


def test_one_lucky_person_does_not_carry_a_cohort():
    people = ["ann"] * 100 + ["bo", "cy", "di", "ed"]
    assert skill.verdict(rounds([1] * 100 + [22] * 4, people=people)) == "not_shown"


def test_too_few_rounds_or_people_give_no_verdict():
    assert skill.skill_of([]) is None
    assert [skill.verdict(rounds(SMALL[:count])) for count in (4, 5)] == ["not_shown", "better"]
    assert skill.verdict(rounds(SMALL, people=list("aabbccddd")), for_everyone=True) == "not_shown"
    assert skill.verdict(rounds(SMALL, people=list("aabbccdde")), for_everyone=True) == "better"


def test_estimates_no_better_than_a_guess_are_rarely_called_better():
    random = np.random.default_rng(5)

    def by_chance():
        draws = random.normal(100, 20, (11, 2))
        return skill.verdict([(Truth("ann", 100, 400, mean), estimate) for mean, estimate in draws])

    assert sum(by_chance() == "better" for _ in range(400)) <= stats.binom.ppf(0.99, 400, 0.05)


def test_eight_rounds_give_no_range_and_nine_the_largest_error():
    assert skill.relative_range(rounds(SMALL[:8])) is None
    assert skill.relative_range(rounds(SMALL)) == pytest.approx(0.09)


@pytest.mark.parametrize("count", [9, 11, 60])
def test_the_range_covers_nine_later_rounds_in_ten(count):
    random = np.random.default_rng(count)
    widths = [skill.relative_range(rounds(100 * np.expm1(random.normal(0, 0.15, count)))) for _ in range(500)]
    assert np.mean(2 * stats.norm.cdf(np.log1p(widths) / 0.15) - 1) == pytest.approx(0.9, abs=0.015)
