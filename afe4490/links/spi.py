"""The chip on the host's own SPI bus, with ADC_RDY on a GPIO line.

The chip has no FIFO, counter or overrun flag. At 250 Hz it overwrites the infrared sample 3 ms after ADC_RDY and the
other results that we read after 4 ms, so a slower reader would silently mix two periods. Hence three rules. Only the
newest edge is answered, and the edges' kernel timestamps say how many periods went by, which also counts edges that
the kernel never saw. A read that ends 3 ms or more after its edge is lost. And the infrared pair must match the
chip's own difference of it, which catches a late interrupt as well as a flipped bit.

The DRDY wire also picks up edges that the chip did not make, above all from our own SPI clock. Answering one would
cause the next, so they are told by their time and not read.
"""

from collections.abc import Sequence

from afe4490 import registers
from afe4490.links.bus import Wires
from afe4490.links.link import BLOCK_S, ReadBatch
from afe4490.links.wired import Pins, WiredLink
from afe4490.registers import LOST, to_sample
from afe4490.timing import PERIOD_NS, WINDOW_NS
from afe4490.url import DeviceUrl

_SAMPLE_FRAMES = tuple(address << 24 for address in registers.SAMPLE_REGISTERS)
_VALUE = 0xFFFFFF
# How late the kernel may stamp an edge.
_JITTER_NS = 200_000


class SpiLink(WiredLink):
    pins = Pins(
        miso="Pi pin 21",
        inputs="the chip select (Pi pin 24 for CE0), SCK (23) and MOSI (19)",
        ready="the DRDY wire, and that ready= in the device URL is its GPIO number (25 for Pi pin 22)",
        too_slow="allow real-time priority (LimitRTPRIO=40) or stop other work",
        mangled="shorten the wires, check the ground, or lower speed_hz in the device URL",
    )

    def __init__(self, wires: Wires, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(wires, url, simulated)
        self._wires = wires
        self._edge_ns: int | None = None
        self._read_end_ns = 0
        self._words: Sequence[int] = ()

    def write_register(self, address: int, value: int) -> None:
        self._wires.exchange([address << 24 | value])

    def read_register(self, address: int) -> int:
        return self._wires.exchange([address << 24])[0][0] & _VALUE

    def _greet(self) -> None:
        self._set_up()
        self._describe(None, counts_losses=True)

    def _open_stream(self) -> None:
        self._wires.edges(0)
        self._edge_ns = None

    def _close_stream(self) -> None:
        """End the stream, which takes no command. Nothing is sent unless we ask for it."""

    def _fetch(self) -> ReadBatch:
        edges, exchange = self._wires.edges, self._wires.exchange
        now_ns = self._wires.now_ns()
        end_ns = now_ns + BLOCK_S * 1e9
        samples: list[registers.Sample] = []
        latencies_ns = []
        edges_seen = 0
        while now_ns < end_ns and (pending := edges(BLOCK_S)):
            edges_seen += 1 if self._edge_ns is None else len(pending)
            edge_ns = next(filter(self._may_be_the_chips, reversed(pending)), None)
            if edge_ns is None:
                now_ns = max(now_ns, pending[-1])
                continue
            replies, now_ns = exchange(_SAMPLE_FRAMES)
            words = [reply & _VALUE for reply in replies]
            self._read_end_ns = now_ns
            since_ns = PERIOD_NS if self._edge_ns is None else edge_ns - self._edge_ns
            if since_ns < PERIOD_NS - _JITTER_NS and words[1:] == self._words[1:]:
                continue  # An early edge, and the chip still holds the last sample.
            samples += [LOST] * ((since_ns + PERIOD_NS // 2) // PERIOD_NS - 1)
            samples.append(to_sample(*words) if now_ns - edge_ns < WINDOW_NS else LOST)
            latencies_ns.append(now_ns - edge_ns)
            self._edge_ns, self._words = edge_ns, words
        self._latest_latencies_ns = latencies_ns
        return ReadBatch(samples, self._edge_ns or now_ns, latencies_ns, stray_edges=max(edges_seen - len(samples), 0))

    def _may_be_the_chips(self, edge_ns: int) -> bool:
        """Whether this edge can be the chip's own ADC_RDY.

        Not within half a period of the last. From before our last read ended, only if a sample was then due.
        """
        if self._edge_ns is None:
            return True
        since_ns = edge_ns - self._edge_ns
        if since_ns < PERIOD_NS // 2:
            return False
        return edge_ns > self._read_end_ns + _JITTER_NS or (since_ns + _JITTER_NS) % PERIOD_NS <= 2 * _JITTER_NS
