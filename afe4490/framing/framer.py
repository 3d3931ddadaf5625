"""Finding frames in a stream whose markers also occur inside data."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, Protocol, TypeVar

from afe4490.registers import LOST, Sample

Reply = TypeVar("Reply")

_TEXT = frozenset(b"\t\r\n") | frozenset(range(0x20, 0x7F))


class SampleFramer(Protocol):
    def feed(self, data: bytes) -> list[Sample]:
        """The samples that these bytes complete, with LOST for each one known to be missing.

        How the stream is cut into calls makes no difference.
        """

    def rejoin(self) -> None:
        """Mark a deliberate break in the stream.

        The next bytes do not follow on from the last, and what lies between is no loss.
        """


class Framer(ABC, Generic[Reply]):
    """A candidate that fails its checks costs one byte, so a real frame that begins inside a false one is found."""

    sizes: ClassVar[dict[int, int]]
    """Frame lengths by first byte."""

    def __init__(self) -> None:
        self.replies: list[Reply] = []
        """Answers to commands, for the link to take away."""
        self._buffer = b""
        self._samples: list[Sample] = []
        self._skipped = 0
        self._joined = self._skipped_binary = False

    @abstractmethod
    def _accept(self, frame: bytes) -> bool:
        """Take a candidate if it is a frame."""

    def _size(self, buffer: bytes, start: int) -> int:
        """The length of a candidate that begins here, or 0. A length past the buffer's end waits for more bytes."""
        return self.sizes.get(buffer[start], 0)

    def feed(self, data: bytes) -> list[Sample]:
        buffer, start = self._buffer + data, 0
        while start < len(buffer):
            size = self._size(buffer, start)
            if start + size > len(buffer):
                break
            if size and self._accept(buffer[start : start + size]):
                start += size
            else:
                self._skipped += 1
                self._skipped_binary |= buffer[start] not in _TEXT
                start += 1
        samples, self._samples, self._buffer = self._samples, [], buffer[start:]
        return samples

    def rejoin(self) -> None:
        self._buffer, self._joined = b"", False

    def _emit(self, sample: Sample, lost_before: int) -> None:
        if self._joined:
            self._samples += [LOST] * lost_before
        self._samples.append(sample)
        self._skipped, self._skipped_binary, self._joined = 0, False, True

    def _damaged(self, packet_size: int) -> int:
        """Estimate how many packets were damaged.

        With no counter, the bytes skipped since the last sample are the only sign of how many packets they were.

        Plain text is a sketch's chatter, since what is left of a packet holds marker bytes that are not text.
        """
        return max(1, round(self._skipped / packet_size)) if self._skipped_binary else 0
