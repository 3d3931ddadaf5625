import gzip
import random

import numpy as np
import pytest

from benchmarks.hard_signals import Case, pulse
from edge.errors import InputError
from edge.recordings.reader import read_recording
from edge.signal.pulses import extract_pulses
from edge.tables import text

WAVE = pulse(Case(rate_hz=100, seconds=20))[0]
LIGHT = (100_000 - 1500 * WAVE).round()
SECONDS = np.arange(len(WAVE)) / 100


def rows(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def noted(recording, words):
    return any(words in note for note in recording.notes)


@pytest.mark.parametrize(
    ("content", "options", "code", "words"),
    [
        (rows("ir", LIGHT), {}, "rate_needed", "--rate"),
        (rows("Heart rate: 72\nir", LIGHT), {}, "rate_needed", "--rate"),
        (rows("time,ir", range(2000), LIGHT), {}, "rate_needed", "samples or milliseconds"),
        (rows("time,ir", ["1.74E+12"] * 2000, LIGHT), {}, "rate_needed", "hardly changes"),
        (rows("time,ir", ["noon"] * 2000, LIGHT), {}, "rate_needed", "'noon'"),
        (rows("time (0.1 ms),ir", 1e4 * SECONDS, LIGHT), {}, "rate_needed", "no likely rate"),
        (rows("t,R,G", SECONDS, LIGHT, WAVE), {}, "column_needed", "--column with one of: 2 'R', 3 'G'"),
        (rows("t,ecg", SECONDS, LIGHT), {}, "column_needed", "--column"),
        (rows("t,ir", SECONDS, LIGHT), {"column": "green"}, "bad_column", "2 'ir'"),
        (rows("t,ir", SECONDS, LIGHT), {"column": 0}, "bad_column", "2 'ir'"),
        (rows("ir", LIGHT), {"rate_hz": float("nan")}, "bad_rate", "--rate"),
        (rows("ir", LIGHT), {"rate_hz": 0}, "bad_rate", "--rate"),
        (rows("ir", LIGHT), {"rate_hz": 100, "polarity": "up"}, "bad_polarity", "light, pulse or auto"),
        ("", {}, "empty_file", "empty"),
        ("time,ir\n", {}, "no_samples", "no rows of numbers"),
        ("S512\nS513\nS514\n", {}, "no_samples", "'S513'"),
        (b"PK\x03\x04" + bytes(99), {}, "not_text", "workbook"),
        (bytes(range(256)) * 9, {}, "not_text", "not a text file"),
        (gzip.compress(rows("ir", LIGHT).encode())[:-99], {}, "bad_gzip", "unfinished"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_refusal_names_its_cause(refusal, content, options, code, words):
    error = refusal(content, **options)
    assert error.code == code
    assert words in error.message


@pytest.mark.parametrize("name", ["missing.csv", "."])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(InputError, match="check the path"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize("column", [3, "3", "Green LED (mV)", "green_led", "GREEN LED (MV)"])
def test_a_column_by_number_or_name(read, column):
    assert read(rows("t,ir,Green LED (mV)", SECONDS, LIGHT, WAVE), column=column).samples.tolist() == WAVE.tolist()


def test_a_given_rate_overrules_the_times_and_says_so(read):
    recording = read(rows("t,ir", SECONDS, LIGHT), rate_hz=250)
    assert (recording.rate_hz, len(recording.samples)) == (250, 2000)
    assert noted(recording, "disagrees with the times")


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "#DIV/0!", "inf"])
def test_blank_cells_keep_their_time(read, blank):
    cells = [blank if 500 <= row < 530 else value for row, value in enumerate(LIGHT)]
    recording = read(rows("red,ir", LIGHT, cells), rate_hz=100)
    assert recording.gaps == ((500, 30),)
    assert recording.samples[530:].tolist() == LIGHT[530:].tolist()
    assert noted(recording, "30 rows with no value as lost (first at line 502")


def test_a_bad_cell_in_another_channel_costs_no_row(read):
    ambient = ["(7)" if row % 9 else "about 7" for row in range(1, 2001)]
    recording = read(rows("IR - ambient,IR ambient", LIGHT, ambient), rate_hz=100)
    assert recording.samples.tolist() == LIGHT.tolist()
    assert set(recording.ambient) == {-7}


@pytest.mark.parametrize("burst", [1, 8])
def test_missing_rows_become_a_gap(read, burst):
    kept = np.r_[0:800, 1000:2000]
    recording = read(rows("t,ir", (SECONDS[kept] * 100 // burst * burst / 100).round(2), LIGHT[kept]))
    ((first, count),) = recording.gaps
    assert (first, count) == pytest.approx((800, 200), abs=burst)
    assert recording.rate_hz == pytest.approx(100, rel=0.002)


def test_a_stall_that_catches_up_is_no_gap(read):
    arrivals = np.where((SECONDS > 8) & (SECONDS < 9), 9, SECONDS)
    recording = read(rows("t,ir", arrivals, LIGHT))
    assert recording.samples.tolist() == LIGHT.tolist()


def test_a_camera_that_slows_down_is_interpolated(read):
    times = np.concatenate([np.arange(0, 10, 1 / 30), np.arange(10, 20, 1 / 24)])
    recording = read(rows("time,R", (1000 * times).round(), np.sin(2 * times)))
    even = np.arange(len(recording.samples)) / recording.rate_hz
    assert recording.samples == pytest.approx(np.sin(2 * even), abs=0.04)
    assert not recording.gaps


def test_newest_first(read):
    assert read(rows("t,ir", SECONDS[::-1], LIGHT[::-1])).samples.tolist() == LIGHT.tolist()


def test_two_sittings_far_apart_are_refused(refusal):
    assert refusal(rows("t,ir", SECONDS + 50_000 * (SECONDS >= 10), LIGHT)).code == "mostly_gaps"


@pytest.mark.parametrize("start", [[45], [0] * 30, np.linspace(0, 99_000, 60).tolist()])
def test_a_fragment_or_start_up_jump_is_levelled(read, start):
    recording = read(rows("", [*start, *LIGHT]), rate_hz=100)
    assert np.ptp(recording.samples) < 2 * np.ptp(LIGHT)
    assert recording.samples[len(start) :].tolist() == LIGHT.tolist()
    assert noted(recording, "start-up jump")


def test_a_last_line_cut_short_is_levelled(read):
    assert read(rows("ir", LIGHT) + "99", rate_hz=100).samples[-1] == LIGHT[-1]


@pytest.mark.parametrize("bpm", [40, 72, 150])
@pytest.mark.parametrize(("level", "size", "polarity"), [(0, 1, "pulse"), (0, -1, "light"), (1e5, 900, "pulse")])
def test_polarity_follows_the_shape(read, level, size, polarity, bpm):
    content = rows("ir", level + size * pulse(Case(bpm=bpm, rate_hz=100, seconds=20))[0])
    assert read(content, rate_hz=100).polarity == polarity
    told = read(content, rate_hz=100, polarity="light")
    assert (told.polarity, noted(told, "the opposite")) == ("light", polarity == "pulse")


def test_saturation_shows_in_the_columns_of_tis_program(read):
    header = "Ch : LED 1 (IR),Ch : LED 1 (IR) AMBIENT,Ch : LED 1 (IR) - LED 1 (IR) AMBIENT,"
    ambient = np.random.default_rng(0).integers(1_990_000, 1_990_050, 2000) + 8000
    led = np.minimum(LIGHT + ambient, 2_096_921)
    for scale in (1, 1.2 / 2**21):
        recording = read(rows(header, led * scale, ambient * scale, (led - ambient) * scale), rate_hz=100)
        assert extract_pulses(recording).quality.reasons[0] == "clipping"


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(8 * 2**30 + 1)
    with pytest.raises(InputError, match="more than 8 GiB"):
        read_recording(path)


def test_a_gzip_bomb_is_refused_before_it_is_parsed(refusal, monkeypatch):
    monkeypatch.setattr(text, "_encoding", lambda *_: pytest.fail("the text was read"))
    assert "100 times its size" in refusal(gzip.compress(b"1\n" * 2**22) * 20, rate_hz=250).message


def test_a_long_line_is_refused(refusal):
    assert "Line 2 " in refusal("ir\n" + "1" * (2**20 + 1) + "\n1\n", rate_hz=250).message


def test_too_many_hours_are_refused(refusal):
    assert "72 hours" in refusal("1\n2\n" * 130_000, rate_hz=1).message


@pytest.mark.parametrize("shift", range(8))
def test_a_line_or_its_end_may_lie_across_two_chunks(read, shift):
    content = "x" * shift + "\r\nir\r\n" + "".join(f"{100_000 + row % 977}\r\n" for row in range(132_000))
    recording = read(content, rate_hz=250, polarity="light")
    assert np.array_equal(recording.samples, 100_000 + np.arange(132_000) % 977)
    assert not noted(recording, "empty line")


SEEDS = [
    rows("time_ms,red,ir", 1000 * SECONDS[:400], LIGHT[:400], LIGHT[:400]),
    "".join(f"23:59:{58 + row // 4 * 0.04:06.3f} -> IR={value:.0f}\n" for row, value in enumerate(LIGHT[:200])),
    "Datum;PPG\n" + "".join(f"04.03.2025 10:00:{row / 50:06.3f};{WAVE[row]:.3f}\n" for row in range(300)),
    rows('# glucoedge recording 1\n# rate_hz: 100\n# gap: 5 3\n# sensor: "a" = 1\nir,ambient', LIGHT[:300], WAVE[:300]),
    rows("", LIGHT[:300]),
    "t,ir\n0,1\n1,2\n",
]
SCRAPS = [*(bytes([code]) for code in b"\n\r\0\t ,;:.\"'-#([=\xff"), b"1e999", b"nan", b"9" * 400, b"ir", b"\xc2\xb2"]


def damaged(seed):
    chance = random.Random(seed)
    content = bytearray(chance.choice(SEEDS).encode())
    for _ in range(chance.choice([1, 3, 30])):
        at = chance.randrange(min(len(content), chance.choice([60, 10**6])) + 1)
        match chance.randrange(5):
            case 0:
                del content[at : at + chance.choice([1, 9, 999])]
            case 1:
                content[at:at] = content[at : at + chance.choice([9, 999])]
            case 2 if content[at : at + 1]:
                content = content.replace(content[at : at + 1], chance.choice(SCRAPS), chance.choice([3, 999]))
            case _:
                content[at : at + 1] = chance.choice(SCRAPS)
    return bytes(content), chance.choice([{}, {}, {"rate_hz": 100}, {"rate_hz": 50, "column": 2}])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hundred", range(5))
def test_damaged_files_give_a_verdict_or_a_clear_error(read, hundred):
    outcomes = set()
    for seed in range(100 * hundred, 100 * hundred + 100):
        content, options = damaged(seed)
        try:
            recording = read(content, **options)
        except InputError as error:
            outcomes.add(error.code)
        else:
            assert np.isfinite(recording.samples).all()
            outcomes.add(type(extract_pulses(recording).quality.usable))
    assert {bool, "rate_needed"} <= outcomes
