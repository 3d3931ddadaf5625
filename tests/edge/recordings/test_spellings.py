"""One recording, written in many ways, must always come back as the same samples at the same rate."""

import gzip
import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks.hard_signals import Case, pulse

WAVE = pulse(Case(rate_hz=100, seconds=15))[0]
IR = (100_000 - 1500 * WAVE).round().astype(int)
RED = (80_000 - 300 * np.roll(WAVE, 7)).round().astype(int)
TIMES = [datetime(2025, 3, 4, 23, 59, 53) + timedelta(milliseconds=10 * row) for row in range(len(IR))]
RATE = {"rate_hz": 100}


def text(head, row, foot=""):
    """`row` is a format, or a function, of n, s, ms, ir, red and the clock time `at`."""
    write = row if callable(row) else row.format
    rows = (write(n=n, s=n / 100, ms=10 * n, ir=int(IR[n]), red=int(RED[n]), at=TIMES[n]) for n in range(len(IR)))
    return head + "".join(f"{line}\n" for line in rows) + foot


def now_and_then(row, extra):
    return lambda n, **cells: (row + extra * (n % 100 == 50)).format(n=n, **cells)


def german(row):
    return lambda **cells: row.format(**cells).translate(str.maketrans(".,", ",."))


def assert_same(recording):
    assert recording.rate_hz == pytest.approx(100, rel=1e-3)
    assert recording.samples == pytest.approx(IR, abs=1e-3)
    assert (recording.polarity, recording.lost) == ("light", 0)


LAYOUTS = {
    "semicolons and decimal commas": ("Zeit [s];IR\n", german("{s};{ir}.0")),
    "Excel's separator line": ("sep=;\nt;ir\n", german("{s};{ir}")),
    "quoted decimal commas": ('"t","ir"\n', lambda s, ir, **_: f'"{s}","{ir}.0"'.replace(".", ",")),
    "thousands commas": ("time,ir\n", '"{ms:,}","{ir:,}"'),
    "thousands points": ("time;ir\n", german("{ms:,};{ir:,}")),
    "thousands in the signal alone": ("t,ir\n", '{s},"{ir:,}"'),
    "tabs and no header": ("", "{ms}\t{ir}"),
    "fixed width": ("    Time (s)      IR count\n", "{s:12.3f}{ir:14}"),
    "NumPy": ("# t ir\n", "{s:.18e} {ir:.18e}"),
    "Markdown": ("| t | ir |\n|---|---|\n", "| {s} | {ir} |"),
    "R": ('"time","ir"\n', '"{n}",{s},{ir}'),
    "a title and empty rows": ("Left index finger, seated\n\n,,\nTIME_MS,RED,IR\n,,\n", "{ms},{red},{ir}\n"),
    "a row of units": ("'Elapsed time','II','PLETH'\n'hh:mm:ss.mmm','mV','NU'\n", "'0:{s:06.3f}',{red},{ir}"),
    "settings above": ("".join(f"Register {n},{3 * n}\n" for n in range(60)) + "t,ir\n", "{s},{ir}"),
    "another table above": ("addr,value\n" + "".join(f"{n},{3 * n}\n" for n in range(48)) + "t,ir\n", "{s},{ir}"),
    "a stated rate": ("Sampling rate: 100 Hz\nSubject: 12\nppg\n", "{ir}"),
    "a stated rate in cells": ("Sample Rate,100\nGain,2\nred,ir\n", "{red},{ir}"),
    "totals below": ("t,ir\n", "{s},{ir}", "Mean,99000\nEnd of file\n"),
    "the header again": ("t,ir\n", now_and_then("{s},{ir}", "\nt,ir")),
    "a column of rare events": ("t,ir,event\n", now_and_then("{s},{ir}", ",cough")),
    "a column of rare numbers": ("t,ir,hr\n", now_and_then("{s},{ir}", ",72")),
    "a trailing separator": ("t,ir\n", "{s},{ir},"),
    "whole rows in quotes": ('"t,ir"\n', '"{ms},{ir}"'),
    "commas saved with semicolons": ("t,ir;;\n", "{s},{ir};;"),
    "a closing semicolon": ("", "{ms},{ir};"),
    "Python's tuples": ("", "({ms}, {ir})"),
    "JSON lines": ("", lambda ms, ir, red, **_: json.dumps({"t": ms, "ir": ir, "red": red})),
    "a tag on each line": ("", "$PPG,{ms},{ir}"),
    "a date and a time column": ("Date,Time,IR\n", "{at:%d/%m/%Y,%H:%M:%S.%f},{ir}"),
    "a date and a time, spaced": ("Date Time IR\n", "{at:%Y-%m-%d %H:%M:%S.%f} {ir}"),
    "Unix seconds": ("time,ir\n", lambda s, ir, **_: f"{1741132790 + s:.3f},{ir}"),
    "Unix milliseconds": ("time,ir\n", lambda ms, ir, **_: f"{1741132790000 + ms},{ir}"),
    "whole Unix seconds": ("time,ir\n", lambda n, ir, **_: f"{1741132790 + (n + 37) // 100},{ir}"),
    "microseconds that overflow": ("micros,ir\n", lambda ms, ir, **_: f"{(1000 * ms - 5_000_000) % 2**32},{ir}"),
    "a spreadsheet's days": ("time,ir\n", lambda s, ir, **_: f"{45720.9 + s / 86400:.11f},{ir}"),
    "Arduino's monitor": ("23:59:53.000 -> 12\n23:59:53.000 -> Ready\n", "{at:%H:%M:%S.%f} -> {ir}"),
    "a monitor and a header": ("23:59:53.000 -> red,ir\n", "{at:%H:%M:%S.%f} -> {red},{ir}"),
    "a monitor and banners": ("", now_and_then("{at:%H:%M:%S.%f} -> {ir}", "\n{at:%H:%M:%S.%f} -> SpO2 = 97")),
    "a monitor and labels": ("", "{at:%H:%M:%S.%f} -> R[{red}] IR[{ir}] G[0]"),
    "stamps in brackets": ("", "[{at:%Y-%m-%d %H:%M:%S.%f}] {ir}"),
    "stamps with words": ("", "[{at:%a %b %d %H:%M:%S.%f %Y}]{ir}"),
    "a log": ("", "{at:%Y-%m-%d %H:%M:%S,%f} INFO ir={ir} red={red}"),
    "a count before labels": ("", "{ms}, IR: {ir}, Red: {red}"),
}
UNTIMED = {
    "one column": ("", "{ir}"),
    "one column with decimal commas": ("Messung vom 4. März, Station 2\nPPG\n", "{ir},0"),
    "a terminal's banner": ("=~=~=~= PuTTY log 2025.03.04 10:00:00 =~=~=~=\n", "{ir}"),
    "a terminal's colours": ("", "\x1b[0;32m{ir}\x1b[0m"),
    "Python's bytes": ("", "b'{ir}\\r\\n'"),
    "labels": ("Initializing...\n", now_and_then("IR={ir}, BPM=71.20, Avg BPM=70", " No finger?")),
    "a line for each label": ("", "IR: {ir}\nRed: {red}"),
    "three lines in turn": ("", ">red:{red}\n>ir:{ir}\n>green:{n}"),
    "frequent banners": ("ir\n", lambda n, ir, **_: f"{ir}" + "\nBeat!" * (n % 2)),
    "settings among the rows": ("red,ir\n", now_and_then("{red},{ir}", "\nHR,72")),
    "row numbers": (",0\n", "{n},{ir}"),
    "a counter that overflows": ("", lambda n, ir, **_: f"{n % 256},{ir}"),
    "the chip's registers": ("LED2VAL,LED1VAL,ALED1VAL,LED1-ALED1VAL\n", "{red},{red},7,{ir}"),
    "a difference with no spaces": ("RED,IR,IR AMBIENT,IR-IR AMBIENT\n", "{red},{red},7,{ir}"),
    "raw and derived columns": ("ir_dc,ir_raw,ir_filtered\n", "{red},{ir},{red}"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_that_give_their_rate(read, name):
    assert_same(read(text(*LAYOUTS[name])))


@pytest.mark.parametrize("name", UNTIMED)
def test_layouts_that_need_a_rate(read, refusal, name):
    assert_same(read(text(*UNTIMED[name]), **RATE))
    assert "--rate" in refusal(text(*UNTIMED[name])).message


@pytest.mark.parametrize("separator", [", ", ";", "\t", " "])
def test_one_long_row(read, separator):
    assert_same(read(separator.join(map(str, IR)), **RATE))


@pytest.mark.parametrize(
    "name", ["IR", "irValue", "PPG_IR", "Infrared", "IR (a.u.)", "940nm", "LED1VAL", "Pleth", "Infrarot", "红外", "ИК"]
)
def test_names_of_the_signal(read, name):
    assert_same(read(text(f"time_ms,red,{name}\n", "{ms},{red},{ir}")))


@pytest.mark.parametrize(
    ("name", "step"),
    [("t", 0.01), ("", 0.01), ("timer", 10), ("Time_us", 1e4), ("timestamp", 1e7), ("Time (min)", 0.01 / 60)],
)
def test_units_of_time(read, name, step):
    assert_same(read(text(f"{name},ir\n", lambda n, ir, **_: f"{n * step:.12g},{ir}")))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f+01:00",
        "%Y-%m-%d %H:%M:%S.%f CET",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%A, %B %d, %Y %I:%M:%S %p",
        "%Y年%m月%d日 %H:%M:%S.%f",
        "%Y%m%dT%H%M%S.%f",
        "%Y-%m-%d_%H-%M-%S.%f",
        "[%H:%M:%S.%f %d/%m/%Y]",
        "0 days %H:%M:%S.%f",
        "%H:%M:%S:%f",
        "%H.%M.%S.%f",
        "%H:%M:%S",
        "%M:%S.%f",
    ],
)
def test_clocks_that_pass_midnight(read, spelling):
    assert_same(read(text("Time;IR\n", f"{{at:{spelling}}};{{ir}}")))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman", "cp850"]
)
def test_encodings_and_line_ends(read, encoding, line_end):
    content = text("Größe: 1,80 m\nZeit [ms];Rot;IR\n", "{ms};{red};{ir}").replace("\n", line_end)
    assert_same(read(content.encode(encoding)))


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Lumière"), ("cp1251", "Сигнал датчика пальца")])
def test_a_column_is_found_by_its_name_in_a_code_page(read, encoding, name):
    recording = read(text(f"t,other,{name}\n", "{s},{red},{ir}").encode(encoding), column=name)
    assert_same(recording)
    assert encoding in recording.notes[0]


def test_gzip_is_known_by_its_content(read):
    assert_same(read(gzip.compress(text("t,ir\n", "{s},{ir}").encode("utf-16"))))


@pytest.mark.parametrize("digits", ["{:.3f}", "{:.6f}", "{:.6g}", "{:.4e}"])
@pytest.mark.parametrize(("level", "size"), [(0, 1), (1.2, 0.05), (2, 0.5), (512, 200), (50, 3), (-3, 2)])
@pytest.mark.parametrize("title", ["", "Finger, seated\n"])
def test_a_lone_column_with_decimal_commas_is_not_two_columns(read, title, level, size, digits):
    cells = [digits.format(value) for value in level + size * WAVE]
    recording = read(title + "\n".join(cells).replace(".", ","), **RATE)
    assert recording.samples.tolist() == list(map(float, cells))


@pytest.mark.parametrize(("level", "size"), [(512, 200), (1000, 100), (100, 20), (80_000, 900), (30, 15)])
@pytest.mark.parametrize("first", ["count", "channel"])
def test_two_columns_of_whole_numbers_are_not_decimals(read, first, level, size):
    values = (level + size * WAVE).round().astype(int)
    others = np.arange(len(values)) if first == "count" else np.roll(values, 5) + 40
    recording = read("".join(f"{a},{b}\n" for a, b in zip(others, values, strict=True)), column=2, **RATE)
    assert recording.samples.tolist() == values.tolist()


def test_a_time_column_that_stands_last_under_a_short_name(read):
    recording = read(text("EDA,Resp,PPG Finger,board_ts,event_code\n", "2400,{red},{ir},{ms},"))
    assert (recording.rate_hz, list(recording.samples)) == (pytest.approx(100), list(IR))


@pytest.mark.parametrize("options", [{}, {"column": "7:PI"}, {"column": "7", "rate_hz": 100}])
def test_packets_of_several_samples_are_refused_by_name(refusal, options):
    def packet(n, ms, **_):
        tag, values = ("PI", IR[n : n + 3]) if n % 2 else ("PR", RED[n : n + 2])
        return f"{ms},{n},{len(values)},{tag},1,100,{','.join(map(str, values))}"

    assert "several samples on each line" in refusal(text("", packet), **options).message
