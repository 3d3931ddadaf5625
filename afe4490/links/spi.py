"""The chip on the host's own SPI bus, with ADC_RDY on a GPIO line.

The chip has no FIFO, counter or overrun flag. At 250 Hz it overwrites the infrared sample 3 ms after ADC_RDY and the
other results that we read after 4 ms, so a slower reader would silently mix two periods. Hence three rules. Only the
newest edge is answered, and the edges' kernel timestamps say how many periods went by, which also counts edges that
the kernel never saw. A read that ends 3 ms or more after its edge is lost. And the infrared pair must match the
chip's own difference of it, which catches a late interrupt as well as a flipped bit.
"""

from afe4490 import registers
from afe4490.links.bus import Wires
from afe4490.links.link import BLOCK_S, Haul
from afe4490.links.wired import Pins, WiredLink
from afe4490.registers import LOST, to_sample
from afe4490.source import Traits
from afe4490.timing import PERIOD_NS, RATE_HZ, WINDOW_NS
from afe4490.url import DeviceUrl

_SAMPLE_FRAMES = tuple(address << 24 for address in registers.SAMPLE_REGISTERS)
_VALUE = 0xFFFFFF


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

    def write_register(self, address: int, value: int) -> None:
        self._wires.exchange([address << 24 | value])

    def read_register(self, address: int) -> int:
        return self._wires.exchange([address << 24])[0][0] & _VALUE

    def _greet(self) -> None:
        self._traits = Traits(
            "spi", self._on_simulator, None, RATE_HZ, self._limit_ma, counts_losses=True, checks_values=True
        )
        self._set_up()

    def _open_stream(self) -> None:
        self._wires.edges(0)
        self._edge_ns = None

    def _close_stream(self) -> None:
        """Nothing is sent unless we ask for it."""

    def _fetch(self) -> Haul:
        edges, exchange = self._wires.edges, self._wires.exchange
        now_ns = self._wires.now_ns()
        end_ns = now_ns + BLOCK_S * 1e9
        samples: list[registers.Sample] = []
        latencies_ns = []
        previous_ns = self._edge_ns
        while now_ns < end_ns and (pending := edges(BLOCK_S)):
            edge_ns = pending[-1]
            (led, ambient, difference, red), now_ns = exchange(_SAMPLE_FRAMES)
            periods = 1 if previous_ns is None else (edge_ns - previous_ns + PERIOD_NS // 2) // PERIOD_NS
            if not periods:
                continue  # Ringing on the line, not a new sample.
            if periods > 1:
                samples += [LOST] * (periods - 1)
            previous_ns = edge_ns
            latencies_ns.append(now_ns - edge_ns)
            if now_ns - edge_ns < WINDOW_NS:
                samples.append(to_sample(led & _VALUE, ambient & _VALUE, difference & _VALUE, red & _VALUE))
            else:
                samples.append(LOST)
        self._edge_ns, self._latest_latencies_ns = previous_ns, latencies_ns
        return Haul(samples, previous_ns or now_ns, latencies_ns)
