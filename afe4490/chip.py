"""The driver: resets, proves, programs and tests the chip through any link that reaches its registers."""

from collections.abc import Mapping
from typing import Protocol

from afe4490 import registers, timing
from afe4490.errors import CannotStartError
from afe4490.gain import Gain
from afe4490.registers import CONTROL0, CONTROL1, PRPCOUNT

WARM_UP_S = 2.0
"""The references need 1 s after a reset, and about 1 s more because the LED reference is changed."""

_POWER_UP_S = 0.11
_RESET_S = 0.05
_DIAGNOSTICS_S = 0.03
_PATTERNS = (0x00A55A, 0x005AA5)


class Registers(Protocol):
    """Plain 32-bit frames to the chip. The driver sees to read mode."""

    attempts: int
    """How often to try a write: a serial link can lose a command, while an SPI error is a fault to report."""

    def write_register(self, address: int, value: int) -> None: ...
    def read_register(self, address: int) -> int: ...
    def sleep(self, seconds: float) -> None: ...
    def suspects(self, read: int) -> str:
        """What to check, as a sentence, now that the chip has answered `read` instead of what was written."""


class Chip:
    def __init__(self, bus: Registers, rate_hz: float = timing.RATE_HZ) -> None:
        self._bus = bus
        self._timers = timing.timers(rate_hz)
        self._stopped = timing.averages(rate_hz) - 1

    def set_up(self) -> None:
        """Reset the chip, prove that it is there, and program it. It is left stopped and dark."""
        self._bus.sleep(_POWER_UP_S)
        self._bus.write_register(CONTROL0, registers.SW_RST)
        self._bus.sleep(_RESET_S)
        self.prove()
        self._program(
            {
                **self._timers,
                registers.TIAGAIN: 0,
                registers.LEDCNTRL: 0,
                registers.CONTROL2: registers.TX_REF_HALF_VOLT | registers.EN_SLOW_DIAG,
                CONTROL1: self._stopped,
            }
        )

    def prove(self) -> None:
        """There is no ID register and SPI has no acknowledge, so write both values of every bit and read them back."""
        for pattern in _PATTERNS:
            self._program({PRPCOUNT: pattern}, "no_chip")

    def run(self, gain: Gain) -> None:
        """Light the LEDs, start the timers, and leave the chip in read mode."""
        self._program({**gain.register_values(), CONTROL1: self._stopped | registers.TIMEREN})
        self._bus.write_register(CONTROL0, registers.SPI_READ)

    def halt(self) -> None:
        """LEDs off. They glow faintly at zero current until the timers stop. Both writes precede any check."""
        dark = {registers.LEDCNTRL: 0, CONTROL1: self._stopped}
        for address, value in dark.items():
            self._write(address, value)
        self._program(dark)

    def tick_blind(self, ticking: bool) -> None:
        """Start or stop the timers with no read-back and no LED current, to learn whether the chip can hear us."""
        for address, value in {registers.LEDCNTRL: 0, **self._timers, CONTROL1: ticking * registers.TIMEREN}.items():
            self._write(address, value)

    def is_programmed(self) -> bool:
        return self.read(PRPCOUNT) == self._timers[PRPCOUNT]

    def diagnose(self) -> tuple[str, ...]:
        """Test the probe's wiring. Call `halt` or `run` next.

        The timers run and CONTROL0 is left alone meanwhile, since the datasheet does not say whether either matters.
        """
        self._program({registers.LEDCNTRL: 0, CONTROL1: self._stopped | registers.TIMEREN})
        self._bus.write_register(CONTROL0, registers.DIAG_EN)
        self._bus.sleep(_DIAGNOSTICS_S)
        # The flags are latched, so one that differs between two reads was flipped on the way here.
        return registers.probe_faults(self.read(registers.DIAG) & self.read(registers.DIAG))

    def read(self, address: int) -> int:
        # The mode is set for every access, because TI's firmware changes it behind the host's back.
        self._bus.write_register(CONTROL0, registers.SPI_READ)
        return self._bus.read_register(address)

    def _write(self, address: int, value: int) -> None:
        self._bus.write_register(CONTROL0, 0)
        self._bus.write_register(address, value)

    def _program(self, values: Mapping[int, int], code: str = "bad_read_back") -> None:
        for address, value in values.items():
            for _ in range(self._bus.attempts):
                self._write(address, value)
                if (read := self.read(address)) == value:
                    break
            else:
                evidence = f"{registers.describe(address)}: wrote 0x{value:06X}, read 0x{read:06X}."
                raise CannotStartError(code, f"{evidence} {self._bus.suspects(read)}")
