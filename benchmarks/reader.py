"""The reader's speed against NumPy's own parser, its growth with length, and how soon it refuses what is too large."""

import gzip
import resource
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.hard_signals import Case, pulse
from benchmarks.timing import race
from edge.errors import InputError
from edge.recordings.reader import read_recording
from edge.recordings.writer import write_recording
from edge.signal.pulses import extract_pulses
from edge.signal.recording import Recording
from edge.tables.text import LARGEST_BYTES

_MINUTE = (1e6 - 1e4 * pulse(Case())[0]).round()
_ROWS = {
    "one column": "{light}",
    "milliseconds, semicolons and decimal commas": "{ms};{light},0",
    "dates and times": "2025-03-04 {clock},{light}",
    "a serial monitor's stamps": "{clock} -> {light}",
}


def _save(path: Path, row: str, minutes: int) -> Path:
    with path.open("w") as file:
        for index, light in enumerate(np.tile(_MINUTE, minutes).astype(int).tolist()):
            ms = 4 * index
            clock = f"{ms // 3_600_000:02}:{ms // 60_000 % 60:02}:{ms % 60_000 / 1000:06.3f}"
            file.write(row.format(light=light, ms=ms, clock=clock) + "\n")
    return path


def _analyze(path: Path) -> None:
    if not extract_pulses(read_recording(path, rate_hz=250)).quality.usable:
        raise SystemExit(f"{path} was misread.")


def _own_format(folder: Path) -> None:
    path = folder / "own.csv.gz"
    write_recording(path, Recording(_MINUTE, 250, red=_MINUTE - 2e5, ambient=_MINUTE % 500))
    plain = partial(np.loadtxt, path, delimiter=",", skiprows=gzip.decompress(path.read_bytes()).count(b"#") + 1)
    seconds = race({"ours": partial(read_recording, path), "peer": plain}, 100, time.thread_time)
    print(
        f"A minute in our format, gzip: {1000 * seconds['ours']:.1f} ms, "
        f"{seconds['ours'] / seconds['peer']:.2f} times numpy.loadtxt told the layout"
    )


def _growth(folder: Path) -> None:
    for name, row in _ROWS.items():
        files = {f"{minutes}": _save(folder / f"{minutes}.csv", row, minutes) for minutes in (3, 30)}
        seconds = race({minutes: partial(_analyze, path) for minutes, path in files.items()}, 3, time.thread_time)
        print(f"{name}: 30 minutes in {seconds['30']:.2f} s, {seconds['30'] / seconds['3']:.1f} times 3 minutes")


def _day(folder: Path) -> None:
    path = folder / "day.csv"
    path.write_bytes(_save(path, "{light}", 1).read_bytes() * 24 * 60)
    start = time.perf_counter()
    _analyze(path)
    seconds, peak_kib = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"24 hours at 250 Hz: {seconds:.0f} s, and the process reached {peak_kib / 2**20:.1f} GiB")


def _refusals(folder: Path) -> None:
    with (folder / "too large").open("wb") as file:
        file.truncate(LARGEST_BYTES + 1)
    (folder / "one endless line").write_bytes(b"1" * 2**27)
    (folder / "16 GiB in gzip").write_bytes(gzip.compress(b"1\n" * 2**23) * 1024)
    for name in ("too large", "one endless line", "16 GiB in gzip"):
        start = time.perf_counter()
        with suppress(InputError):
            read_recording(folder / name, rate_hz=250)
            raise SystemExit(f"{name} was not refused.")
        print(f"{name}: refused in {time.perf_counter() - start:.3f} s")


def main() -> None:
    for measure in (_own_format, _growth, _refusals, _day):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder))


if __name__ == "__main__":
    main()
