"""What all links share: blocks, noticing silence, recovering, and going dark."""

import math
from abc import abstractmethod
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import ClassVar, NoReturn

import numpy as np

from afe4490.errors import CannotStartError, SensorError, StreamFailedError
from afe4490.framing.framer import SampleFramer
from afe4490.gain import Gain
from afe4490.interface import Block, Source, Traits
from afe4490.links.bus import Bus, Port
from afe4490.registers import Sample

BLOCK_S = 0.1
SILENCE_S = 1.0
RECONNECT_S = 5.0

_RECOVERABLE = ("unplugged", "chip_reset")
_RECOVERIES_A_MINUTE = 3


@dataclass
class ReadBatch:
    """What one wait brought in."""

    samples: list[Sample]
    time_ns: int
    latencies_ns: list[int] = field(default_factory=list)
    heard: bytes = b""
    """On a serial link, every byte that came."""
    stray_edges: int = 0

    @property
    def has_signal(self) -> bool:
        return not all(math.isnan(infrared) for infrared, _, _ in self.samples)


def gather(port: Port, framer: SampleFramer) -> ReadBatch:
    """Listen to a serial port for BLOCK_S."""
    read_batch = ReadBatch([], now_ns := port.now_ns())
    end_ns = now_ns + round(BLOCK_S * 1e9)
    while now_ns < end_ns:
        data = port.read((end_ns - now_ns) / 1e9)
        now_ns = port.now_ns()
        read_batch.heard += data
        if samples := framer.feed(data):
            read_batch.samples += samples
            read_batch.time_ns = now_ns
    return read_batch


class Link(Source):
    """A `Source` over one kind of connection.

    A subclass says how to connect, begin, fetch and halt. `open` must be called once before use.
    """

    has_ambient: ClassVar[bool] = False
    has_red = True
    _traits: Traits

    def __init__(self, bus: Bus, simulated: bool) -> None:
        self._bus = bus
        self._on_simulator = simulated
        self._connected = self._streaming = False
        self._gain: Gain | None = None
        self._opened_ns = self._quiet_ns = 0
        self._interruption: StreamFailedError | None = None
        self._interruptions_ns: deque[int] = deque(maxlen=_RECOVERIES_A_MINUTE)

    @abstractmethod
    def _greet(self) -> None:
        """Prove that the right device is on the open bus, prepare it, and set `_traits`."""

    @abstractmethod
    def _begin(self, gain: Gain | None) -> None: ...

    @abstractmethod
    def _fetch(self) -> ReadBatch:
        """Gather samples for BLOCK_S."""

    @abstractmethod
    def _halt(self) -> None: ...

    @abstractmethod
    def _explain_silence(self) -> NoReturn: ...

    def _settled(self, samples: list[Sample]) -> list[Sample]:
        """The samples as blocks give them: without the unsettled ones at a stream's start, and otherwise put right."""
        return samples

    @property
    def traits(self) -> Traits:
        return self._traits

    def open(self) -> None:
        self._opened_ns = self._bus.now_ns()
        self._connect()

    def start(self, gain: Gain | None = None) -> None:
        self._interruption, self._quiet_ns = None, 0
        self._gain = gain
        if self._connected:
            # It may have been unplugged and put back while nobody was reading, which a second try mends.
            with suppress(StreamFailedError):
                self._resume()
                return
        self._resume()

    def read(self) -> Block:
        if self._interruption:
            return self._recover(self._interruption)
        if not self._streaming:
            raise StreamFailedError("not_started", "The sensor is not running; call start() before read().")
        try:
            began_ns = self._bus.now_ns()
            read_batch = self._fetch()
            if read_batch.has_signal:
                self._quiet_ns = 0
            else:
                # Only time spent listening counts: a host that was frozen must not blame the sensor.
                self._quiet_ns += min(self._bus.now_ns() - began_ns, round(3 * BLOCK_S * 1e9))
                if self._quiet_ns >= SILENCE_S * 1e9:
                    self._explain_silence()
        except SensorError as error:
            return self._interrupt(StreamFailedError(error.code, error.message))
        read_batch.samples = self._settled(read_batch.samples)
        return self._block(read_batch)

    def stop(self) -> None:
        self._interruption = None
        if self._streaming:
            self._streaming = False
            try:
                self._halt()
            except SensorError:
                self._disconnect()

    def close(self) -> None:
        self.stop()
        self._disconnect()

    def _connect(self) -> None:
        self._bus.open()
        self._connected, self._quiet_ns = True, 0
        try:
            self._greet()
        except StreamFailedError as error:
            self._disconnect()
            raise CannotStartError(error.code, error.message) from None
        except BaseException:
            self._disconnect()
            raise

    def _disconnect(self) -> None:
        if self._connected:
            self._connected = False
            self._bus.close()

    def _drop(self) -> None:
        """Go dark if that is still possible, and let go of the bus, so that the next start begins from a reset."""
        self._streaming = False
        if self._connected:
            with suppress(SensorError):
                self._halt()
        self._disconnect()

    def _resume(self) -> None:
        if not self._connected:
            self._connect()
        self._streaming = True
        try:
            self._begin(self._gain)
        except SensorError:
            self._drop()
            raise
        self._quiet_ns = 0

    def _interrupt(self, error: StreamFailedError) -> Block:
        self._drop()
        now_ns = self._bus.now_ns()
        recent = sum(now_ns - then_ns < 60e9 for then_ns in self._interruptions_ns)
        if error.code not in _RECOVERABLE or recent == _RECOVERIES_A_MINUTE:
            raise error
        self._interruptions_ns.append(now_ns)
        self._interruption = error
        return self._block(ReadBatch([], now_ns), error.code)

    def _recover(self, cause: StreamFailedError) -> Block:
        try:
            self._resume()
            self._interruption = None
        except SensorError:
            if self._bus.now_ns() - self._interruptions_ns[-1] > RECONNECT_S * 1e9:
                self._interruption = None
                raise cause from None
            self._bus.sleep(BLOCK_S)
        return self._block(ReadBatch([], self._bus.now_ns()), cause.code)

    def _block(self, read_batch: ReadBatch, interruption: str | None = None) -> Block:
        infrared, red, ambient = np.array(read_batch.samples, dtype=np.float64).reshape(-1, 3).T
        return Block(
            infrared,
            red if self.has_red else None,
            ambient if self.has_ambient else None,
            (read_batch.time_ns - self._opened_ns) / 1e9,
            np.array(read_batch.latencies_ns) / 1e9,
            interruption,
            read_batch.stray_edges,
        )
