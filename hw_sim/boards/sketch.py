"""An Arduino with one of ProtoCentral's sketches, or a user's own. The chip runs at 500 Hz with a fixed gain."""

import struct
from typing import NamedTuple

from hw_sim.boards.board import Board, stock_timers
from hw_sim.chip import NEVER

_SETTINGS = {**stock_timers(500), 0x21: 0x000001, 0x22: 0x001414, 0x1E: 0x000107}
_RESULTS = tuple(address << 24 for address in range(0x2A, 0x30))
_BOOTLOADER_NS = 500_000_000
_BETWEEN_LINES_NS = 2_000_000_000
_LOOP_NS = (8_200_000, 8_700_000)
_BASELINE_SHARE = 0.02
_PACKETS_BETWEEN_LINES = 2000


class _Sketch(NamedTuple):
    raw: bool
    """It sends the LED samples as they are, and prints start-up lines."""
    paced_by_ready: bool = True
    averages: int = 1
    packet_ns: int = 0
    """How long the serial line needs for a packet, where that makes it skip samples."""


_SKETCHES = {
    "1": _Sketch(raw=True, paced_by_ready=False),
    "2": _Sketch(raw=False, averages=5),
    "standalone": _Sketch(raw=True, packet_ns=2_951_389),
    "single": _Sketch(raw=True, paced_by_ready=False),
    "labelled": _Sketch(raw=False, averages=5),
    "pair": _Sketch(raw=False),
    "9-byte": _Sketch(raw=True, packet_ns=2_777_778),
}
_OTHER_SKETCH = _Sketch(raw=True, paced_by_ready=False)
_LINES = {
    "single": "{red}",
    "pair": "{infrared} {red}",
    "red-first": "{red},{infrared}",
    "millis": "{millis},{infrared}",
    "three": "{millis},{red},{infrared}",
    "named": "IR:{infrared},Red:{red}",
    "numbered": "{number}: red = {red}, ir = {infrared}",
    "prompt": "red={red}, ir={infrared}",
}


class SketchBoard(Board):
    def connect(self, now_ns: int) -> None:
        """Opening the port resets an Arduino."""
        super().connect(now_ns)
        if self.plugged:
            self._boot()

    def _boot(self) -> None:
        self._variant = self.bench.setup.variant or ""
        self._sketch = _SKETCHES.get(self._variant, _OTHER_SKETCH)
        self._stage, self._watching = "booting", False
        self._due_ns = self._now_ns + _BOOTLOADER_NS
        self._gathered: list[tuple[int, int]] = []
        self._baseline: tuple[float, float] | None = None
        self._line_free_ns = self._packets = 0
        self._booted_ns = self._now_ns
        self._batch = b""

    def _hear(self, data: bytes) -> None:
        if self._stage == "prompting":
            self._stage, self._due_ns = "greeting", self._now_ns

    def _work(self) -> None:
        if self._stage == "running":
            self._sample()
        elif self._stage == "booting" and self._variant == "prompt":
            self._send(b"Attach the sensor to a finger. Press any key to start")
            self._stage = "prompting"
            return
        elif self._stage == "booting" and self._sketch.raw:
            self._send(b"Starting the AFE4490, revision 1.4\r\n")
            self._stage, self._due_ns = "greeting", self._now_ns + _BETWEEN_LINES_NS
        else:
            self._frame(0, 8)
            for address, value in _SETTINGS.items():
                self._frame(address, value)
            if self._sketch.raw:
                self._send(b"Sensor ready\r\n")
            self._stage, self._watching = "running", self._sketch.paced_by_ready
        if self._due_ns == NEVER and not self._sketch.paced_by_ready:
            drift = self.bench.schedule.active(self._now_ns).get("clock_drift")
            loop_ns = self.bench.random.uniform(*_LOOP_NS) / (1 + drift.amount / 100 if drift else 1)
            self._due_ns = self._now_ns + round(loop_ns)

    def _sample(self) -> None:
        if self._now_ns < self._line_free_ns - self._sketch.packet_ns:
            return
        self._line_free_ns = max(self._line_free_ns, self._now_ns) + self._sketch.packet_ns
        _, red, _, infrared, _, red_less_ambient, infrared_less_ambient = (
            ((word & 0x3FFFFF) ^ 0x200000) - 0x200000 for word in self._chip.exchange((1, *_RESULTS), self._now_ns)
        )
        self._gathered.append((infrared, red) if self._sketch.raw else (infrared_less_ambient, red_less_ambient))
        if len(self._gathered) == self._sketch.averages:
            infrared, red = (sum(values) // len(values) for values in zip(*self._gathered, strict=True))
            self._gathered.clear()
            self._print(infrared, red)

    def _print(self, infrared: int, red: int) -> None:
        self._packets += 1
        if self.bench.setup.board == "text":
            line = self._line(infrared, red).encode()
            self._send(line + b"\r\n", range(len(line)))
            return
        if payload := self._payload(infrared, red):
            header = bytes([0x0A, 0xFA, len(payload), 0, 4 if self._variant == "19-byte" else 2])
            footer = b"\x0b" if self._variant == "short-footer" else b"\x00\x0b"
            self._send(header + payload + footer, range(5, 5 + len(payload)))
        if self._variant == "standalone" and not self._packets % _PACKETS_BETWEEN_LINES:
            self._send(b"Still running\r\n")

    def _payload(self, infrared: int, red: int) -> bytes:
        match self._variant:
            case "2":
                return struct.pack("<iiBB", red, infrared, 72, 97)
            case "9-byte":
                return struct.pack("<iiB", infrared, red, 97)
            case "22-byte":
                # A HealthyPi 5: ECG, breathing, a flag, the two colours, temperature, SpO2 and two rates.
                return struct.pack("<iiBiihBBB", -1200, 800, 0, red, infrared, 3650, 97, 72, 14)
            case "19-byte":
                # Its later firmware: eight samples of one colour, cut to 16 bits, then SpO2 and temperature.
                self._batch = self._batch[: len(self._batch) % 16] + struct.pack("<h", red >> 8)
                return self._batch + struct.pack("<Bh", 97, 3650) if len(self._batch) == 16 else b""
        return struct.pack("<iiBB", infrared, red, 97, 72)

    def _line(self, infrared: int, red: int) -> str:
        if line := _LINES.get(self._variant):
            millis = (self._now_ns - self._booted_ns) // 1_000_000
            return line.format(infrared=infrared, red=red, millis=millis, number=self._packets - 1)
        old_infrared, old_red = self._baseline or (infrared, red)
        self._baseline = (
            old_infrared + _BASELINE_SHARE * (infrared - old_infrared),
            old_red + _BASELINE_SHARE * (red - old_red),
        )
        return f"ir:{round(self._baseline[0] - infrared)} red:{round(self._baseline[1] - red)}"
