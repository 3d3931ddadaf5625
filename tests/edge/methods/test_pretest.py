import numpy as np
import pytest

from edge.methods.implicit import HBA1C_SWEEP, pretest
from edge.models.terms import Limits


def lines(*offsets, slope=20):
    """Models that answer `slope × HbA1c + offset`, the same for both replicates."""
    return [np.array([slope * HBA1C_SWEEP + offset for offset in offsets])] * 2


def failed(found):
    return [screen.name for screen in found.screens if not screen.passed]


def test_the_sweep_is_81_values_from_4_to_12():
    assert HBA1C_SWEEP.tolist() == [round(4 + step / 10, 1) for step in range(81)]


def test_the_median_model_gives_the_value():
    found = pretest(lines(10, 0, -4), 140, Limits())
    assert found.hba1c_percent == 7.0
    assert found.closest_mgdl[0] == pytest.approx([140, 140, 140])
    assert failed(found) == []


def test_the_sweep_uses_the_mean_of_the_replicates():
    assert pretest([lines(0, 0, 0)[0], lines(20, 20, 20)[0]], 140, Limits()).hba1c_percent == 6.5


def test_a_tie_takes_the_lower_value():
    assert pretest(lines(140, 140, 140, slope=0), 140, Limits()).hba1c_percent == 4.0


def test_models_that_disagree_fail():
    assert failed(pretest(lines(12, 0, -10), 140, Limits())) == ["pretest_agreement"]


def test_a_sweep_that_never_comes_near_fails_instead_of_settling_on_its_end():
    assert failed(pretest(lines(0, 0, 0), 300, Limits())) == ["pretest_fit"]


def test_a_sweep_with_nan_fails():
    assert "pretest_fit" in failed(pretest(lines(0, 0, np.nan), 80, Limits()))


def test_the_value_is_kept_out_of_logs():
    assert "7.0" not in repr(pretest(lines(0, 0, 0), 140, Limits()))
