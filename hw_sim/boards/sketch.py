"""An Arduino with one of ProtoCentral's sketches. The chip runs at 500 Hz with a fixed gain in all of them."""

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
}


class SketchBoard(Board):
    def connect(self, now_ns: int) -> None:
        """Opening the port resets an Arduino."""
        super().connect(now_ns)
        if self.plugged:
            self._boot()

    def _boot(self) -> None:
        self._variant = self.bench.setup.variant or ""
        self._sketch = _SKETCHES[self._variant]
        self._stage, self._watching = "booting", False
        self._due_ns = self._now_ns + _BOOTLOADER_NS
        self._gathered: list[tuple[int, int]] = []
        self._baseline: tuple[float, float] | None = None
        self._line_free_ns = self._packets = 0

    def _hear(self, data: bytes) -> None:
        """No sketch listens."""

    def _work(self) -> None:
        if self._stage == "running":
            self._sample()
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
        if self.bench.setup.board == "text":
            line = self._line(infrared, red).encode()
            self._send(line + b"\r\n", range(len(line)))
            return
        fields = (red, infrared, 72, 97) if self._variant == "2" else (infrared, red, 97, 72)
        self._send(b"\x0a\xfa\x0a\x00\x02" + struct.pack("<iiBB", *fields) + b"\x00\x0b", range(5, 15))
        self._packets += 1
        if self._variant == "standalone" and not self._packets % _PACKETS_BETWEEN_LINES:
            self._send(b"Still running\r\n")

    def _line(self, infrared: int, red: int) -> str:
        if self._variant == "single":
            return str(red)
        if self._variant == "pair":
            return f"{infrared} {red}"
        old_infrared, old_red = self._baseline or (infrared, red)
        self._baseline = (
            old_infrared + _BASELINE_SHARE * (infrared - old_infrared),
            old_red + _BASELINE_SHARE * (red - old_red),
        )
        return f"ir:{round(self._baseline[0] - infrared)} red:{round(self._baseline[1] - red)}"
