"""What the links to Arduino sketches share. A sketch only talks: the host can set nothing, not even the LEDs."""

import re
from abc import abstractmethod
from dataclasses import replace
from typing import NoReturn

from afe4490.errors import BadSettingError, CannotStartError, StreamFailedError
from afe4490.framing.framer import SampleFramer
from afe4490.framing.openview import find_packets
from afe4490.gain import Gain
from afe4490.interface import Traits
from afe4490.links.bus import Port
from afe4490.links.link import Link, ReadBatch, gather
from afe4490.registers import Sample
from afe4490.url import DeviceUrl

# Opening the port resets an Arduino, whose sketch then spends over 2 s on start-up lines.
_START_UP_S = 7.0
# Packets from before that reset can still be on their way, so the stream has to keep coming.
_STEADY_FETCHES = 3
_MOST_STALE_READS = 64
_BYTES_KEPT = 600
_LONGEST_QUOTE = 120
_PROMPT = re.compile(rb"any (key|char)|press (a key|enter)", re.IGNORECASE)


class SketchLink(Link):
    def __init__(self, port: Port, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(port, simulated)
        self._port = port
        self._framer: SampleFramer
        self._swap_leds = url.flag("swap_leds")
        self._heard = b""
        """The latest bytes, to show when they cannot be read."""
        self._still_talking = False

    @abstractmethod
    def _new_framer(self) -> SampleFramer: ...

    @abstractmethod
    def _describe(self) -> Traits:
        """Called once samples flow."""

    @abstractmethod
    def _advice_on_packets(self) -> str:
        """The next step when OpenView packets come but no samples."""

    @abstractmethod
    def _advice_on_line(self, line: bytes) -> str:
        """The next step when text such as this line comes but no samples."""

    def start(self, gain: Gain | None = None) -> None:
        if gain:
            raise BadSettingError("fixed_gain", "This board's sketch sets its own gain; change it there.")
        super().start()

    def diagnose(self) -> tuple[str, ...]:
        """Check that the board still sends.

        A sketch cannot test its probe, so this only makes sure that it still sends.
        """
        self.start()
        try:
            while not len(self.read().infrared) or self._quiet_ns:
                pass
        finally:
            self.stop()
        return ()

    def _greet(self) -> None:
        self._framer = self._new_framer()
        end_ns = self._port.now_ns() + _START_UP_S * 1e9
        steady = 0
        self._heard, answered = b"", False
        while steady < _STEADY_FETCHES:
            if self._port.now_ns() > end_ns:
                raise CannotStartError(*self._nothing_usable(bool(self._heard)))
            read_batch = self._fetch()
            steady = steady + 1 if read_batch.has_signal else 0
            if not (steady or answered) and _PROMPT.search(self._heard):
                self._port.write(b"\n")
                end_ns, answered = self._port.now_ns() + _START_UP_S * 1e9, True
        traits = replace(self._describe(), swap_leds=self._swap_leds)
        if self._swap_leds and not self.has_red:
            raise BadSettingError("bad_url", "This sketch sends one colour, which cannot be swapped; remove swap_leds.")
        if getattr(self, "_traits", traits) != traits:
            # Whoever opened it has judged its samples by the old sketch.
            raise CannotStartError("board_changed", "The board came back with another sketch; restart this program.")
        self._traits = traits

    def _begin(self, gain: Gain | None) -> None:
        for _ in range(_MOST_STALE_READS):
            if not self._port.read(0):
                break
        self._framer.rejoin()

    def _fetch(self) -> ReadBatch:
        read_batch = gather(self._port, self._framer)
        self._heard, self._still_talking = (self._heard + read_batch.heard)[-_BYTES_KEPT:], bool(read_batch.heard)
        return read_batch

    def _settled(self, samples: list[Sample]) -> list[Sample]:
        return [(red, infrared, ambient) for infrared, red, ambient in samples] if self._swap_leds else samples

    def _halt(self) -> None:
        """Stop taking samples. The sketch keeps its LEDs lit for as long as it has power."""

    def _explain_silence(self) -> NoReturn:
        raise StreamFailedError(*self._nothing_usable(self._still_talking))

    def _nothing_usable(self, heard_bytes: bool) -> tuple[str, str]:
        if not heard_bytes:
            return (
                "silent",
                "The board is sending nothing; reset it, and check its sketch and its wires to the AFE4490.",
            )
        if packets := find_packets(self._heard):
            kinds = " and ".join(f"of type {kind} with {length} bytes" for kind, length in packets)
            return "garbled", f"The board sends OpenView packets {kinds}; {self._advice_on_packets()}."
        line = self._last_line()
        if len(re.findall(rb"[\t -~]", line)) > 0.9 * len(line):
            return "garbled", f"The board sends {quote(line)}; {self._advice_on_line(line)}."
        return "garbled", (
            f"The board sends bytes such as {self._heard[-16:].hex(' ').upper()}, which are neither text nor OpenView "
            "packets; check baud= in the device URL (57600 or 115200), and which sketch is loaded."
        )

    def _last_line(self) -> bytes:
        """The last whole one, or else what there is."""
        *whole, partial = self._heard.split(b"\n")
        return next((line.strip() for line in reversed(whole) if line.strip()), partial.strip())


def quote(line: bytes) -> str:
    """A board's line, safe to print."""
    return ascii(line[:_LONGEST_QUOTE].decode("latin-1"))
