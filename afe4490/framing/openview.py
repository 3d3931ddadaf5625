"""ProtoCentral's OpenView packets."""

import math
import re
import struct

from afe4490.framing.framer import Framer

_HEADER = re.compile(rb"\x0a\xfa(.)\x00(.)", re.DOTALL)
_HEADER_SIZE = 5
_DATA = 2
_FOOTERS = (b"\x00\x0b", b"\x0b")
_COLOURS_AT = {8: 0, 9: 0, 10: 0, 22: 9}
"""Where the two colours begin, by the payload's length: three ages of the breakout's sketch, and the HealthyPi 5."""
_LARGEST = 2**22
_PACKETS_TO_AGREE = 3


def find_packets(data: bytes) -> list[tuple[int, int]]:
    """The type and payload length of each kind of whole packet in these bytes, known or not."""
    headers = ((found[2][0], found[1][0], found.end()) for found in _HEADER.finditer(data))
    return sorted({(kind, length) for kind, length, end in headers if data.startswith(_FOOTERS, end + length)})


class OpenViewFramer(Framer[None]):
    """Splits OpenView's bytes into samples.

    Some sketches put infrared first and some red. Nothing in a packet tells which.

    A packet that has lost a byte can look like one of another form, so a stream keeps the form that it began with.
    """

    def __init__(self, red_first: bool) -> None:
        super().__init__()
        self._red_first = red_first
        self._form = self._other_form = 10, _FOOTERS[0]
        self._accepted = self._agreeing = 0

    @property
    def payload_length(self) -> int:
        return self._form[0]

    def _size(self, buffer: bytes, start: int) -> int:
        if buffer[start] != 0x0A:
            return 0
        if len(buffer) - start < _HEADER_SIZE:
            return _HEADER_SIZE
        header = _HEADER.match(buffer, start)
        if not header or header[2][0] != _DATA or (length := header[1][0]) not in _COLOURS_AT:
            return 0
        return _HEADER_SIZE + length + (1 if buffer.startswith(_FOOTERS[1], header.end() + length) else 2)

    def _accept(self, frame: bytes) -> bool:
        form = length, footer = frame[2], frame[_HEADER_SIZE + frame[2] :]
        first, second = struct.unpack_from("<ii", frame, _HEADER_SIZE + _COLOURS_AT[length])
        if footer not in _FOOTERS or max(abs(first), abs(second)) > _LARGEST:
            return False
        if form != self._form:
            self._agreeing = self._agreeing + 1 if form == self._other_form else 1
            self._other_form = form
            if self._agreeing < _PACKETS_TO_AGREE or self._accepted >= _PACKETS_TO_AGREE:
                return False
            self._form, self._joined = form, False
        self._accepted, self._agreeing = self._accepted + 1, 0
        infrared, red = (second, first) if self._red_first else (first, second)
        self._emit((infrared, red, math.nan), self._damaged(len(frame)))
        return True
