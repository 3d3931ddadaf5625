"""What can go wrong, and when."""

import bisect
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.arrays import Flags, Floats
from edge.errors import InputError

SERIAL_BOARDS = ("bridge", "evm", "openview", "text")
BOARDS = ("spi", *SERIAL_BOARDS)


class _Kind(NamedTuple):
    boards: tuple[str, ...] = BOARDS
    size: tuple[float, float, float] | None = None
    """Default, lowest, highest."""
    variants: tuple[str, ...] = ()
    """The first is the default."""


KINDS = {
    "finger_out": _Kind(size=(850, 0, 1e5)),
    "motion": _Kind(size=(8, 0, 100)),
    "mains_flicker": _Kind(size=(100, 0, 1e5), variants=("50hz", "60hz")),
    "bright_light": _Kind(size=(20_000, 0, 1e6)),
    "saturation": _Kind(size=(20, 1, 1000)),
    "open_led": _Kind(variants=("both", "red", "infrared")),
    "open_photodiode": _Kind(),
    "probe_unplugged": _Kind(),
    "stuck_miso": _Kind(variants=("low", "high")),
    "sticky_miso": _Kind(size=(3, 1, 100), variants=("low", "high")),
    "wrong_read_back": _Kind(("spi", "bridge", "evm"), (7, 1, 1e6)),
    "false_edges": _Kind(("spi", "bridge")),
    "stray_edges": _Kind(("spi",), (0.005, 0, 1)),
    "cut_wire": _Kind(("spi", "bridge"), variants=("ready", "miso", "mosi", "sck", "select", "power")),
    "chip_reset": _Kind(),
    "dropped_edges": _Kind(size=(0.005, 0, 1)),
    "slow_reader": _Kind(size=(3.5, 0, 10_000)),
    "clock_drift": _Kind(size=(2, -50, 50)),
    "lost_bytes": _Kind(SERIAL_BOARDS, (0.005, 0, 1), ("some", "packet")),
    "corrupt_bytes": _Kind(BOARDS, (0.005, 0, 1), ("any", "payload", "framing")),
    "unplug": _Kind(),
    "silence": _Kind(),
}

_LATEST_S = 1e9


@dataclass(frozen=True)
class Fault:
    """One scripted fault. Its times are seconds from when the sensor is first opened.

    docs/rigs.md gives each kind's `size` and `variant`.
    """

    kind: str
    at_s: float = 0.0
    for_s: float = math.inf
    size: float | None = None
    variant: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError("bad_fault", f"There is no fault called {self.kind!r}; choose from {', '.join(KINDS)}.")
        kind = KINDS[self.kind]
        if not (0 <= self.at_s <= _LATEST_S and self.for_s > 0):
            raise InputError("bad_fault", f"The fault {self.kind} needs an at_s of 0 or more and a for_s above 0.")
        if self.size is not None and not (kind.size and kind.size[1] <= self.size <= kind.size[2]):
            advice = f"give {kind.size[1]:g} to {kind.size[2]:g}" if kind.size else "leave it out"
            raise InputError("bad_fault", f"The fault {self.kind} cannot have size {self.size:g}; {advice}.")
        if self.variant is not None and self.variant not in kind.variants:
            advice = f"choose from {', '.join(kind.variants)}" if kind.variants else "leave it out"
            raise InputError("bad_fault", f"The fault {self.kind} has no variant {self.variant!r}; {advice}.")
        if self.variant is None and kind.variants:
            object.__setattr__(self, "variant", kind.variants[0])

    @property
    def amount(self) -> float:
        """The fault's `size`, or its kind's default."""
        if self.size is not None:
            return self.size
        sizes = KINDS[self.kind].size
        return sizes[0] if sizes else 0.0

    @property
    def span_ns(self) -> tuple[int, int]:
        return round(self.at_s * 1e9), round(min(self.at_s + self.for_s, 2 * _LATEST_S) * 1e9)

    def covers(self, times_s: Floats) -> Flags:
        return (times_s >= self.at_s) & (times_s < self.at_s + self.for_s)


def check_applies(fault: Fault, board: str) -> None:
    if board not in (boards := KINDS[fault.kind].boards):
        raise InputError(
            "bad_fault", f"The fault {fault.kind} does not apply to {board}; use it on {', '.join(boards)}."
        )


class FaultSchedule:
    """The faults of one board, looked up by time."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self._index(faults)

    def add(self, fault: Fault) -> None:
        self._index([*self.faults, fault])

    def end(self, kind: str, now_ns: int) -> None:
        """Forget the faults of this kind that have begun."""
        self._index(fault for fault in self.faults if fault.kind != kind or fault.span_ns[0] > now_ns)

    def _index(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(sorted(faults, key=lambda fault: fault.at_s))
        self._changes_ns = [-(2**62), *sorted({ns for fault in self.faults for ns in fault.span_ns}), 2**62]
        self._from_ns = self._until_ns = 0
        self._active: Mapping[str, Fault] = {}

    def active(self, now_ns: int) -> Mapping[str, Fault]:
        """The faults in force, by kind. Of two that overlap, the later one counts."""
        if not self._from_ns <= now_ns < self._until_ns:
            after = bisect.bisect_right(self._changes_ns, now_ns)
            self._from_ns, self._until_ns = self._changes_ns[after - 1 : after + 1]
            self._active = {fault.kind: fault for fault in self.faults if fault.span_ns[0] <= now_ns < fault.span_ns[1]}
        return self._active

    def next_change_ns(self, now_ns: int) -> int:
        return self._changes_ns[bisect.bisect_right(self._changes_ns, now_ns)]

    def during(self, times_s: Floats) -> list[tuple[Fault, Flags]]:
        """Each fault that touches these times, and which of them."""
        return [(fault, covered) for fault in self.faults if np.any(covered := fault.covers(times_s))]
