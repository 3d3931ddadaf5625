"""Arduino sketches that only talk: OpenView packets and text lines. The host can set nothing, not even the LEDs."""

from abc import abstractmethod
from typing import NoReturn

from afe4490.errors import BadSettingError, CannotStartError, StreamFailedError
from afe4490.framing.framer import SampleFramer
from afe4490.framing.openview import OpenViewFramer
from afe4490.framing.text import TextFramer
from afe4490.gain import Gain
from afe4490.links.bus import Port
from afe4490.links.link import Haul, Link, gather
from afe4490.source import Traits
from afe4490.url import DeviceUrl

# Opening the port resets an Arduino, whose sketch then spends over 2 s on start-up lines.
_START_UP_S = 7.0
# Packets from before that reset can still be on their way, so the stream has to keep coming.
_STEADY_FETCHES = 3
_MOST_STALE_READS = 64


class SketchLink(Link):
    expected: str

    def __init__(self, port: Port, simulated: bool) -> None:
        super().__init__(port, simulated)
        self._port = port
        self._framer: SampleFramer
        self._heard_bytes = False

    @abstractmethod
    def _new_framer(self) -> SampleFramer: ...

    @abstractmethod
    def _describe(self) -> Traits:
        """Called once samples flow."""

    def start(self, gain: Gain | None = None) -> None:
        if gain:
            raise BadSettingError("fixed_gain", "This board's sketch sets its own gain; change it there.")
        super().start()

    def diagnose(self) -> tuple[str, ...]:
        """A sketch cannot test its probe, so this only makes sure that it still sends."""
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
        heard = False
        while steady < _STEADY_FETCHES:
            if self._port.now_ns() > end_ns:
                raise CannotStartError(*self._nothing_usable(heard))
            haul = self._fetch()
            steady = steady + 1 if haul.has_signal else 0
            heard |= self._heard_bytes
        traits = self._describe()
        if getattr(self, "_traits", traits) != traits:
            # Whoever opened it has judged its samples by the old sketch.
            raise CannotStartError("board_changed", "The board came back with another sketch; restart this program.")
        self._traits = traits

    def _begin(self, gain: Gain | None) -> None:
        for _ in range(_MOST_STALE_READS):
            if not self._port.read(0):
                break
        self._framer.rejoin()

    def _fetch(self) -> Haul:
        haul = gather(self._port, self._framer)
        self._heard_bytes = haul.heard_bytes
        return haul

    def _halt(self) -> None:
        """The sketch keeps its LEDs lit for as long as it has power."""

    def _explain_silence(self) -> NoReturn:
        raise StreamFailedError(*self._nothing_usable(self._heard_bytes))

    def _nothing_usable(self, heard_bytes: bool) -> tuple[str, str]:
        if heard_bytes:
            return "garbled", (
                f"The board is sending, but no steady stream of {self.expected}; "
                "check which sketch is loaded, and baud= in the device URL (57600 or 115200)."
            )
        return "silent", "The board is sending nothing; reset it, and check its sketch and its wires to the AFE4490."


class OpenViewLink(SketchLink):
    expected = "OpenView packets"

    def __init__(self, port: Port, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(port, simulated)
        self._layout = url.choice("layout", ("1", "2"))

    def _new_framer(self) -> SampleFramer:
        return OpenViewFramer(red_first=self._layout == "2")

    def _describe(self) -> Traits:
        if self._layout:
            return Traits("openview", self._on_simulator, f"layout {self._layout}")
        doubt = (
            "No OpenView layout was given, so library 1.x is assumed, and with library 2.0 red and infrared would be "
            "swapped; add ?layout=1 or ?layout=2 to the device URL."
        )
        return Traits("openview", self._on_simulator, doubt=doubt)


class TextLink(SketchLink):
    expected = "lines of one or two numbers"

    def __init__(self, port: Port, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(port, simulated)
        self._first = url.choice("first", ("ir", "red"))
        self._lines = TextFramer()

    def _new_framer(self) -> SampleFramer:
        self._lines = TextFramer(red_first=self._first == "red")
        return self._lines

    def _describe(self) -> Traits:
        shape = self._lines.shape
        self.has_red = shape != "single"
        if shape == "labelled":
            doubt = (
                "This sketch filters the signal and removes its level, which changes the pulse's shape; "
                "load one that prints plain infrared and red values."
            )
            return Traits("text", self._on_simulator, shape, polarity="pulse", doubt=doubt)
        if shape == "single" and self._first != "ir":
            doubt = (
                "The stock sketch with one number a line sends red, not infrared; "
                "if yours sends infrared, add ?first=ir to the device URL."
            )
            return Traits("text", self._on_simulator, shape, doubt=doubt)
        return Traits("text", self._on_simulator, shape)
