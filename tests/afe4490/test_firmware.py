"""The file that gets flashed, run as main.py by real MicroPython, between the simulated chip and the real link."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from afe4490.framing import bridge
from afe4490.gain import Gain
from afe4490.links.opening import link_on
from afe4490.url import DeviceUrl
from hw_sim.bench import Bench
from hw_sim.boards.pico import FIRMWARE, PicoBoard
from hw_sim.boards.port import SimulatedPort
from hw_sim.clock import VirtualClock
from hw_sim.faults import Fault
from hw_sim.setup import Setup
from tests.afe4490.reading import infrared

HARNESS = Path(__file__).with_name("micropython")
GAIN = Gain(10, 10, 500_000)


class MicroPythonPico(PicoBoard):
    node = None

    def _load_firmware(self):
        command = ["node", HARNESS / "run.js", HARNESS / "board.py", str(FIRMWARE)]
        self.node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._serve()

    def _run_firmware(self):
        self._answer(False)
        self._serve()

    def _interrupt(self):
        self._answer(True)
        self._serve()

    def _answer(self, value):
        self.node.stdin.write(json.dumps(value).encode())
        self.node.stdin.flush()

    def _serve(self):
        """Until the firmware calls machine.idle()."""
        calls = {
            "set_pin": self.set_pin,
            "watch_pin": self.watch_pin,
            "set_up_spi": lambda settings, _: self.set_up_spi(*settings),
            "transfer": lambda data, _: list(self.transfer(bytes(data))),
            "ticks_us": lambda *_: self.ticks_us(),
            "ticks_ms": lambda *_: self.ticks_ms(),
            "usb_waiting": lambda *_: bool(self.usb_input),
            "read_usb": lambda *_: [self.usb_input.popleft()],
            "write_usb": lambda data, _: self.write_usb(data),
            "crashed": pytest.fail,
        }
        while (call := json.loads(self.node.stdout.readline()))[0] != "idle":
            self._answer(calls[call[0]](*call[1:]))


@pytest.fixture
def plug_in():
    if not (HARNESS / "node_modules").is_dir():
        pytest.skip("MicroPython is not installed; 'make test-slow' installs it")
    boards = []

    def plug(kind=MicroPythonPico, faults=()):
        boards.append(kind(Bench(Setup("bridge", faults=faults))))
        return SimulatedPort(boards[-1], VirtualClock())

    yield plug
    for board in boards:
        if node := getattr(board, "node", None):
            node.kill()
            node.communicate()


def link(port):
    return link_on(port, DeviceUrl.parse("bridge://pico"), simulated=True)


def test_mpy_cross_compiles_it_for_the_rp2040(tmp_path):
    out = tmp_path / "main.mpy"
    subprocess.run([sys.executable, "-m", "mpy_cross", "-march=armv6m", "-o", out, str(FIRMWARE)], check=True)
    assert out.read_bytes().startswith(b"M")


def test_it_streams_the_finger_and_counts_missed_edges_as_it_does_under_cpython(plug_in):
    """The stream crosses the wrap of the tick counters, 6 s after power-up, and runs with the heap locked."""
    streams = []
    for kind in (MicroPythonPico, PicoBoard):
        port = plug_in(kind, [Fault("dropped_edges", at_s=5.5, for_s=1, size=0.05)])
        with link(port) as source:
            assert source.diagnose() == ()
            port.sleep(4.5)
            source.start(GAIN)
            streams.append(infrared(source, 500))
        assert np.isnan(streams[-1]).sum() == port.board.bench.harmed > 0
        assert port.board.bench.chip.leds_ma == (0, 0)
    np.testing.assert_array_equal(*streams)
    # 9.96 mA x 25 nA/mA x 2 x 500 kOhm
    assert np.nanmedian(streams[0]) * 1.2 / 2**21 == pytest.approx(0.249, rel=0.02)


def test_it_puts_the_leds_out_when_the_host_falls_silent(plug_in):
    port = plug_in()
    link(port).start(GAIN)
    port.sleep(4.8)
    assert port.board.bench.chip.leds_ma[0] > 9
    port.sleep(0.4)
    assert port.board.bench.chip.leds_ma == (0, 0)


def test_it_obeys_no_damaged_command(plug_in):
    port = plug_in()
    port.open()
    good = bridge.command(bridge.IDENTIFY, 7)
    for place in range(1, len(good) - 1):
        port.write(good[:place] + bytes([good[place] ^ 0x01]) + good[place + 1 :])
        port.write(good[:place] + good[place + 1 :])
    port.write(b"\n" + b"x" * 300 + good[1:])
    assert port.read(0.1) == b""
    port.write(b"fragment" + good)
    framer = bridge.BridgeFramer()
    framer.feed(port.read(0.1))
    assert framer.replies == [(7, 1)]
