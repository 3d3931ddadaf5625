"""The protocol of our own bridge firmware, afe4490/firmware/bridge.py."""

from binascii import crc_hqx

from afe4490.framing.framer import Framer
from afe4490.registers import LOST, to_sample
from afe4490.timing import WINDOW_NS

VERSION = 1
IDENTIFY, WRITE, READ, GO, HOLD, DARK, KEEP_ALIVE = (bytes([letter]) for letter in b"IWRGHDK")

_SIZE = 20
_SAMPLE, _ANSWER = b"SA"


def command(letter: bytes, tag: int, address: int = 0, value: int = 0) -> bytes:
    """Plain text, so that no byte of it is MicroPython's Ctrl-C. The leading line feed ends any fragment before it."""
    body = b"%b%02X%02X%06X" % (letter, tag, address, value)
    return b"\n%b%04X\n" % (body, crc_hqx(body, 0xFFFF))


class BridgeFramer(Framer[tuple[int, int]]):
    """Splits the bridge's bytes into samples and replies. A reply is its command's tag and a value."""

    sizes = {0xA5: _SIZE}  # noqa: RUF012

    def __init__(self) -> None:
        super().__init__()
        self.latencies_ns: list[int] = []
        """Of the board's reads, for the link to take away."""
        self._sequence = 0

    def _accept(self, frame: bytes) -> bool:
        if frame[1] not in (_SAMPLE, _ANSWER) or crc_hqx(frame, 0xFFFF):
            return False
        number = int.from_bytes(frame[2:4])
        words = [int.from_bytes(frame[start : start + 3]) for start in range(4, 16, 3)]
        if frame[1] == _ANSWER:
            self.replies.append((number, words[0]))
            return True
        latency_ns = 1000 * int.from_bytes(frame[16:18])
        self.latencies_ns.append(latency_ns)
        self._emit(to_sample(*words) if latency_ns < WINDOW_NS else LOST, (number - self._sequence - 1) & 0xFFFF)
        self._sequence = number
        return True
