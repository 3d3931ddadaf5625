"""One recording in each format must come back as the same samples at the same rate."""

import gzip
import io
import json
import os
import threading
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from benchmarks.hard_signals import Case, pulse
from edge.errors import InputError
from edge.recordings.formats import empatica, json_document, matlab, xlsx
from edge.recordings.reader import read_recording
from edge.tables.workbook import WorkbookLimits

WAVE = pulse(Case(rate_hz=50, seconds=12))[0]
IR = (100_000 - 1500 * WAVE).round().astype(int).tolist()
RED = (70_000 - 400 * np.roll(WAVE, 5)).round().astype(int).tolist()
ROWS = range(len(IR))
MS = [20 * row for row in ROWS]
TIMES = [datetime(2025, 3, 4, 23, 59, 55) + timedelta(milliseconds=ms) for ms in MS]


def assert_same(recording, samples=IR):
    assert recording.rate_hz == pytest.approx(50, rel=2e-3)
    assert (recording.samples.tolist(), recording.lost) == (samples, 0)


def lines(row, head="", extra=""):
    """`extra` is a line that comes now and then."""
    cells = ({"n": n, "ms": MS[n], "s": MS[n] / 1000, "ir": IR[n], "red": RED[n], "at": TIMES[n]} for n in ROWS)
    return head + "".join((f"{row}\n" + extra * (each["n"] % 40 == 9)).format(**each) for each in cells)


RECORDS = [{"time": TIMES[n].isoformat(), "red": RED[n], "ir": IR[n]} for n in ROWS]
PACKETS = [{"t": MS[n + 9], "seq": n // 10, "ppg": IR[n : n + 10]} for n in ROWS[::10]]
DOCUMENTS = {
    "vectors": {"fs": 50, "red": RED, "ir": IR},
    "nested": {"meta": {"sampling_rate_hz": "50", "age": 61}, "data": {"ppg": {"values": IR}}},
    "a rate for each sensor": {"ecg": {"rate": 500, "data": RED * 2}, "ppg": {"rate": 50, "data": IR}},
    "rates side by side": {"acc_rate": 25, "ppg_rate": 50, "acc": RED, "ppg": IR},
    "an interval": {"interval_ms": 20, "samples": IR},
    "times": {"timestamps": MS, "values": IR},
    "records": RECORDS,
    "records under a key": {"device": "x", "samples": [{"t": MS[n], "v": {"ir": IR[n], "red": RED[n]}} for n in ROWS]},
    "rows": [[MS[n], IR[n]] for n in ROWS],
    "rows under a header": [["ms", "red", "ir"], *([MS[n], RED[n], IR[n]] for n in ROWS)],
    "pandas' split": {"columns": ["ms", "red", "ir"], "data": [[MS[n], RED[n], IR[n]] for n in ROWS]},
    "pandas' default": {
        "ms": dict(zip(map(str, ROWS), MS, strict=True)),
        "ir": dict(zip(map(str, ROWS), IR, strict=True)),
    },
    "channels": {"channels": [{"name": "ECG", "fs": 500, "data": RED}, {"name": "PLETH", "fs": 50, "data": IR}]},
    "packets": PACKETS,
    "numbers as text": {"sampleRate": 50, "ir": list(map(str, IR))},
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(read, name):
    assert_same(read(json.dumps(DOCUMENTS[name])))
    assert_same(read(f"```json\n// Left hand\n{json.dumps(DOCUMENTS[name])}\n```\n"))
    assert_same(read(json.dumps(DOCUMENTS[name], indent=1).replace("\n", "\r\n").encode("utf-16")))


@pytest.mark.parametrize("records", [RECORDS, PACKETS])
def test_json_lines_with_a_last_one_cut_short(read, records):
    assert_same(read(gzip.compress(("\n".join(map(json.dumps, records)) + '\n{"t": 1').encode())))


def test_json_may_be_longer_than_a_line_may_but_has_its_own_limit(read, refusal, monkeypatch):
    content = json.dumps({"note": "x" * 2**21, "fs": 50, "ir": IR})
    assert_same(read(content))
    monkeypatch.setattr(json_document, "LARGEST_CHARACTERS", 2**20)
    assert "1 MiB of JSON" in refusal(content).message


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (json.dumps({"ir": IR}), "rate_needed", "--rate"),
        (json.dumps({"heart_rate": 72, "ecg": {"fs": 500}, "ir": IR}), "rate_needed", "--rate"),
        (json.dumps({"fs": 50, "a": IR, "b": RED}), "column_needed", "1 'a', 2 'b'"),
        (json.dumps({"fs": 50, "ir": []}), "no_samples", "only 'fs'"),
        (json.dumps({"fs": 50, "ir": IR})[:-99], "bad_json", "unfinished"),
        ("[" * 100_000, "bad_json", "nested"),
    ],
    ids=range(6),
)
def test_json_that_is_refused(refusal, content, code, words):
    error = refusal(content)
    assert (error.code, words in error.message) == (code, True)


def mat(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"sig": IR, "fs": 50.0, "name": "left hand"}, {"do_compression": True}),
        ({"x": np.array(IR, float), "Fs": 50.0}, {"format": "4"}),
        ({"data": {"ekg": {"v": RED, "fs": 500}, "ppg": {"v": np.array(IR, np.int32), "fs": 50}}}, {}),
        ({"m": np.column_stack([np.array(MS) / 1000, IR])}, {}),
        ({"val": [RED, IR], "labels": ["ECG  ", "PLETH"], "SampleRate": 50}, {}),
        ({"t": np.array(MS) / 1000, "ppg": IR}, {"oned_as": "column"}),
    ],
)
def test_matlab(saved, variables, options):
    assert_same(read_recording(saved(mat(variables, **options), "a.mat")))


def test_matlab_asks_which_of_several_people(read, refusal):
    content = mat({"data": [{"ppg": RED, "fs": 50}, {"ppg": IR, "fs": 50}]})
    assert "--column with one of: 1 'data[1].ppg', 2 'data[2].ppg'" in refusal(content).message
    assert_same(read(content, column=2))


def test_matlab_7_3(tmp_path):
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["s/ppg"], file["s/Fs"], file["s/about"] = [IR], [[50.0]], [RED]
        file["s/about"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_same(read_recording(path))


def test_matlab_files_that_are_refused(refusal, monkeypatch):
    assert refusal(mat({"x": IR})[:999]).code == "bad_record"
    content = bytearray(mat({"x": IR}))
    content[176] = 127  # The type of the values, which SciPy looks up unchecked.
    assert refusal(bytes(content)).code == "bad_record"
    monkeypatch.setattr(matlab, "LARGEST_UNPACKED_BYTES", 2**20)
    assert "when unpacked" in refusal(mat({"s": {"x": np.zeros(2**18)}}, do_compression=True)).message


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "times", [TIMES, [each.time() for each in TIMES], [1741132790.001 + ms / 1000 for ms in MS]], ids=range(3)
)
def test_a_workbook_with_times(read, times):
    assert_same(read(workbook(a=[["Left hand"], [], ["Time", "Red", "IR"], *zip(times, RED, IR, strict=True)])))


def test_a_workbooks_sheets(read, refusal, monkeypatch):
    column = [[value] for value in IR]
    assert_same(read(workbook(About=[["Sample rate", 50]], ECG=[[value] for value in RED], PPG=column)))
    assert "('Ana', 'Ben')" in refusal(workbook(Ana=column, Ben=column), rate_hz=50).message
    monkeypatch.setattr(xlsx, "LIMITS", WorkbookLimits(unpacked_bytes=9999))
    assert "when unpacked" in refusal(workbook(a=column), rate_hz=50).message


def opensignals(row, **devices):
    return lines(row, f"# OpenSignals Text File Format. Version 1\n# {json.dumps(devices)}\n# EndOfHeader\n")


PLUX = {"sampling rate": 50, "sensor": ["ECG", "BVP"], "column": ["nSeq", "DI", "CH1", "CH2"], "position": 1}


def test_opensignals(read, refusal):
    content = opensignals("{n}\t0\t{red}\t{ir}\t", a=PLUX)
    assert_same(read(content))
    assert_same(read(content, column="CH1"), RED)
    title, header, *rest = content.split("\n")
    assert_same(read("\n".join([title, '"' + header.replace('"', '""') + '"\t\t\t', *rest]).replace("\t", ";")))
    assert_same(read(opensignals("{n}\t0\t1\t0\t0\t{ir}", a={"sampling rate": 50, "sensor": ["RAW"]})))
    first = {"sampling rate": 50, "sensor": ["EDA"], "column": ["nSeq", "CH1"], "position": 0}
    assert_same(read(opensignals("{n}\t{red}\t{n}\t0\t{red}\t{ir}", a=PLUX, b=first)))
    assert refusal(opensignals("{n}\t0\t{red}\t{ir}", a=PLUX | {"sensor": ["ECG", "EDA"]})).code == "column_needed"
    assert refusal(opensignals("{n}\t{ir}")).code == "rate_needed"


def test_opensignals_frames_that_are_missing_count_as_lost(read):
    rows = "".join(f"{n % 16}\t0\t{RED[n]}\t{IR[n]}\n" for n in ROWS if not 302 <= n < 307)
    assert read("\n".join([*opensignals("", a=PLUX).split("\n")[:3], rows])).gaps == ((302, 5),)


@pytest.mark.parametrize(
    "head", ["1600000000.000000\n50.000000\n", "1,6E+09;\r\n50,00;\r\n", "2021-05-04 10:00:00\n50.0\n"]
)
def test_empatica(read, head):
    assert_same(read(lines("{ir}", head)))


def test_an_empatica_session_and_its_other_sensors(read, refusal, monkeypatch):
    motion = "1600000000.0, 1600000000.0, 1600000000.0\n32.0, 32.0, 32.0\n" + lines("{ir},{red},{ir}")
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("ACC.csv", motion)
        archive.writestr("BVP.csv", lines("{ir}", "1600000000.0\n50.0\n"))
    assert_same(read(file.getvalue()))
    for other in motion, lines("{ir}", "1600000000.0\n4.0\n"):
        assert "BVP.csv" in refusal(other).message
    monkeypatch.setattr(empatica, "LARGEST_UNPACKED_BYTES", 999)
    assert "when unpacked" in refusal(file.getvalue()).message


LOGS = {
    "Zephyr": ("\x1b[0m[00:00:{s:06.3f},000] <inf> max30101: ir: {ir}", "[00:00:{s:06.3f},000] <wrn> bt: ir: 5\n"),
    "Zephyr's count": ("[{ms:08}] <inf> app: {red},{ir}", "", 3),
    "nRF5 through RTT": ("00> [00:00:{s:06.3f},000] <info> app: IR {ir} RED {red}", ""),
    "ESP-IDF": ("I ({ms}) MAX30102: red={red}, ir={ir}", "I ({ms}) MAX30102: hr=72\nW ({ms}) wifi: 17\n"),
    "ESP-IDF, bare values": ("I ({ms}) ppg2: {ir}", "I ({ms}) heap: 20312\n"),
    "ESP-IDF, a tag each": ("I ({ms}) RED: {red}\nI ({ms}) IR: {ir}", ""),
    "ESP-IDF in a monitor": ("12:00:00.000 -> D ({ms}) main: Sample: {red} {ir}", "", 3),
    "Arduino-ESP32": ("[{ms:6}][I][main.cpp:42] loop(): {ir}", ""),
    "ESPHome": ("[{at:%H:%M:%S.%f}][D][sensor:094]: IR={ir}", ""),
    "Particle": ("{ms:010} [app] INFO: ir={ir}", ""),
    "Android": ("{at:%m-%d %H:%M:%S.%f}  1234  1301 D PpgService: {ir}", ""),
    "Linux": ("[{s:12.6f}] max30102 1-0057: ir={ir} red={red}", ""),
    "syslog": ("{at:%b %d %H:%M:%S} pi ppg[412]: {ir}", ""),
    "Python": ("{at:%Y-%m-%d %H:%M:%S,%f} - sensor - INFO - {ir}", ""),
    "a level in brackets": ("[{ms}] [INFO] IR: {ir}", ""),
    "hexadecimal with 0x": ("t={ms} IR=0x{ir:06X} RED=0x{red:06X}", ""),
    "bare hexadecimal": ("{ms},{ir:06x}", ""),
    "sensors by name": ("{ms},RED,{red}\n{ms},IR,{ir}", ""),
    "sensors by number": ("{s:.3f} $P 1 {red:x} *{n:x}\n{s:.3f} $P 2 {ir:x} *{n:x}", "", "4:2"),
}


@pytest.mark.parametrize("name", LOGS)
def test_logs(read, name):
    row, extra, *column = LOGS[name]
    assert_same(read(lines(row, "*** Booting ***\n", extra), column=column[0] if column else None))


def test_sensors_that_take_turns_are_never_read_as_one(read, refusal):
    content = lines("{ms},0,{red}\n{ms},1,{ir}", "ms,sensor,ppg\n")
    assert "--column COLUMN:SENSOR, with one of: 3:0, 3:1" in refusal(content).message
    assert_same(read(content, column="ppg"), RED)
    assert_same(read(content, column="ppg:1"))


@pytest.mark.parametrize("flag", [lambda n: n % 2, lambda n: n % 4, lambda n: int(WAVE[n] > 0.5)], ids=range(3))
def test_a_flag_or_a_short_count_is_no_sensor(read, flag):
    assert_same(read("".join(f"{MS[n]},{flag(n)},{IR[n]}\n" for n in ROWS)))


def test_a_long_row_for_each_signal(read):
    assert_same(read("\n".join(",".join(map(str, row)) for row in (["ms", *MS], ["red", *RED], ["ir", *IR]))))


def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_text, args=[lines("{ms},{ir}")], daemon=True).start()
    assert_same(read_recording(path))


def test_a_zip_archive_of_something_else(saved):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="unpack it"):
        read_recording(saved(file.getvalue()))
