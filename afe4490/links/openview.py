"""An Arduino whose sketch sends ProtoCentral's OpenView packets."""

from afe4490.framing.framer import SampleFramer
from afe4490.framing.openview import OpenViewFramer
from afe4490.framing.text import split
from afe4490.interface import Traits
from afe4490.links.bus import Port
from afe4490.links.sketch import SketchLink
from afe4490.url import DeviceUrl

_LIBRARY_PAYLOAD = 10


class OpenViewLink(SketchLink):
    _packets: OpenViewFramer

    def __init__(self, port: Port, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(port, url, simulated)
        self._layout = url.choice("layout", ("1", "2"))

    def _new_framer(self) -> SampleFramer:
        self._packets = OpenViewFramer(red_first=self._layout == "2")
        return self._packets

    def _describe(self) -> Traits:
        length = self._packets.payload_length
        if self._layout:
            size = "" if length == _LIBRARY_PAYLOAD else f", {length} bytes"
            return Traits("openview", self._on_simulator, f"layout {self._layout}{size}")
        doubt = (
            "No OpenView layout was given, so library 1.x is assumed, and with library 2.0 red and infrared would be "
            "swapped; add ?layout=1 or ?layout=2 to the device URL."
            if length == _LIBRARY_PAYLOAD
            else f"These OpenView packets of {length} bytes are assumed to hold infrared before red; "
            "add ?layout=1 to the device URL if that is so, or ?layout=2 if red comes first."
        )
        return Traits("openview", self._on_simulator, doubt=doubt)

    def _advice_on_packets(self) -> str:
        return "load a sketch that steadily sends both colours as 22-bit codes, in type 2 with 8, 9, 10 or 22 bytes"

    def _advice_on_line(self, line: bytes) -> str:
        if split(line)[1]:
            return "that is text, so use text:// in the device URL, or load an OpenView sketch"
        return "no packets follow, so do as it says, or load an OpenView sketch"
