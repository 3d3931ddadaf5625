"""An AFE4490 or AFE4400 as its pins show it: 32-bit frames in and out, and ADC_RDY edges.

It has no clock of its own. Every call says what time it is, in nanoseconds, so the same chip runs in virtual and in
real time. It shares no table with the driver.
"""

import random
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from edge.arrays import Floats
from hw_sim.analog import FrontEnd, led_currents_ma
from hw_sim.faults import Fault, FaultSchedule
from hw_sim.miso import Miso
from hw_sim.probe import Probe
from hw_sim.quirks import Quirks

NEVER = 2**62

_WRITABLE = {
    **dict.fromkeys(range(0x01, 0x1E), 0x00FFFF),
    **dict.fromkeys((0x1F, 0x24, 0x25, 0x26), 0),
    0x1E: 0x000FFF,
    0x20: 0x00C7FF,
    0x21: 0x0FC7FF,
    0x22: 0x03FFFF,
    0x23: 0x078F07,
    0x29: 0x000080,
}
_AFE4400_WRITABLE = _WRITABLE | {0x1E: 0x000F02, 0x20: 0, 0x21: 0x0F47FF, 0x23: 0x020F07}
_AFE4400_MUST_BE_1 = {0x1E: 0x000002, 0x22: 0x010000, 0x23: 0x020100}
_FIRST_RESULT, _DIAG = 0x2A, 0x30
_OVERWRITING_RESETS = (0x17, 0x19, 0x1B)
_LED1_OPEN, _LED2_OPEN, _PHOTODIODE_OPEN = 0x000C00, 0x000A00, 0x001020
_FRAME_NS = 16_000
_PERIODS_AHEAD = 256

Results = Sequence[int]


class SimulatedChip:
    _registers: list[int]
    _counter_held: bool
    _next_edge_ns: int
    _periods_since_change: int
    _announced: Results
    """The six results at the last ADC_RDY."""
    _upcoming: Results
    """Those that overwrite them, one by one, during this period."""
    _results: Iterator[Results]

    def __init__(self, probe: Probe, schedule: FaultSchedule, quirks: Quirks, seed: int) -> None:
        self._schedule = schedule
        self._quirks = quirks
        self._writable = _AFE4400_WRITABLE if quirks.chip == "afe4400" else _WRITABLE
        self._must_be_1 = _AFE4400_MUST_BE_1 if quirks.chip == "afe4400" else {}
        self.cleared_ones: set[tuple[int, int]] = set()
        """The address and value of each write that cleared a must-be-1 bit. What a real chip then does is unknown."""
        self.set_zeros: set[tuple[int, int]] = set()
        """Likewise for each write that set a must-be-0 bit."""
        self.miso = Miso(seed)
        self._front_end = FrontEnd(probe, quirks, seed)
        self._random = random.Random(seed)
        self._factory = [self._random.getrandbits(24) for _ in range(2)]
        self._now_ns = 0
        self._faults: Mapping[str, Fault] = {}
        self._next_change_ns = 0
        self.edges_ns: list[int] = []
        """ADC_RDY edges up to the last call, for whoever watches that pin to take away."""
        self.power_up(0)

    def power_up(self, now_ns: int) -> None:
        """Give the chip power. Registers hold anything, and nothing runs, until the first reset."""
        self._now_ns = now_ns
        self._clear()
        self._was_reset = False
        for address, mask in self._writable.items():
            self._registers[address] = self._random.getrandbits(24) & mask & ~0x400

    def pulse_reset_pin(self, now_ns: int) -> None:
        self.advance(now_ns)
        if not self._quirks.reset_pin_tied_high:
            self._clear()

    def notice_change(self) -> None:
        """Drop the periods that were computed ahead, since the finger or the faults have changed."""
        self._next_change_ns = self._now_ns
        self._change_faults()
        self._reconfigure()

    @property
    def leds_ma(self) -> tuple[float, float]:
        """The pulse currents of the infrared and the red LED."""
        led1, led2 = led_currents_ma(self._settings, self._quirks) if self._next_edge_ns < NEVER else (0.0, 0.0)
        return (led2, led1) if self._quirks.reversed_probe else (led1, led2)

    @property
    def next_event_ns(self) -> int:
        """The time before which nothing happens on the pins."""
        return min(self._next_edge_ns, self._next_change_ns)

    def holds_infrared_of(self, edge_ns: int) -> bool:
        """Whether the LED1 pair that this edge announced is still in its registers."""
        return edge_ns == self._edge_ns and self._now_ns - edge_ns < self._lifetimes_ns[2]

    def advance(self, now_ns: int) -> None:
        while self._next_edge_ns <= now_ns or self._next_change_ns <= now_ns:
            if self._next_change_ns <= self._next_edge_ns:
                self._change_faults()
                continue
            self._edge_ns = self._next_edge_ns
            self._next_edge_ns += self._period_ns
            self._announced, self._upcoming = self._upcoming, next(self._results)
            self._periods_since_change += 1
            self.edges_ns.append(self._edge_ns)
        if now_ns > self._now_ns:
            self._now_ns = now_ns

    def transfer(self, data: bytes, now_ns: int) -> bytes:
        """Everything sent under one select. Bits short of a whole frame are dropped."""
        frames = [int.from_bytes(data[start : start + 4]) for start in range(0, len(data) - 3, 4)]
        return b"".join(reply.to_bytes(4) for reply in self.exchange(frames, now_ns)).ljust(len(data), b"\0")

    def exchange(self, frames: Sequence[int], now_ns: int) -> list[int]:
        """Answer SPI frames. The first byte of each reply means nothing."""
        self.advance(now_ns)
        cut = self._faults.get("cut_wire") if self._faults else None
        if self._faults and (_unpowered(self._faults) or (cut and cut.variant in ("mosi", "sck", "select"))):
            return [0] * len(frames)
        age_ns = self._now_ns - self._edge_ns
        replies = []
        for frame in frames:
            address = frame >> 24
            if not (self._reading and address):
                self._write(address, frame & 0xFFFFFF)
                value = 0
            elif _FIRST_RESULT <= address < _DIAG:
                index = address - _FIRST_RESULT
                overdue_ns = age_ns - self._lifetimes_ns[index]
                value = self._announced[index] if overdue_ns < 0 else self._overwritten(index, overdue_ns)
            else:
                value = self._read(address)
            reply = 0xA5000000 | value
            if self._faults:
                reads_setting = self._reading and address > 0 and not _FIRST_RESULT <= address < _DIAG
                reply = self.miso.carry(reply, reads_setting, self._faults, now_ns)
            replies.append(reply)
        stuck = self._faults.get("stuck_miso") if self._faults else None
        if stuck or (cut and cut.variant == "miso") or self._registers[0x23] & 0x400:
            return [0xFFFFFFFF if stuck and stuck.variant == "high" else 0] * len(frames)
        return replies

    def _overwritten(self, index: int, overdue_ns: int) -> int:
        if self._quirks.torn_reads and overdue_ns < _FRAME_NS:
            return self._announced[index] & 0xFFF000 | self._upcoming[index] & 0x000FFF
        return self._upcoming[index]

    def _read(self, address: int) -> int:
        if address == _DIAG:
            self._finish_diagnostics()
        return self._registers[address] if address <= _DIAG else 0

    def _write(self, address: int, value: int) -> None:
        if address == 0:
            self._control(value)
        elif address in self._writable:
            before, kept = self._registers[address], value & self._writable[address]
            if kept != value:
                self.set_zeros.add((address, value))
            if ~value & self._must_be_1.get(address, 0):
                self.cleared_ones.add((address, value))
            self._registers[address] = value if self._quirks.reserved_bits_read_back else kept
            if address == 0x23 and ((before ^ value) & 0x060000 or before & ~value & 0b101):
                self._front_end.reference_since_s = self._now_ns / 1e9
            if self._registers[address] != before:
                self._reconfigure()

    def _control(self, value: int) -> None:
        self._finish_diagnostics()
        if self._quirks.control0_aborts_diagnostics:
            self._diagnostics_end_ns = NEVER
        if value & 8:
            self._clear()
            return
        self._reading = bool(value & 1)
        if self._counter_held != bool(value & 2):
            self._counter_held = not self._counter_held
            self._reconfigure()
        timer_ok = self._registers[0x1E] & 0x100 or not self._quirks.diagnostics_need_timer
        if value & 4 and timer_ok and not self._registers[0x23] & 7:
            self._diagnostics_end_ns = self._now_ns + (16_000_000 if self._registers[0x23] & 0x100 else 8_000_000)
            self._invalid_until_ns = self._diagnostics_end_ns + (
                16_000_000 if self._registers[0x21] & 0x8000 else 28_000_000
            )
            self._reconfigure()

    def _finish_diagnostics(self) -> None:
        if self._now_ns >= self._diagnostics_end_ns:
            faults = self._schedule.active(self._diagnostics_end_ns)
            flags = _PHOTODIODE_OPEN if "open_photodiode" in faults else 0
            if led := faults.get("open_led"):
                on_led1 = "red" if self._quirks.reversed_probe else "infrared"
                flags |= {"both": _LED1_OPEN | _LED2_OPEN, on_led1: _LED1_OPEN}.get(led.variant or "", _LED2_OPEN)
            self._registers[_DIAG] = self._quirks.unplugged_diag if "probe_unplugged" in faults else flags
            self._diagnostics_end_ns = NEVER

    def _clear(self) -> None:
        self._registers = [0] * (_DIAG + 1)
        self._registers[0x27:0x29] = self._factory
        self._was_reset = True
        self._reading = self._counter_held = False
        self._diagnostics_end_ns = NEVER
        self._invalid_until_ns = 0
        self._edge_ns = self._now_ns
        self._next_edge_ns = NEVER
        self._announced = self._upcoming = (0,) * 6
        self._volts: Floats = np.zeros((4, 1))
        self._periods_since_change = 0
        self._front_end.reference_since_s = self._now_ns / 1e9
        self._reconfigure()

    def _change_faults(self) -> None:
        before, self._now_ns = self._faults, max(self._now_ns, self._next_change_ns)
        self._faults = self._schedule.active(self._next_change_ns)
        self._next_change_ns = self._schedule.next_change_ns(self._next_change_ns)
        if self._faults.get("chip_reset") not in (None, before.get("chip_reset")):
            self._clear()
        elif _unpowered(self._faults) != _unpowered(before):
            self.power_up(self._now_ns)
        elif self._faults.get("clock_drift") != before.get("clock_drift"):
            self._reconfigure()

    def _reconfigure(self) -> None:
        """Take up the registers' new values. The period already converted keeps the old ones."""
        masks = self._writable
        settings = self._settings = [value & masks.get(address, 0) for address, value in enumerate(self._registers)]
        drift = self._faults.get("clock_drift")
        count_ns = 250 / (1 + drift.amount / 100) if drift else 250
        self._period_ns = round((settings[0x1D] + 1) * count_ns)
        clocked = settings[0x1E] & 0x100 and not settings[0x23] & 0x201 and settings[0x1D] >= 799
        if not (clocked and self._was_reset) or self._counter_held:
            self._next_edge_ns = NEVER
            self._lifetimes_ns = [NEVER] * 6
            return
        if self._next_edge_ns == NEVER:
            self._edge_ns, self._next_edge_ns = self._now_ns, self._now_ns + self._period_ns
        self._lifetimes_ns = [round(settings[reset] * count_ns) for reset in _OVERWRITING_RESETS] + [NEVER] * 3
        held_v = self._volts[:, (self._periods_since_change - 1) % self._volts.shape[1]]
        self._periods_since_change = 0
        self._results = self._convert_from(self._next_edge_ns + self._period_ns, held_v)

    def _convert_from(self, edge_ns: int, held_v: Floats | None) -> Iterator[Results]:
        while True:
            edges_ns = edge_ns + self._period_ns * np.arange(_PERIODS_AHEAD)
            self._volts = self._front_end.convert(self._settings, edges_ns / 1e9, held_v)
            if invalid := int((edges_ns < self._invalid_until_ns).sum()):
                self._volts[:, :invalid] = self._front_end.garbage(invalid)
            yield from self._front_end.words(self._volts).tolist()
            edge_ns, held_v = int(edges_ns[-1]) + self._period_ns, None


def _unpowered(faults: Mapping[str, Fault]) -> bool:
    return "unplug" in faults or ("cut_wire" in faults and faults["cut_wire"].variant == "power")
