import gzip
from pathlib import Path

import numpy as np
import pytest

from afe4490.errors import BadSettingError, StreamFailedError
from afe4490.gain import Gain
from afe4490.source import open_source
from edge.capture.round import record
from hw_sim.faults import BOARDS, Fault
from hw_sim.sensor import open_simulated
from tests.afe4490.reading import infrared


@pytest.fixture
def trace(tmp_path):
    path = tmp_path / "bus.trace"
    with open_source(f"sim://?trace={path}") as source:
        source.start()
        infrared(source, 100)
    return path


@pytest.mark.parametrize("board", BOARDS)
def test_a_replay_gives_the_same_recording_faults_and_all(tmp_path, board):
    path = tmp_path / "bus.trace"
    faults = [Fault("corrupt_bytes", at_s=4), Fault("chip_reset" if board == "spi" else "unplug", at_s=4, for_s=0.5)]
    with open_simulated(board=board, faults=faults, options=f"trace={path}") as source:
        first = record(source, 3, keep_gaps=True)
    with open_source(f"replay://{path}") as source:
        second = record(source, 3, keep_gaps=True)
    np.testing.assert_array_equal(first.samples, second.samples)
    assert (second.gaps, second.simulated) == (first.gaps, True)


def test_other_traffic_than_was_recorded_is_named(trace):
    with open_source(f"replay://{trace}") as source, pytest.raises(StreamFailedError, match="now calls exchange"):
        source.start(Gain(9, 9, 10_000))


def test_a_trace_that_was_cut_short_plays_to_where_it_ends(trace):
    trace.write_bytes(gzip.compress(gzip.decompress(trace.read_bytes())[:-4000])[:-8])
    with open_source(f"replay://{trace}") as source:
        source.start()
        infrared(source, 25)
        with pytest.raises(StreamFailedError, match="no more"):
            infrared(source, 1000)


def test_a_file_is_never_overwritten_and_only_a_trace_is_played(trace):
    with pytest.raises(BadSettingError, match="new file"):
        open_source(f"sim://?trace={trace}")
    with pytest.raises(BadSettingError, match="not a version 1 bus trace"):
        open_source(f"replay://{Path(__file__)}")
