import numpy as np
import pytest

from edge.evidence.guesses import NAMES, best_guess, guesses


def test_each_guess_by_hand():
    found = dict(zip(NAMES, guesses([1, 2, 3, 6], site_median=8), strict=True))
    assert found == pytest.approx(
        {
            "mean": 3,
            "slow_mean": 3,  # No weight is below 1/n.
            "medium_mean": 0.7 * 2 + 0.3 * 6,
            "fast_mean": 0.4 * (0.4 * 1.6 + 0.6 * 3) + 0.6 * 6,
            "last_prick": 6,
            "median": 2.5,
            "trend": np.polyval(np.polyfit(range(4), [1, 2, 3, 6], 1), 4),
            "shrunk_mean": 4,
            "site_median": 8,
        }
    )


def test_with_no_history_every_guess_is_the_sites_median():
    assert set(guesses([], 4.8)) == {4.8}


@pytest.mark.parametrize(
    ("levels", "winner"),
    [(5 - 0.03 * np.arange(40), "trend"), (np.repeat([4.5, 5.2, 4.4, 5.3], 10), "last_prick")],
)
def test_the_best_guess_follows_the_data(levels, winner):
    rows = np.array([guesses(levels[:count], 4.8) for count in range(1, len(levels))])
    assert NAMES[best_guess(rows, levels[1:]).index] == winner
