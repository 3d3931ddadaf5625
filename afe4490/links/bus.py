"""What a link needs of the outside world, time included, so that it runs alike on hardware, a simulator or a trace."""

import time
from collections.abc import Sequence
from typing import Protocol


class Bus(Protocol):
    def open(self) -> None:
        """Open, or open again after `close`. Raises CannotStartError."""

    def close(self) -> None: ...
    def now_ns(self) -> int: ...
    def sleep(self, seconds: float) -> None: ...


class Wires(Bus, Protocol):
    """SPI and the ADC_RDY line."""

    def exchange(self, frames: Sequence[int]) -> tuple[Sequence[int], int]:
        """Send 32-bit frames, each under its own select. Returns the replies and when the last one ended."""

    def edges(self, timeout_s: float) -> Sequence[int]:
        """Wait for ADC_RDY, and return the time of every rising edge since the last call."""


class Port(Bus, Protocol):
    """A serial port. Both calls raise StreamFailedError `unplugged` when it has gone."""

    def read(self, timeout_s: float) -> bytes:
        """Wait for a byte, and return all that have arrived."""

    def write(self, data: bytes) -> None: ...


class RealTime:
    def now_ns(self) -> int:
        return time.monotonic_ns()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
