"""What the serial boards share. Like the chip, a board has no clock: every call says what time it is.

So on a busy machine a board catches up and loses nothing, as one with its own processor would.
"""

from abc import ABC, abstractmethod

from hw_sim.bench import Bench
from hw_sim.chip import NEVER

_INTERRUPT_NS = 150_000


class Board(ABC):
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.plugged = False
        self.pluggings = 0
        """A port that was open before an unplugging stays dead after it."""
        self._chip = bench.chip
        self._now_ns = 0
        self._due_ns = NEVER
        """When `_work` is next called."""
        self._output = bytearray()
        self._held_until_ns = 0
        self._watching = True
        """Whether ADC_RDY interrupts it."""

    @abstractmethod
    def _boot(self) -> None: ...

    @abstractmethod
    def _work(self) -> None: ...

    @abstractmethod
    def _hear(self, data: bytes) -> None: ...

    def _on_edge(self, edge_ns: int) -> None:
        self._due_ns = min(self._due_ns, edge_ns + _INTERRUPT_NS)

    def connect(self, now_ns: int) -> None:
        """Tell the board that the host has opened the port."""
        self.run_until(now_ns)
        self._output.clear()

    def receive(self, data: bytes, now_ns: int) -> None:
        """The bytes of one USB read."""
        self.run_until(now_ns)
        if self.plugged:
            self._hear(data)

    def transmit(self, now_ns: int) -> bytes:
        """What has been sent since the last call."""
        self.run_until(now_ns)
        if not self._output or now_ns < self._held_until_ns:
            return b""
        if slow := self.bench.schedule.active(now_ns).get("slow_reader"):
            self._held_until_ns = now_ns + round(slow.amount * 1e6)
        data = bytes(self._output)
        self._output.clear()
        return data

    def run_until(self, end_ns: int) -> None:
        chip = self._chip
        while True:
            faults = self.bench.schedule.active(self._now_ns)
            if self.plugged == ("unplug" in faults):
                self._plug(not self.plugged)
            for edge_ns in chip.edges_ns:
                if self.plugged and self._watching and self.bench.sees_edge(faults):
                    self._on_edge(edge_ns)
            chip.edges_ns.clear()
            if self._due_ns <= self._now_ns:
                self._due_ns = NEVER
                self._work()
            if self._now_ns >= end_ns:
                return
            self._now_ns = max(self._now_ns, min(chip.next_event_ns, self._due_ns, end_ns))
            chip.advance(self._now_ns)

    def _plug(self, plugged: bool) -> None:
        self.plugged = plugged
        self._due_ns = NEVER
        self._output.clear()
        if plugged:
            self.pluggings += 1
            self._boot()

    def _frame(self, address: int, value: int = 0) -> int:
        """One SPI frame to the chip."""
        return self._chip.exchange([address << 24 | value], self._now_ns)[0] & 0xFFFFFF

    def _send(self, packet: bytes, payload: range = range(0)) -> None:
        """Pass a packet through the faults of the line. `payload` says which of its bytes are not framing."""
        if faults := self.bench.schedule.active(self._now_ns):
            random, data = self.bench.random, bytearray(packet)
            if "silence" in faults:
                return
            if (corrupt := faults.get("corrupt_bytes")) and random.random() < corrupt.amount:
                wanted = {"payload": (True,), "framing": (False,)}.get(corrupt.variant or "", (True, False))
                if places := [place for place in range(len(data)) if (place in payload) in wanted]:
                    data[random.choice(places)] ^= 1 << random.randrange(8)
            if (lost := faults.get("lost_bytes")) and random.random() < lost.amount:
                start = random.randrange(len(data))
                del data[slice(None) if lost.variant == "packet" else slice(start, start + random.randint(1, 3))]
            self.bench.harmed += data != packet
            packet = bytes(data)
        self._output += packet


def stock_timers(rate_hz: int) -> dict[int, int]:
    """The datasheet's 500 Hz example, stretched to a rate."""
    example = (
        *(6050, 7998, 6000, 7999, 50, 1998, 2050, 3998, 2000, 3999, 4050, 5998),
        *(4, 1999, 2004, 3999, 4004, 5999, 6004, 7999, 0, 3, 2000, 2003, 4000, 4003, 6000, 6003, 7999),
    )
    stretch = 500 // rate_hz
    return {
        address: count * stretch if address % 2 and address != 0x1D else (count + 1) * stretch - 1
        for address, count in enumerate(example, start=1)
    }
