import numpy as np
import pytest

from edge.signal.beats import Beats, bigger_fall_side
from edge.signal.features import model_inputs


def triangles(lengths, heights=None):
    """Pulses that rise from -1 in 50 samples, to 1 unless told, and fall until the next."""
    valleys = 10 + np.append(0, np.cumsum(lengths))
    tops = np.full(len(valleys), 1.0) if heights is None else np.append(heights, 1)
    knots = [0, *np.column_stack([valleys, valleys + 50]).ravel(), valleys[-1] + 100]
    levels = [0, *np.column_stack([-np.abs(tops), np.abs(tops)]).ravel(), 0]
    return np.interp(np.arange(valleys[-1] + 100), knots, levels), Beats(valleys, valleys + 50)


def test_a_vector_is_six_features_and_the_400_samples_that_end_at_the_valley():
    wave, beats = triangles([250, 150, 200, 300])
    vectors = model_inputs(wave, beats, np.ones(4, bool)).vectors
    assert vectors.shape == (2, 406)
    # The pulse from sample 410 to 610 is 2 tall and 800 ms wide, and the one before it took 600 ms.
    assert vectors[0, :6] == pytest.approx([200, 600, 400, 200, 800, 100], abs=4.01)
    assert vectors[0, 6:] == pytest.approx(wave[11:411])


def test_no_window_touches_a_bad_pulse():
    wave, beats = triangles([200] * 12)
    good = np.arange(12) != 5
    wave[beats.valleys[5] + 1 : beats.valleys[6]] = 99
    vectors, features = model_inputs(wave, beats, good)
    assert len(vectors) == 7  # Of valleys 2 to 11, all but 5, 6 and 7.
    assert vectors[:, 6:].max() == 1
    assert features[2:5] == pytest.approx([75 * 200, 200, 200])


def test_the_features_of_an_alternating_rhythm():
    wave, beats = triangles([200, 210] * 36)
    features = model_inputs(wave, beats, np.ones(72, bool)).replicate_features
    assert features[:5] == pytest.approx([410, 200, 15_000, 205, 205], abs=4)
    assert features[8:] == pytest.approx([100, 40], abs=0.1)


@pytest.mark.parametrize(("hertz", "band"), [(0.1, 6), (0.2, 5)])
def test_a_sway_of_the_rhythm_has_its_variance_in_its_band(hertz, band):
    lengths = (150 + 10 * np.sin(2 * np.pi * hertz * 0.6 * np.arange(100))).round().astype(int)
    features = model_inputs(*triangles(lengths), np.ones(100, bool)).replicate_features
    assert features[[band, 7]] == pytest.approx([40**2 / 2] * 2, rel=0.12)
    assert features[11 - band] < 20


def test_the_published_rule_keeps_rises_from_a_quarter_to_four_times_the_21st_largest():
    heights = np.ones(74)
    heights[10:16], heights[20:26], heights[30:36], heights[40:46] = 0.24, 0.26, 3.9, 4.1
    wave, beats = triangles([200] * 74, heights)
    left_out = np.flatnonzero(~np.isin(beats.valleys, bigger_fall_side(wave).valleys))
    assert left_out.tolist() == [*range(10, 16), *range(40, 46)]


def test_the_published_rule_needs_a_rise_through_zero():
    assert len(bigger_fall_side(triangles([200] * 74)[0] + 1.1)) == 0
