"""The real driver on the simulated chip, with handles to disturb it while it runs."""

import json
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from afe4490.gain import Gain
from afe4490.links.opening import link_on
from afe4490.source import Block, Relay
from afe4490.url import DeviceUrl
from edge.errors import InputError
from hw_sim.bench import Bench
from hw_sim.boards.port import SimulatedPort, build_board
from hw_sim.clock import RealClock, VirtualClock
from hw_sim.faults import Fault, check_applies
from hw_sim.finger import Finger
from hw_sim.quirks import Quirks
from hw_sim.setup import Setup, default_finger
from hw_sim.wires import SimulatedWires

_LONGEST_LAG_S = 0.25


class SimulatedSensor(Relay):
    """A source. Its handles may be used from any thread, and take effect with the next call that a reader makes."""

    def __init__(
        self,
        setup: Setup,
        link_url: str,
        speed: float | None = None,
        realtime: bool = False,
        ledger: Path | None = None,
    ) -> None:
        if speed is not None and not 0 < speed < math.inf:
            raise InputError("bad_speed", f"A simulation cannot run at speed {speed:g}; give a number above 0.")
        self.bench = Bench(setup)
        self._clock = RealClock() if realtime else VirtualClock()
        self._speed = speed
        self._changes: deque[Callable[[int], None]] = deque()
        self._wall_zero_s = -math.inf
        self._ledger = ledger
        self.bus = (
            SimulatedWires(self.bench, self._clock)
            if setup.board == "spi"
            else SimulatedPort(build_board(self.bench), self._clock)
        )
        super().__init__(link_on(self.bus, DeviceUrl.parse(link_url), simulated=True))

    @property
    def now_s(self) -> float:
        """Simulated time since the sensor was opened."""
        return self._clock.now_ns() / 1e9

    @property
    def leds_ma(self) -> tuple[float, float]:
        """The pulse currents of the infrared and the red LED."""
        return self.bench.chip.leds_ma

    @property
    def missed_s(self) -> list[float]:
        """The simulator's own list of the samples that the host did not get intact, by their time. SPI only."""
        return list(self.bus.missed_s) if isinstance(self.bus, SimulatedWires) else []

    def inject(self, fault: Fault) -> None:
        """Add a fault, whose `at_s` counts from now."""
        check_applies(fault, self.bench.setup.board)
        self._changes.append(partial(self.bench.inject, fault))

    def mend(self, kind: str) -> None:
        """End the faults of this kind that are under way."""
        self._changes.append(partial(self.bench.mend, kind))

    def pull_finger(self) -> None:
        self.inject(Fault("finger_out"))

    def insert_finger(self, finger: Finger | None = None) -> None:
        """Put the same finger back, or another in its place. A new finger's wave starts from its beginning."""
        if finger:
            self._changes.append(partial(self.bench.swap, finger))
        self.mend("finger_out")

    def unplug(self) -> None:
        self.inject(Fault("unplug"))

    def plug_in(self) -> None:
        self.mend("unplug")

    def start(self, gain: Gain | None = None) -> None:
        self._apply_changes()
        super().start(gain)

    def diagnose(self) -> tuple[str, ...]:
        self._apply_changes()
        return super().diagnose()

    def count_bad_read_backs(self, reads: int) -> int | None:
        self._apply_changes()
        return super().count_bad_read_backs(reads)

    def read(self) -> Block:
        self._apply_changes()
        block = super().read()
        if self._speed:
            # Only the pace is real. Simulated time stands still for a slow reader, so no sample is lost to load.
            due_s = self.now_s / self._speed
            self._wall_zero_s = max(self._wall_zero_s, time.monotonic() - due_s - _LONGEST_LAG_S)
            time.sleep(max(self._wall_zero_s + due_s - time.monotonic(), 0))
        return block

    def close(self) -> None:
        super().close()
        if self._ledger:
            self._ledger.write_text(json.dumps({"version": 1, "missed_s": self.missed_s, "leds_ma": self.leds_ma}))

    def locate(self, time_s: float) -> dict[str, float]:
        """The place in the finger's wave, which repeats every `loop_s`."""
        probe = self.bench.probe
        loop_s = probe.finger.loop_s
        return {"start_s": round((time_s - probe.since_s) % loop_s, 4), "loop_s": round(loop_s, 4)}

    def _apply_changes(self) -> None:
        while self._changes:
            self._changes.popleft()(self._clock.now_ns())


def open_simulated(
    finger: Finger | None = None,
    *,
    faults: Sequence[Fault] = (),
    seed: int = 0,
    speed: float | None = None,
    board: str = "spi",
    variant: str | None = None,
    quirks: Quirks | None = None,
    options: str = "",
) -> SimulatedSensor:
    """Open a simulated sensor that runs in virtual time. The finger's wave and the faults' times start now.

    Args:
        finger: What is in the clip. The default is a steady synthetic pulse.
        faults: What goes wrong, and when. docs/rigs.md lists the kinds, boards, variants and quirks.
        seed: The same seed gives the same noise.
        speed: Hold it to this many times real time. None runs as fast as it can.
        board: The kind of link, such as `spi` or `bridge`.
        variant: The board's firmware or sketch.
        quirks: How this chip differs from an ideal one.
        options: The link's options, as in its URL: `max_led_ma=10`.
    """
    setup = Setup(board, variant, finger or default_finger(), faults, quirks or Quirks(), seed)
    return SimulatedSensor(setup, setup.url("simulated", options), speed)
