"""What every link must do, as tests that ship with the package.

    pytest --pyargs hw_sim.contract --glucoedge-device URL    # on a real board, with a finger in the clip
    pytest --pyargs hw_sim.contract -m "not finger" ...       # with none

With no device, they run on every simulated link.
"""

from collections.abc import Iterator

import numpy as np
import pytest

from afe4490.errors import BadSettingError, StreamFailedError
from afe4490.gain import Gain
from afe4490.source import Block, Source
from edge.arrays import Floats
from edge.capture.process import open_device
from edge.capture.rate_meter import RateMeter
from edge.capture.round import record
from edge.signal.pulses import extract_pulses

SIMULATED = [
    "spi",
    "bridge",
    "evm&variant=1.4",
    "evm&variant=1.3",
    "openview&variant=1",
    "openview&variant=2",
    "openview&variant=standalone",
    "text&variant=pair",
    "text&variant=labelled",
    "text&variant=single",
]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    real = metafunc.config.getoption("--glucoedge-device")
    metafunc.parametrize("source", [real] if real else [f"sim://?board={each}" for each in SIMULATED], indirect=True)


@pytest.fixture
def source(request: pytest.FixtureRequest) -> Iterator[Source]:
    with open_device(request.param) as opened:
        yield opened


def _blocks(source: Source, samples: int) -> list[Block]:
    found: list[Block] = []
    while sum(len(each.infrared) for each in found) < samples:
        found.append(source.read())
    return found


def _infrared(source: Source, samples: int) -> Floats:
    return np.concatenate([each.infrared for each in _blocks(source, samples)])


class TestContract:
    def test_blocks_are_whole_codes_in_order_of_time(self, source: Source) -> None:
        source.start()
        found = [block for block in _blocks(source, 200) if len(block.infrared)]
        assert (np.diff([block.time_s for block in found]) > 0).all()
        for block in found:
            for codes in (block.infrared, block.red, block.ambient):
                if codes is not None:
                    known = codes[~np.isnan(codes)]
                    assert len(codes) == len(block.infrared)
                    assert (np.abs(known) <= 2**22).all()
                    assert (known == known.round()).all()

    def test_the_rate_is_steady_and_little_is_lost(self, source: Source) -> None:
        source.start()
        pace, found = RateMeter(), _blocks(source, 1000)
        for block in found:
            pace.add(block)
        assert 90 < pace.rate_hz < 510
        assert pace.rate_hz == pytest.approx(source.traits.rate_hz or pace.rate_hz, rel=0.01)
        assert sum(block.lost for block in found) <= 10

    @pytest.mark.finger
    def test_it_reads_only_between_start_and_stop_and_can_start_again(self, source: Source) -> None:
        for _ in range(2):
            with pytest.raises(StreamFailedError, match="start"):
                source.read()
            source.start()
            assert np.nanstd(_infrared(source, 50)) > 0
            source.stop()
            source.stop()

    def test_a_sound_probe_shows_no_fault_even_in_mid_stream(self, source: Source) -> None:
        source.start()
        source.read()
        assert source.diagnose() == ()

    @pytest.mark.finger
    def test_light_follows_the_current_or_the_gain_is_refused(self, source: Source) -> None:
        if source.traits.led_limit_ma is None:
            with pytest.raises(BadSettingError, match="its own gain"):
                source.start(Gain(2, 2, 50_000))
            return
        levels = []
        for gain in (Gain(1.6, 1.6, 50_000), Gain(3.2, 3.2, 50_000)):
            source.start(gain)
            levels.append(np.nanmedian(_infrared(source, 250)))
        assert levels[1] / levels[0] == pytest.approx(2, rel=0.15)

    @pytest.mark.finger
    def test_a_recording_holds_a_usable_pulse(self, source: Source) -> None:
        recording = record(source, 15)
        pulses = extract_pulses(recording)
        assert (len(recording.samples), recording.rate_hz) == (3750, 250)
        assert pulses.quality.usable
        assert pulses.heart_rate_bpm == pytest.approx(72, abs=2 if recording.simulated else 45)
