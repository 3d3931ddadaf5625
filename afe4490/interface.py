"""What every link looks like from outside: a `Source` that gives `Block`s."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from afe4490.gain import DEFAULT_EMPTY_NA_PER_MA, Gain
from afe4490.registers import LINEAR, SATURATED

Codes = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Block:
    """About a tenth of a second of samples, in ADC codes. A lost sample keeps its place, as NaN.

    A block is empty while the chip warms up or the link reconnects.
    """

    infrared: Codes
    """The LED sample, minus `ambient` where the link has that."""
    red: Codes | None
    ambient: Codes | None
    time_s: float
    """When the newest sample was ready (SPI) or arrived (serial), on the monotonic clock since the source opened."""
    latencies_s: Codes = field(default_factory=lambda: np.empty(0))
    """From each ADC_RDY edge that was answered to the end of its read. SPI and the bridge only."""
    interruption: str | None = None
    """Set, to the cause, while the link recovers. Samples before and after do not join up."""
    stray_edges: int = 0
    """Edges on the DRDY wire that the chip did not make. Only SPI sees them."""

    @property
    def lost(self) -> int:
        return int(np.isnan(self.infrared).sum())

    @property
    def saturated(self) -> int:
        """How many raw infrared samples, or their ambient ones, are on a rail. A difference can then look mid-range.

        A board that sends no ambient sample may have subtracted one, so there the amplifier's own limit counts.
        """
        if self.ambient is None:
            return int((np.abs(self.infrared) >= LINEAR).sum())
        return int((np.maximum(np.abs(self.infrared + self.ambient), np.abs(self.ambient)) >= SATURATED).sum())


@dataclass(frozen=True)
class Traits:
    """What a link can do, and what its samples mean."""

    link: str
    simulated: bool = False
    firmware: str | None = None
    rate_hz: float | None = None
    """The rate that the chip was programmed for. None where the board decides."""
    led_limit_ma: float | None = None
    """None where the host cannot set the gain or test the probe."""
    polarity: Literal["light", "pulse"] = "light"
    """`pulse` is a signal that the board has inverted and stripped of its level."""
    counts_losses: bool = False
    checks_values: bool = False
    doubt: str | None = None
    """Why the samples may not be the plain infrared signal, and how to settle it."""
    doubt_is_mild: bool = False
    """The doubt is only a warning, and a person may still be measured."""
    chip: str | None = None
    """`afe4490` or `afe4400`, where it is known. Neither has an ID register."""
    swap_leds: bool = False
    """The probe is wired the other way round, and the link has put the colours right."""
    empty_na_per_ma: float = DEFAULT_EMPTY_NA_PER_MA
    """More infrared light than this is an empty clip."""
    red_led_open: bool = False
    """The last `diagnose` found this and nothing else, so blocks have no red."""
    fixed_gain: Gain | None = None
    """The settings that the device URL fixes. They are the default of `start`, and a recording never adjusts them."""
    registers: Mapping[int, int] = field(default_factory=dict, compare=False)
    """By address, each setting as it was last read back, and DIAG."""
    retries: int = field(default=0, compare=False)
    """How many register reads and set-ups had to be made again, from opening up to the last call but `read`."""


class Source(ABC):
    """An open sensor. It is dark until `start`, and again after `stop`, `close` or an error from `read`."""

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @property
    def simulated(self) -> bool:
        return self.traits.simulated

    @abstractmethod
    def start(self, gain: Gain | None = None) -> None:
        """Begin a new stream, reconnecting first if the last one failed. The default gain only detects a finger."""

    @abstractmethod
    def read(self) -> Block:
        """The next block. Silence raises StreamFailedError within 2 s."""

    @abstractmethod
    def stop(self) -> None:
        """LEDs off, as far as the sensor can still be reached. Never raises."""

    @abstractmethod
    def diagnose(self) -> tuple[str, ...]:
        """Stop, test the probe's wiring where the link can, and return the faults in words.

        An open red LED alone is no fault, since no estimate uses red: it shows as `traits.red_led_open`.
        Raises SensorError if the board is gone or silent.
        """

    @abstractmethod
    def close(self) -> None: ...

    def count_bad_read_backs(self, reads: int) -> int | None:
        """Stop, and read back test patterns this many times over a second or two, with no second tries.

        Return how many were wrong, or None if the link cannot reach the registers.
        """
        return None

    def locate(self, time_s: float) -> dict[str, float]:
        """Facts to store with a recording whose first sample has this `Block.time_s`."""
        return {"start_s": round(time_s, 4)}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Relay(Source):
    """Passes every call on to another source. Subclasses add to what they need to."""

    def __init__(self, inner: Source) -> None:
        self._inner = inner

    @property
    def traits(self) -> Traits:
        return self._inner.traits

    def start(self, gain: Gain | None = None) -> None:
        self._inner.start(gain)

    def read(self) -> Block:
        return self._inner.read()

    def stop(self) -> None:
        self._inner.stop()

    def diagnose(self) -> tuple[str, ...]:
        return self._inner.diagnose()

    def count_bad_read_backs(self, reads: int) -> int | None:
        return self._inner.count_bad_read_backs(reads)

    def close(self) -> None:
        self._inner.close()
