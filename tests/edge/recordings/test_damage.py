"""Damaged samples count as lost, clocks overflow, and a misread file is never blamed on the finger."""

import numpy as np
import pytest

from benchmarks.hard_signals import Case, pulse
from edge.recordings.damage import damaged
from edge.signal.pulses import DETECTORS, extract_pulses
from edge.signal.recording import Recording

WAVE, TRUE_S = pulse(Case(rate_hz=100, seconds=20))
LIGHT = (200_000 - 2500 * WAVE).round().astype(int)
ROWS = np.arange(len(WAVE))
SPOILED = np.array([211, 460, 461, 903, 1300, 1302, 1777])


def text(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


@pytest.mark.parametrize(
    "spoil",
    [
        *(lambda _, word=word: word for word in (0, -1, 2**18 - 1, 2**24 - 1, 2**32 - 1)),
        lambda value: value // 10,
        lambda value: value % 1000,
        lambda value: value * 1_000_001,
    ],
)
@pytest.mark.parametrize("clean", [LIGHT, (600 + 150 * WAVE).round().astype(int)], ids=["counts", "ten bits"])
def test_damaged_samples_are_lost_and_no_others(read, clean, spoil):
    samples = clean.copy()
    samples[SPOILED] = spoil(clean[SPOILED])
    recording = read(text("ppg", samples), rate_hz=100)
    lost = [row for first, count in recording.gaps for row in range(first, first + count)]
    assert lost == np.flatnonzero(samples != clean).tolist()
    assert extract_pulses(recording).quality.good_share == 1


def test_a_garbled_number_keeps_its_time(read):
    cells = [f"{value // 100}\ufffd{value % 10}" if row % 200 == 150 else value for row, value in enumerate(LIGHT)]
    assert read(text("ir", cells), rate_hz=100).gaps == tuple((row, 1) for row in range(150, 2000, 200))


def test_a_minus_at_the_end(read):
    cells = [f"{abs(value)}{'-' * int(value < 0)}" for value in LIGHT - 199_000]
    assert read(text("ppg", cells), rate_hz=100).samples.tolist() == (LIGHT - 199_000).tolist()


def test_a_dropout_is_a_gap_but_seconds_of_darkness_are_no_finger(read):
    for end, lost, reason in (830, 30, "gaps"), (1300, 0, "no_finger"):
        recording = read(text("ir", np.where((ROWS >= 800) & (end > ROWS), 0, LIGHT)), rate_hz=100)
        assert recording.lost == lost
        assert reason in {span.reason for span in extract_pulses(recording).quality.bad_spans}


def test_damage_among_uneven_times_does_not_spread(read):
    kept = np.r_[0:600, 700:2000]
    recording = read(text("ms,ir", 10 * kept, np.where(np.isin(kept, SPOILED), 0, LIGHT[kept])))
    assert (recording.lost, recording.samples.min() >= LIGHT.min()) == (100 + len(SPOILED), True)


@pytest.mark.parametrize("rate_hz", [20, 50, 500])
@pytest.mark.parametrize("bpm", [40, 180])
def test_sound_samples_are_never_damaged(rate_hz, bpm):
    wave = pulse(Case(rate_hz=rate_hz, bpm=bpm, seconds=30, motion_s=(10, 14)))[0]
    noise = np.random.default_rng(1).normal(size=len(wave))
    for samples in (
        20 * (wave - wave.mean()),
        np.clip(1500 * wave - 200, 0, 1023),
        1e5 + 99 * wave + 9 * noise,
        9 * noise,
    ):
        assert not damaged(samples.round(), rate_hz).any()


def test_negative_values_that_were_printed_as_unsigned(read):
    signed = (3000 * (WAVE - WAVE.mean())).round().astype(int)
    assert read(text("ppg", signed % 2**24), rate_hz=100).samples.tolist() == signed.tolist()


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("gap_s", [0.5, 3, 600])
def test_no_beats_are_invented_inside_a_gap(detector, gap_s):
    samples = np.concatenate([LIGHT, np.full(round(100 * gap_s), np.nan), LIGHT + 7777])
    pulses = extract_pulses(Recording(samples, 100), detector)
    assert not ((pulses.peaks_s > 20) & (pulses.peaks_s < 20 + gap_s)).any()
    assert pulses.heart_rate_bpm == pytest.approx(72, abs=2)
    assert len(pulses.peaks_s) == pytest.approx(2 * len(TRUE_S), abs=2)


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        *(("", (10_000 * ROWS - 7_654_321) % 2**bits) for bits in (16, 20, 24, 30, 31, 40)),
        *(("ms", (10 * ROWS + 99) % 2**bits) for bits in (8, 10, 13)),
        ("micros", (10_000 * ROWS - 5_000_000) % 2**32 - 2**31),
        ("seconds", ((10_000 * ROWS - 5_000_000) % 2**30 / 1e6).round(6)),
        ("ticks", (327.68 * ROWS).astype(int)),
        ("time", (327.68 * ROWS - 200_000).astype(int) % 2**24),
    ],
    ids=range(13),
)
def test_clocks_that_overflow_or_tick(read, name, stamps):
    recording = read(text(f"{name},ir", stamps, LIGHT))
    assert (recording.rate_hz, recording.lost) == (pytest.approx(100, rel=1e-4), 0)
    assert recording.samples.tolist() == LIGHT.tolist()


def test_a_restart_is_no_overflow(read):
    assert read(text("ms,ir", 10 * (ROWS % 1500), LIGHT)).lost == 100


NOISE = np.random.default_rng(0).integers(0, 999, len(ROWS))


@pytest.mark.parametrize(
    ("content", "options", "code", "words"),
    [
        (
            text("ms,ir,red", 10 * ROWS, 0 * ROWS, LIGHT),
            {},
            "no_signal",
            "value 0, so it is no pulse signal; give --column",
        ),
        (text("ppg", 0 * ROWS + 512), {"rate_hz": 100}, "no_signal", "--column"),
        (text("ms,ppg", 10 * ROWS, 1 * (WAVE > 0.5)), {}, "no_signal", "only the values 0 and 1"),
        (text("a,b", 10 * ROWS, LIGHT), {"column": 1, "rate_hz": 100}, "no_signal", "only rises"),
        (text("ms,ir,red", 10 * ROWS, [""] * 2000, LIGHT), {}, "no_samples", "0 samples; give --column"),
        ("rate=100 ir=5\n", {"rate_hz": 100}, "no_samples", "1 sample;"),
        (text("ir", LIGHT), {"rate_hz": 5000}, "bad_rate", "--rate"),
        (text("ir", LIGHT), {"rate_hz": 4}, "bad_rate", "beat 3 times a minute"),
        (text("Sample rate: 1000 Hz\nir", LIGHT), {}, "bad_rate", "which it states"),
        (text("time,ir", 400 * ROWS, LIGHT), {}, "bad_rate", "At 2500 Hz, which its times give"),
        (text("time,ir", (327.68 * ROWS).astype(int), NOISE), {}, "rate_needed", "ticks of 32,768 Hz"),
        (text("ms,ir", ROWS / 50, NOISE), {}, "bad_rate", "last only 0.04 s"),
    ],
    ids=range(12),
)
def test_what_was_not_understood_is_an_error_that_names_the_option(refusal, content, options, code, words):
    error = refusal(content, **options)
    assert (error.code, words in error.message) == (code, True), error


@pytest.mark.parametrize(
    ("samples", "rate_hz", "reason"),
    [
        (NOISE, 100, "no_pulse"),
        (
            1e5 + 500 * np.sin(2 * np.pi * 50 / 250 * np.arange(5000)) + np.tile(NOISE, 3)[:5000] / 99,
            250,
            "ambient_flicker",
        ),
        (LIGHT[:500], 100, "too_few_beats"),
        (LIGHT[::10], 10, "low_rate"),
    ],
)
def test_a_bad_signal_that_was_read_right_gets_its_verdict(read, samples, rate_hz, reason):
    assert extract_pulses(read(text("ir", samples), rate_hz=rate_hz)).quality.reasons[0] == reason
