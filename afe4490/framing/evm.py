"""TI's AFE44x0SPO2EVM. No command here holds a zero byte, which the firmware would take for the end of a C string."""

from afe4490.framing.framer import Framer
from afe4490.registers import LOST, to_code, to_sample, vouches

PACKET, REGISTER, IDENTITY, VERSION = 0x01, 0x03, 0x04, 0x07

START = b"\x01\x2a00000000\r"
"""Endless on firmware 1.4. Firmware 1.3 reads the first four digits as raw bytes, which makes 37 days."""
STOP = b"\x06\r"
ASK_IDENTITY = b"\x04\r"
ASK_VERSION = b"\x07\r"

_PACKET_SIZE = 22


def write_command(address: int, value: int) -> bytes:
    return b"\x02%02X%06X\r" % (address, value)


def read_command(address: int) -> bytes:
    return b"\x03%02X\r" % address


class EvmFramer(Framer[tuple[int, bytes]]):
    """Splits the evaluation module's bytes into samples and replies.

    A reply is its kind and its payload. A packet has no checksum, but its two differences serve as one.
    """

    sizes = {PACKET: _PACKET_SIZE, REGISTER: 7, IDENTITY: 8, VERSION: 6}  # noqa: RUF012

    def _accept(self, frame: bytes) -> bool:
        if frame[1] != 0x02 or frame[-2:] != b"\x03\r":
            return False
        if frame[0] != PACKET:
            self.replies.append((frame[0], frame[2:-2]))
            return True
        led2, ambient2, led1, ambient1, difference2, difference1 = (
            int.from_bytes(frame[start : start + 3], "little") for start in range(2, 20, 3)
        )
        if not (vouches(difference1, led1, ambient1) and vouches(difference2, led2, ambient2)):
            return False
        sample = to_sample(led1, ambient1, difference1, difference2)
        if sample is not LOST:
            sample = sample[0], to_code(led2) - to_code(ambient2), sample[2]
        self._emit(sample, self._damaged(_PACKET_SIZE))
        return True
