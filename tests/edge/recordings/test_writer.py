from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.recordings.reader import read_recording
from edge.recordings.writer import write_recording
from edge.signal.recording import Recording

CODES = np.arange(1000.0) % 37 + 900_000
FULL = Recording(
    CODES,
    249.97,
    red=CODES - 5,
    ambient=-CODES / 8,
    full_scale=2_096_921,
    gaps=((10, 3), (500, 40)),
    simulated=True,
    sensor={"link": 'spi://0.0?a="b",c;d', "led_ma": 12.5, "gain": 3},
    notes=("Zwölf, or so;\nsays the clip.",),
)
FORMAT_1 = """\
# glucoedge recording 1
# rate_hz: 250
# polarity: light
# samples: 3
# simulated: true
# full_scale: 2096921
# gap: 1 1
# sensor: "led_ma" = 12.5
# note: "Kept."
ir,red,ambient
900,800,7
901,801,8
902,802,9
"""


def assert_equal(found, written):
    for name, value in vars(written).items():
        assert np.array_equal(getattr(found, name), value), name


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_everything_comes_back(tmp_path, name):
    write_recording(tmp_path / name, FULL)
    assert_equal(read_recording(tmp_path / name), FULL)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b" if name.endswith("gz") else b"#")


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=30), st.sampled_from(["light", "pulse"]))
def test_any_samples_come_back_exactly(tmp_path_factory, values, polarity):
    path, recording = tmp_path_factory.getbasetemp() / "any.csv", Recording(np.array(values), 250, polarity)
    write_recording(path, recording)
    assert_equal(read_recording(path), recording)


def test_more_gaps_than_the_first_lines_hold(tmp_path):
    recording = Recording(np.arange(90_000.0), 250, gaps=tuple((first, 1) for first in range(0, 90_000, 2)))
    write_recording(tmp_path / "a.csv", recording)
    assert_equal(read_recording(tmp_path / "a.csv"), recording)


def test_format_1_stays_readable_and_is_what_is_written(read, tmp_path):
    steps = np.arange(3.0)
    facts = {"full_scale": 2_096_921, "gaps": ((1, 1),), "sensor": {"led_ma": 12.5}, "notes": ("Kept.",)}
    recording = Recording(900 + steps, 250, red=800 + steps, ambient=7 + steps, simulated=True, **facts)
    assert_equal(read(FORMAT_1), recording)
    write_recording(tmp_path / "a.csv", recording)
    assert (tmp_path / "a.csv").read_text() == FORMAT_1


def test_the_facts_survive_a_spreadsheet(read, tmp_path):
    write_recording(tmp_path / "a.csv", FULL)
    lines = [
        '"{}";;'.format(line.replace('"', '""')) if line[0] == "#" else line.replace(",", ";").replace(".", ",")
        for line in (tmp_path / "a.csv").read_text().splitlines()
    ]
    assert_equal(read("\r\n".join(["My title;;", *lines]).encode("utf-8-sig")), FULL)


def test_a_file_cut_short_says_so(read):
    assert "written with 3 samples and now has 2" in read(FORMAT_1.removesuffix("902,802,9\n")).notes[-1]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [("recording 1", "recording 2", "newer_format"), ("true", "perhaps", "bad_preamble"), ("250", "0", "bad_preamble")],
)
def test_facts_that_cannot_be_trusted(refusal, old, new, code):
    assert refusal(FORMAT_1.replace(old, new)).code == code


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "a.csv"
    write_recording(path, FULL)
    with pytest.raises(ValueError, match="shorter"):
        write_recording(path, replace(FULL, red=CODES[:5]))
    assert_equal(read_recording(path), FULL)
