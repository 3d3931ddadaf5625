"""The acquisition process. Its simulated chip runs in virtual time here, so that a busy machine loses no sample."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from afe4490.errors import BadSettingError, CannotStartError, StreamFailedError
from afe4490.gain import Gain
from afe4490.source import open_source
from edge.capture.process import ProcessSource, open_device, open_for_measuring
from edge.capture.round import record
from tests.afe4490.reading import blocks, infrared


@pytest.fixture
def ledger(tmp_path):
    return tmp_path / "ledger.json"


def leds_at_the_end(ledger):
    while not (ledger.exists() and ledger.read_text()):
        time.sleep(0.02)
    return json.loads(ledger.read_text())["leds_ma"]


def test_a_parent_that_is_busy_gets_every_sample_in_order():
    with open_source("sim://") as near, ProcessSource("sim://?speed=200") as far:
        near.start()
        far.start()
        time.sleep(1)
        np.testing.assert_array_equal(infrared(far, 20_000), infrared(near, 20_000))


def test_errors_cross_over_and_the_process_serves_on(tmp_path):
    script = tmp_path / "faults.yaml"
    script.write_text("- {kind: cut_wire, variant: ready, at_s: 3, for_s: 1.2}")
    with ProcessSource(f"sim://?speed=30&faults={script}") as source:
        with pytest.raises(BadSettingError, match="limit"):
            source.start(Gain(30, 30, 10_000))
        source.start()
        with pytest.raises(StreamFailedError, match="DRDY"):
            blocks(source, 10_000)
        assert len(record(source, 2).samples) == 500


def test_a_sensor_that_cannot_be_opened_leaves_no_process(tmp_path):
    before = set(psutil.Process().children())
    with pytest.raises(CannotStartError, match="no serial port"):
        open_device(f"evm://{tmp_path}/none")
    assert set(psutil.Process().children()) <= before


def test_sigterm_puts_the_leds_out_and_the_next_start_makes_a_new_process(ledger):
    with ProcessSource(f"sim://?speed=20&ledger={ledger}") as source:
        source.start()
        os.kill(source.pid, signal.SIGTERM)
        assert leds_at_the_end(ledger) == [0, 0]
        with pytest.raises(StreamFailedError, match="has stopped"):
            blocks(source, 10**6)
        source.start()
        assert infrared(source, 25).all()


def test_the_leds_go_out_when_the_parent_is_killed(ledger):
    program = (
        "import os, sys; from edge.capture.process import ProcessSource; "
        "source = ProcessSource(sys.argv[1]); source.start(); source.read(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program, f"sim://?speed=20&ledger={ledger}"]).returncode == -9
    assert leds_at_the_end(ledger) == [0, 0]


def test_the_process_is_light_and_has_the_priority_that_it_reports():
    with open_device("sim://?realtime=1") as source:
        assert (os.sched_getscheduler(source.pid) & 0xF == os.SCHED_FIFO) == source.realtime_priority
        cores = os.sched_getaffinity(0)
        assert os.sched_getaffinity(source.pid) == ({max(cores)} if source.realtime_priority else cores)
        assert not any("scipy/" in mapped.path for mapped in psutil.Process(source.pid).memory_maps())


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("openview://port", "layout=1"),
        ("sim://?board=text&variant=single", "sends red"),
        ("sim://?board=text&variant=labelled", "filters the signal"),
    ],
)
def test_a_person_is_measured_only_on_plain_infrared(url, words):
    with pytest.raises(BadSettingError, match=words):
        open_for_measuring(url)
