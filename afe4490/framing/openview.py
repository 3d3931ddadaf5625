"""ProtoCentral's OpenView packets."""

import math
import struct

from afe4490.framing.framer import Framer

_HEADER = b"\x0a\xfa\x0a\x00\x02"
_FOOTER = b"\x00\x0b"
_SIZE = 17
_LARGEST = 2**22


class OpenViewFramer(Framer[None]):
    """Library 1.x puts infrared first and library 2.0 red. Nothing in a packet tells which."""

    sizes = {_HEADER[0]: _SIZE}  # noqa: RUF012

    def __init__(self, red_first: bool) -> None:
        super().__init__()
        self._red_first = red_first

    def _accept(self, frame: bytes) -> bool:
        if not (frame.startswith(_HEADER) and frame.endswith(_FOOTER)):
            return False
        first, second = struct.unpack_from("<ii", frame, len(_HEADER))
        if max(abs(first), abs(second)) > _LARGEST:
            return False
        infrared, red = (second, first) if self._red_first else (first, second)
        self._emit((infrared, red, math.nan), self._damaged(_SIZE))
        return True
