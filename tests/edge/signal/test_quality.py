from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.hard_signals import Case, pulse, pulseless, shaking
from edge.errors import InputError
from edge.signal.live import judge_so_far
from edge.signal.pulses import DETECTORS, extract_pulses
from edge.signal.recording import Recording

TIMES = np.arange(15_000) / 250
NOISE = np.random.default_rng(0).standard_normal(15_000)
JOLTS = np.interp(TIMES, TIMES[::40], NOISE[:375])
FAULTS = {
    "no_finger": lambda light: 30 * NOISE,
    "no_pulse": lambda light: 1e6 + 30 * NOISE,
    "clipping": lambda light: np.minimum(light, np.median(light)),
    "motion": lambda light: light + 5e4 * JOLTS,
    "ambient_flicker": lambda light: light + 1e5 * np.sin(2 * np.pi * 100.1 * TIMES),
    "weak_perfusion": lambda light: 1e6 + (light - 1e6) / 30,
    "gaps": lambda light: np.where(TIMES % 1 < 0.2, np.nan, light),
}


def spoilt(light, reason, start_s=0, end_s=60):
    inside = (start_s <= TIMES) & (end_s > TIMES)
    return replace(light, samples=np.where(inside, FAULTS[reason](light.samples), light.samples))


def so_far(recording, seconds):
    return replace(recording, samples=recording.samples[: 250 * seconds])


def test_a_clean_minute(light):
    pulses = extract_pulses(light)
    assert (pulses.quality.usable, pulses.quality.good_share, pulses.quality.flags) == (True, 1, ())
    assert pulses.quality.perfusion_percent == pytest.approx(1, abs=0.15)
    assert pulses.good.all()
    assert len(pulses.peaks_s) - 4 <= len(pulses.windows) < len(pulses.peaks_s)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("reason", FAULTS)
def test_each_fault_is_named_with_advice_and_gives_no_inputs(light, reason, detector):
    pulses = extract_pulses(spoilt(light, reason), detector)
    assert pulses.quality.reasons[0] == reason
    assert len(pulses.quality.advice) == len(pulses.quality.reasons)
    assert pulses.vectors.shape == (0, 406)
    assert np.isnan(pulses.replicate_features).all()


@pytest.mark.parametrize("reason", [reason for reason in FAULTS if reason != "clipping"])
def test_a_passing_fault_costs_only_its_own_beats(light, reason):
    pulses = extract_pulses(spoilt(light, reason, 20, 32))
    assert pulses.quality.usable
    # Losing all the light is a step of 100 pulse heights, which rings in the published filter for 5 s.
    reach_s = 6 if reason == "no_finger" else 3
    assert all(span.start_s > 20 - reach_s and span.end_s < 32 + reach_s for span in pulses.quality.bad_spans)
    assert reason in {span.reason for span in pulses.quality.bad_spans}
    assert not pulses.good[(pulses.peaks_s > 21) & (pulses.peaks_s < 31)].any()
    assert 1.2 * (48 - 2 * reach_s) - 5 <= len(pulses.windows) <= 1.2 * 48
    assert np.abs(pulses.windows).max() < 4


@pytest.mark.parametrize(("lost_s", "usable"), [(28, True), (31, False)])
def test_half_of_the_time_must_be_good(light, lost_s, usable):
    assert extract_pulses(replace(light, gaps=((3000, 250 * lost_s),))).quality.usable == usable


def test_one_lost_sample_costs_nothing(light):
    assert extract_pulses(replace(light, gaps=((3000, 1),))).quality.good_share == 1


@pytest.mark.parametrize("percentiles", [(0, 70), (30, 100), (35, 65), (0, 85)])
@pytest.mark.parametrize("rate_hz", [50, 250])
def test_clipping_at_an_unknown_limit_still_reports_the_beats(percentiles, rate_hz):
    samples, true_s = pulse(Case(rate_hz=rate_hz, noise=0.002))
    pulses = extract_pulses(Recording(samples.clip(*np.percentile(samples, percentiles)), rate_hz, "pulse"))
    assert pulses.quality.reasons[0] == "clipping"
    assert len(pulses.peaks_s) == pytest.approx(len(true_s), rel=0.1)


def test_coarse_steps_are_not_clipping():
    assert extract_pulses(Recording((20 * pulse(Case(noise=0))[0]).round(), 250, "pulse")).quality.good_share == 1


def test_the_rail_under_ambient_light_is_clipping(light):
    ambient = 1_098_000 + 50 * NOISE
    samples = np.minimum(light.samples + ambient, light.full_scale) - ambient
    assert extract_pulses(replace(light, samples=samples, ambient=ambient)).quality.reasons[0] == "clipping"


@pytest.mark.parametrize("bpm", [50, 80, 130])
def test_an_irregular_rhythm_is_flagged_and_usable(bpm):
    quality = extract_pulses(Recording(pulse(Case(bpm=bpm, irregularity=0.22))[0], 250, "pulse")).quality
    assert (quality.usable, quality.flags) == (True, ("irregular_rhythm",))


def test_none_of_1000_minutes_without_a_pulse_is_usable():
    for seed in range(1000):
        kind, samples, rate_hz = pulseless(seed)
        pulses = extract_pulses(Recording(samples, rate_hz, "pulse" if seed % 3 else "light"))
        assert not pulses.quality.usable, (kind, seed)
        assert pulses.heart_rate_bpm is None or kind == "shaking", (kind, seed)


@pytest.mark.parametrize("size", [1, 3, 20])
@pytest.mark.parametrize("seed", range(8))
def test_shaking_that_swamps_the_pulse_is_not_taken_for_one(light, seed, size):
    shaken = light.samples + size * 1e4 * shaking(np.random.default_rng(seed), TIMES)
    assert extract_pulses(replace(light, samples=shaken)).quality.reasons[0] == "motion"


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(
    ("samples", "rate_hz", "reason"),
    [
        (np.full(15_000, 5.0), 250, "no_pulse"),
        (np.zeros(15_000), 250, "no_pulse"),
        (NOISE, 250, "no_pulse"),
        (np.full(15_000, np.nan), 250, "gaps"),
        (np.full(15_000, np.inf), 250, "gaps"),
        (np.sin(7 * TIMES), 250, "ambient_flicker"),
        (np.sin(7 * TIMES) + 0.3 * NOISE, 250, "ambient_flicker"),
        ((2.9 * TIMES % 1 < 0.3) + 0.2 * NOISE, 250, "ambient_flicker"),
        (np.empty(0), 250, "too_few_beats"),
        (pulse(Case(seconds=5))[0], 250, "too_few_beats"),
        (pulse(Case(rate_hz=10))[0], 10, "low_rate"),
    ],
)
def test_what_is_no_pulse_has_a_reason(samples, rate_hz, reason, detector):
    assert extract_pulses(Recording(samples, rate_hz, "pulse"), detector).quality.reasons[0] == reason


@pytest.mark.filterwarnings("error")
@given(arrays(float, st.integers(0, 500), elements=st.floats()), st.floats(14, 60), st.sampled_from(DETECTORS))
def test_any_samples_give_a_verdict(samples, rate_hz, detector):
    pulses = extract_pulses(Recording(samples, rate_hz, full_scale=2**21), detector)
    assert pulses.quality.usable == bool(len(pulses.vectors))
    assert len(pulses.peaks_s) == len(pulses.valleys_s) == len(pulses.good)


def test_an_unknown_detector(light):
    with pytest.raises(InputError, match="upstroke or bigger-fall-side"):
        extract_pulses(light, "best")


def test_a_clean_pulse_never_raises_a_live_problem(light):
    assert {judge_so_far(so_far(light, seconds), 60).problem for seconds in range(61)} == {None}


@pytest.mark.parametrize("reason", [reason for reason in FAULTS if reason != "clipping"])
def test_a_fault_shows_live_within_four_seconds_and_then_clears(light, reason):
    recording = spoilt(light, reason, 20, 32)
    during, after = (judge_so_far(so_far(recording, seconds), 60) for seconds in (24, 41))
    assert (during.problem, during.hopeless, after.problem) == (reason, False, None)
    assert during.advice


@pytest.mark.parametrize("reason", FAULTS)
def test_live_gives_up_soon_after_half_of_the_time_is_lost(light, reason):
    recording = spoilt(light, reason)
    assert not judge_so_far(so_far(recording, 30), 60).hopeless
    assert judge_so_far(so_far(recording, 40), 60).reasons[0] == reason


@pytest.mark.parametrize("reason", FAULTS)
@pytest.mark.parametrize("end_s", [20, 28, 32, 45])
def test_live_gives_up_only_on_what_is_refused_afterwards(light, reason, end_s):
    recording = spoilt(light, reason, 0, end_s)
    final, last = extract_pulses(recording).quality, judge_so_far(recording, 60)
    assert (last.hopeless, last.reasons) == (not final.usable, final.reasons)
    assert not (final.usable and any(judge_so_far(so_far(recording, at), 60).hopeless for at in (34, 40, 50)))
