"""Every cell of the table of faults in docs/rigs.md."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from afe4490.errors import SensorError
from afe4490.source import Relay
from edge.capture.round import RoundAbandonedError, record
from edge.signal.pulses import extract_pulses
from hw_sim.faults import BOARDS, KINDS, Fault
from hw_sim.sensor import open_simulated

PAGE = (Path(__file__).parents[3] / "docs/rigs.md").read_text()
CELLS = [
    (kind, variant or None, lasts, board, cell.strip(" `*"))
    for kind, variant, lasts, cells in re.findall(r"^\| `(\w+)` ?(\w*) \| (2 s|for good) \|(.*)\|$", PAGE, re.MULTILINE)
    for board, cell in zip(BOARDS, cells.split("|"), strict=True)
    if cell.strip()
]
UNREACHABLE = ("mosi", "sck", "select")


class Counting(Relay):
    lost = 0

    def read(self):
        block = super().read()
        self.lost += block.lost
        return block

    def locate(self, time_s):
        return self._inner.locate(time_s)


def worst_error(recording, finger):
    """From the light that the finger really passed, in pulse heights."""
    times_s = recording.sensor["start_s"] + np.arange(len(recording.samples)) / 250
    truths = (finger.na_per_ma(times_s + lag_s) for lag_s in np.arange(-0.03, 0.011, 0.002))
    shape = recording.samples / np.median(recording.samples)
    return min(np.abs(shape - truth / np.median(truth)).max() for truth in truths) / finger.perfusion


def judge(recording, sensor, counted):
    error = worst_error(recording, sensor.bench.probe.finger)
    if error > 0.5:
        assert extract_pulses(recording).quality.bad_spans
        return "rejected"
    if recording.sensor["restarts"]:
        return "restarted"
    # The last packet's damage shows only with the one after it.
    if sensor.bench.harmed > counted + 1:
        return "undetectable"
    if counted or recording.lost:
        assert recording.lost
        return "bridged"
    return "resampled" if "resampled_from_hz" in recording.sensor and sensor.traits.rate_hz else "unharmed"


def test_the_table_has_every_fault_on_every_link_that_it_applies_to():
    wanted = {(name, board) for name, kind in KINDS.items() for board in kind.boards}
    assert {(kind, board) for kind, _, _, board, _ in CELLS} == wanted


@pytest.mark.parametrize(("kind", "variant", "lasts", "board", "expected"), CELLS)
def test_each_cell(kind, variant, lasts, board, expected):
    began_s = []

    def strike(progress):
        if progress.recorded_s >= 2 and not began_s:
            began_s.append(sensor.now_s)
            sensor.inject(Fault(kind, for_s=2 if lasts == "2 s" else math.inf, variant=variant))

    with open_simulated(board=board) as sensor:
        source = Counting(sensor)
        try:
            outcome = judge(record(source, 12, on_progress=strike, wait_s=6), sensor, source.lost)
        except (SensorError, RoundAbandonedError) as error:
            outcome = error.code
            assert sensor.now_s - began_s[0] < (2 if outcome in ("silent", "no_ready", "no_chip") else 7)
        assert outcome == expected
        if sensor.traits.led_limit_ma and variant not in UNREACHABLE:
            assert sensor.leds_ma == (0, 0)
