"""A microcontroller that runs afe4490/firmware/bridge.py."""

from afe4490.errors import CannotStartError
from afe4490.framing import bridge
from afe4490.links.bus import Port
from afe4490.links.commanded import CommandedLink
from afe4490.links.link import ReadBatch, gather
from afe4490.links.wired import Pins, WiredLink
from afe4490.url import DeviceUrl

_KEEP_ALIVE_NS = 1_000_000_000


class BridgeLink(CommandedLink[tuple[int, int]], WiredLink):
    pins = Pins(
        miso="GP16",
        inputs="the chip select (GP17), SCK (GP18) and MOSI (GP19)",
        ready="the DRDY wire (GP20)",
        too_slow="copy an unchanged bridge.py to the board as main.py",
        mangled="shorten the wires and check the ground",
    )
    no_answer = (
        "Nothing answers as the bridge on this port; "
        "check the port's name, copy afe4490/firmware/bridge.py to the board as main.py, and reset it."
    )

    def __init__(self, port: Port, url: DeviceUrl, simulated: bool) -> None:
        framer = bridge.BridgeFramer()
        super().__init__(port, framer, url, simulated)
        self._latencies_ns = framer.latencies_ns
        self._tag = self._kept_alive_ns = 0

    def write_register(self, address: int, value: int) -> None:
        self._order(bridge.WRITE, address, value)

    def read_register(self, address: int) -> int:
        return self._order(bridge.READ, address)

    def _order(self, letter: bytes, address: int = 0, value: int = 0) -> int:
        tag = self._tag = (self._tag + 1) & 0xFF
        command = bridge.command(letter, tag, address, value)
        return self._ask(command, lambda reply: reply[1] if reply[0] == tag else None)

    def _greet(self) -> None:
        self._framer.rejoin()
        if (version := self._order(bridge.IDENTIFY)) != bridge.VERSION:
            raise CannotStartError(
                "wrong_firmware",
                f"The bridge speaks version {version}, not {bridge.VERSION}; "
                "copy this release's afe4490/firmware/bridge.py to the board as main.py.",
            )
        self._close_stream()
        self._set_up()
        self._describe(str(version), counts_losses=True)
        self._order(bridge.DARK)

    def _open_stream(self) -> None:
        self._order(bridge.GO)
        self._framer.rejoin()
        self._latencies_ns.clear()

    def _close_stream(self) -> None:
        self._order(bridge.HOLD)

    def _halt(self) -> None:
        """Stop the stream. One command does it, so the LEDs go out even when no answer gets back."""
        self._order(bridge.DARK)

    def _fetch(self) -> ReadBatch:
        if (now_ns := self._port.now_ns()) - self._kept_alive_ns > _KEEP_ALIVE_NS:
            self._kept_alive_ns = now_ns
            self._send(bridge.command(bridge.KEEP_ALIVE, 0))
        read_batch = gather(self._port, self._framer)
        read_batch.latencies_ns = self._latest_latencies_ns = self._latencies_ns.copy()
        self._latencies_ns.clear()
        return read_batch
