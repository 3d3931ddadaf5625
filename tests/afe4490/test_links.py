"""The driver and its links, on simulated boards in virtual time."""

import numpy as np
import pytest

from afe4490.errors import BadSettingError, CannotStartError, SensorError, StreamFailedError
from afe4490.framing import bridge, evm
from afe4490.gain import Gain
from afe4490.links.opening import link_on
from afe4490.source import open_source
from afe4490.url import DeviceUrl
from hw_sim.bench import Bench
from hw_sim.boards.port import SimulatedPort, build_board
from hw_sim.clock import VirtualClock
from hw_sim.faults import BOARDS, SERIAL_BOARDS, Fault
from hw_sim.finger import Finger
from hw_sim.quirks import Quirks
from hw_sim.sensor import open_simulated
from hw_sim.setup import Setup
from tests.afe4490.reading import blocks, infrared

PROGRAMMED = ["spi", "bridge", "evm"]
STILL = Finger(np.zeros(10), 250)
GAIN = Gain(12.5, 6.25, 500_000)
CODES_PER_NA = 2 * 500e3 * 1e-9 * 2**21 / 1.2
QUIRKS = [
    {},
    {"top_bits": "zero"},
    {"top_bits": "random"},
    {"torn_reads": True},
    {"reserved_bits_read_back": True},
    {"excess_averages_corrupt": True},
    {"difference_wraps": False},
    {"unplugged_diag": 0x001020},
    {"control0_aborts_diagnostics": True},
    {"diagnostics_need_timer": True},
    {"reset_pin_tied_high": True},
    {"evm_zero_count_is_endless": False},
]


def port_of(board, **settings):
    return SimulatedPort(build_board(Bench(Setup(board, **settings))), VirtualClock())


def link(scheme, port):
    return link_on(port, DeviceUrl.parse(f"{scheme}://port"), simulated=True)


@pytest.mark.parametrize("quirk", QUIRKS, ids=str)
@pytest.mark.parametrize(("board", "variant"), [("spi", None), ("bridge", None), ("evm", "1.4"), ("evm", "1.3")])
def test_settled_true_samples_whichever_way_an_unconfirmed_fact_falls(board, variant, quirk):
    with open_simulated(STILL, board=board, variant=variant, quirks=Quirks(**quirk)) as source:
        for gain in (Gain(2, 2, 10_000), GAIN):
            source.start(gain)
            first = next(block for block in blocks(source, 1) if len(block.infrared))
        assert first.infrared / CODES_PER_NA == pytest.approx(12.5 * 25, rel=0.001)
        assert first.red / CODES_PER_NA == pytest.approx(6.25 * 15, rel=0.003)
        assert first.ambient / CODES_PER_NA == pytest.approx(20 - 3.2, rel=0.02)
        source.inject(Fault("probe_unplugged"))
        assert "photodiode (DB9 pins 5 and 9) is open" in source.diagnose()[-1]
        assert source.leds_ma == (0, 0)


@pytest.mark.parametrize("board", ["spi", "bridge"])
@pytest.mark.parametrize(
    ("wire", "words"),
    [("miso", "check the MISO wire"), ("mosi", "MOSI"), ("sck", "SCK"), ("select", "chip select"), ("power", "supply")],
)
def test_a_wrong_wire_is_named(board, wire, words):
    with pytest.raises(CannotStartError, match=rf"PRPCOUNT \(0x1D\): wrote 0x00A55A, read 0x000000\..*{words}"):
        open_simulated(board=board, faults=[Fault("cut_wire", variant=wire)])


@pytest.mark.parametrize(
    "fault",
    [
        Fault("dropped_edges", 3, 2, 0.3),
        Fault("corrupt_bytes", 3, 2, 0.3),
        Fault("slow_reader", 3, 0.5, 2.9),
        Fault("slow_reader", 3, 0.5, 3.9),
        Fault("slow_reader", 3, 0.01, 200),
        Fault("stuck_miso", 3, 0.5, variant="high"),
    ],
    ids=str,
)
def test_spi_loses_exactly_the_samples_that_the_simulator_says(fault):
    with open_simulated(faults=[fault], quirks=Quirks(torn_reads=True)) as source:
        source.start(GAIN)
        found = blocks(source, 1000)
        missing = np.isnan(np.concatenate([block.infrared for block in found]))
        times_s = found[-1].time_s - 0.004 * np.arange(len(missing))[::-1]
        assert missing.any()
        assert times_s[missing] == pytest.approx(source.missed_s, abs=1e-6)


@pytest.mark.parametrize("board", ["spi", "bridge"])
def test_pulses_too_short_for_the_edge_detector_are_counted(board):
    with open_simulated(board=board, quirks=Quirks(missed_edge_share=0.1)) as source:
        source.start()
        assert np.isnan(infrared(source, 1000)).mean() == pytest.approx(0.1, abs=0.03)


def test_a_read_that_ends_just_inside_its_window_is_kept():
    with open_simulated(faults=[Fault("slow_reader", size=2.8)]) as source:
        source.start()
        assert not np.isnan(infrared(source, 100)).any()


@pytest.mark.parametrize("board", PROGRAMMED)
@pytest.mark.parametrize("wraps", [True, False])
def test_clipping_is_seen_though_the_difference_looks_mid_range(board, wraps):
    bright = Finger(np.zeros(10), 250, thickness=0.5, ambient_na=700)
    with open_simulated(bright, board=board, quirks=Quirks(difference_wraps=wraps)) as source:
        source.start(GAIN)
        block = blocks(source, 50)[-1]
    assert block.infrared.max() < 2**20
    assert block.saturated == len(block.infrared)


@pytest.mark.parametrize("board", BOARDS)
def test_silence_is_reported_within_two_seconds(board):
    with open_simulated(board=board) as source:
        source.start()
        blocks(source, 50)
        source.inject(Fault("silence"))
        since_s = source.now_s
        with pytest.raises(StreamFailedError):
            blocks(source, 1000)
        assert source.now_s - since_s < 2
        source.mend("silence")
        source.start()
        assert not np.isnan(infrared(source, 50)).any()


@pytest.mark.parametrize("board", PROGRAMMED)
def test_the_probes_limit_is_kept_and_idle_light_is_dim(board):
    with open_simulated(board=board, options="max_led_ma=10") as source:
        assert source.leds_ma == (0, 0)
        with pytest.raises(BadSettingError, match="limit of 10 mA"):
            source.start(Gain(5, 11, 500_000))
        source.start()
        source.read()
        assert source.leds_ma == pytest.approx((2, 0), abs=0.06)
    assert source.leds_ma == (0, 0)


@pytest.mark.parametrize("board", PROGRAMMED)
def test_a_board_that_lost_power_while_idle_is_set_up_again(board):
    with open_simulated(board=board) as source:
        for use in (source.start, source.diagnose):
            source.inject(Fault("unplug", at_s=0.5, for_s=1))
            source.diagnose()
            source.bus.sleep(2)
            assert not use()
        source.start()
        assert not np.isnan(infrared(source, 50)).any()


@pytest.mark.parametrize("kind", ["unplug", "silence"])
@pytest.mark.parametrize("board", SERIAL_BOARDS)
def test_diagnosing_an_idle_board_notices_that_it_has_gone_and_come_back(board, kind):
    with open_simulated(board=board) as source:
        assert source.diagnose() == ()
        source.inject(Fault(kind))
        with pytest.raises(SensorError):
            source.diagnose()
        source.mend(kind)
        assert source.diagnose() == ()


def test_a_board_that_comes_back_with_another_sketch_is_refused():
    with open_simulated(board="text", faults=[Fault("unplug", 2, 1)]) as source:
        source.bench.setup = Setup("text", "single")
        source.bus.sleep(4)
        with pytest.raises(CannotStartError, match="another sketch"):
            source.start()


def test_a_chip_that_keeps_resetting_is_given_up():
    resets = [Fault("chip_reset", at_s) for at_s in range(3, 40, 5)]
    with open_simulated(faults=resets) as source:
        source.start()
        with pytest.raises(StreamFailedError, match="keeps losing its settings"):
            blocks(source, 10_000)


@pytest.mark.parametrize("board", ["bridge", "evm"])
@pytest.mark.parametrize("seed", range(3))
def test_the_chip_is_programmed_over_a_noisy_line(board, seed):
    noise = [Fault("corrupt_bytes", size=0.05), Fault("lost_bytes", size=0.05)]
    with open_simulated(STILL, board=board, faults=noise, seed=seed) as source:
        source.start(GAIN)
        samples = infrared(source, 200)
    assert samples[~np.isnan(samples)] / CODES_PER_NA == pytest.approx(312.5, rel=0.001)


def test_an_evm_left_capturing_with_half_a_command_is_taken_over():
    port = port_of("evm")
    port.open()
    for leftover in (evm.START, b"\x02\x31\x00"):
        port.write(leftover)
        port.sleep(0.1)
    with link("evm", port) as source:
        assert source.traits.firmware == "1.4"


def test_evm_firmware_that_sends_one_packet_is_named():
    with open_simulated(board="evm", variant="early") as source:
        source.start()
        with pytest.raises(StreamFailedError, match="update its firmware"):
            blocks(source, 10)


def test_an_evm_with_another_chip_is_refused():
    port = port_of("evm")
    port.read = lambda timeout_s, read=port.read: read(timeout_s).replace(b"4490", b"4403")
    with pytest.raises(CannotStartError, match="AFE4403"):
        link("evm", port)


def test_another_version_of_the_bridge_is_refused(monkeypatch):
    monkeypatch.setattr(bridge, "VERSION", 2)
    with pytest.raises(CannotStartError, match="speaks version 1, not 2"):
        open_simulated(board="bridge")


@pytest.mark.parametrize(
    ("scheme", "board", "code"),
    [("evm", "text", "silent"), ("bridge", "openview", "silent"), ("text", "evm", "silent")]
    + [(one, other, "garbled") for one, other in (("text", "openview"), ("openview", "text"))],
)
def test_the_wrong_kind_of_board_is_an_error(scheme, board, code):
    with pytest.raises(CannotStartError) as caught:
        link(scheme, port_of(board))
    assert caught.value.code == code


@pytest.mark.parametrize(("variant", "layout", "ratio"), [("1", 1, 0.6), ("2", 2, 0.6), ("2", 1, 1 / 0.6)])
def test_the_layout_decides_which_channel_is_infrared(variant, layout, ratio):
    with open_simulated(board="openview", variant=variant, options=f"layout={layout}") as source:
        source.start()
        block = source.read()
    assert block.red.mean() / block.infrared.mean() == pytest.approx(ratio, abs=0.05)


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("/dev/ttyACM0", "not a device URL"),
        ("usb://0", "no kind of device"),
        ("spi://zero", "not an SPI bus"),
        ("spi://0.0?redy=25", "no option 'redy'"),
        ("spi://0.0?ready=25&ready=24", "twice"),
        ("spi://0.0?ready=25&pwdn=25", "both GPIO25"),
        ("spi://0.0?speed_hz=125000000", "100000 to 16000000"),
        ("evm://", "names no port"),
        ("text://port?baud=fast", "whole number"),
        ("openview://port?layout=3", "one of 1, 2"),
        ("evm://port?max_led_ma=nan", "1 to 50"),
        ("sim://?realtime=perhaps", "1 or 0"),
        ("sim://evm", "board=evm"),
    ],
)
def test_a_wrong_url_is_explained_before_anything_is_opened(url, words):
    with pytest.raises(BadSettingError, match=words):
        open_source(url)
