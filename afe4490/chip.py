"""The driver: resets, proves, programs and tests the chip through any link that reaches its registers.

The AFE4400 has the same pins and registers, but some of its bits must be 1. Every value written here keeps those set,
so the driver need not know which chip it has. Only the number of averages depends on that.
"""

from collections import Counter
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
ATTEMPTS = 4
"""How often to try a write or a doubtful read. A serial link can lose a command, and MISO can stick for some frames."""
_DIAG_READS = 7
_READS_OF_A_PATTERN = 10
_READ_BACK_S = 1.2


class Registers(Protocol):
    """Plain 32-bit frames to the chip. The driver sees to read mode."""

    def write_register(self, address: int, value: int) -> None: ...
    def read_register(self, address: int) -> int: ...
    def sleep(self, seconds: float) -> None: ...
    def suspects(self, read: int) -> str:
        """What to check, as a sentence, now that the chip has answered `read` instead of what was written."""


class Chip:
    def __init__(self, bus: Registers, model: str | None = None, swap_leds: bool = False) -> None:
        self.model = model
        """`afe4490`, `afe4400`, or None while that is not known."""
        self.read_back: dict[int, int] = {}
        """Each register as it was last read."""
        self.retries = 0
        self._bus = bus
        self._swap_leds = swap_leds
        timers = timing.timers(timing.RATE_HZ)
        self._timers = timing.swap_leds(timers) if swap_leds else timers
        self._dark, self._blind = registers.LED_RANGE_HALF, registers.AFE4400_CONTROL1
        self._write_attempts = self._read_attempts = ATTEMPTS

    def behave_as_in_trace_version_1(self, link: str) -> None:
        """Send what the driver sent when such a trace was recorded, so that it replays. Never use this on a chip."""
        self._dark = self._blind = 0
        self._write_attempts, self._read_attempts = 1 if link == "spi" else ATTEMPTS, 1

    @property
    def _stopped(self) -> int:
        """CONTROL1 with the timers off."""
        return registers.AFE4400_CONTROL1 if self.model == "afe4400" else timing.averages(timing.RATE_HZ) - 1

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
                registers.LEDCNTRL: self._dark,
                registers.CONTROL2: registers.TX_REF_HALF_VOLT | registers.EN_SLOW_DIAG,
            }
        )
        try:
            self._program({CONTROL1: self._stopped})
        except CannotStartError:
            if self.model or not self._reads(CONTROL1, registers.AFE4400_CONTROL1):
                raise
            self.model = "afe4400"  # It has no bits for the number of averages.

    def prove(self) -> None:
        """Prove that the chip answers.

        There is no ID register and SPI has no acknowledge, so write both values of every bit and read them back.
        """
        for pattern in _PATTERNS:
            self._program({PRPCOUNT: pattern}, "no_chip")

    def run(self, gain: Gain) -> None:
        """Light the LEDs, start the timers, and leave the chip in read mode."""
        self._program({**gain.register_values(self._swap_leds), CONTROL1: self._stopped | registers.TIMEREN})
        self._bus.write_register(CONTROL0, registers.SPI_READ)

    def halt(self) -> None:
        """LEDs off. They glow faintly at zero current until the timers stop. Both writes precede any check."""
        dark = {registers.LEDCNTRL: self._dark, CONTROL1: self._stopped}
        for address, value in dark.items():
            self._write(address, value)
        self._program(dark)

    def tick_blind(self, ticking: bool) -> None:
        """Start or stop the timers with no read-back and no LED current, to learn whether the chip can hear us."""
        control = self._blind | ticking * registers.TIMEREN
        for address, value in {registers.LEDCNTRL: self._dark, **self._timers, CONTROL1: control}.items():
            self._write(address, value)

    def is_programmed(self) -> bool:
        return self._reads(PRPCOUNT, self._timers[PRPCOUNT])

    def diagnose(self) -> int:
        """Test the probe's wiring, and return the DIAG register. Call `halt` or `run` next.

        The timers run and CONTROL0 is left alone meanwhile, since the datasheet does not say whether either matters.
        """
        self._program({registers.LEDCNTRL: self._dark, CONTROL1: self._stopped | registers.TIMEREN})
        self._bus.write_register(CONTROL0, registers.DIAG_EN)
        self._bus.sleep(_DIAGNOSTICS_S)
        # The flags are latched, so reads that differ or set other bits were damaged on the way. The majority decides.
        reads = [self.read(registers.DIAG) for _ in range(2)]
        if self._read_attempts == 1 or reads[0] == reads[1] <= registers.DIAG_BITS:
            return reads[0] & reads[1]
        reads += [self.read(registers.DIAG) for _ in range(_DIAG_READS - 2)]
        self.read_back[registers.DIAG], agreeing = Counter(reads).most_common(1)[0]
        self.retries += len(reads) - agreeing
        return self.read_back[registers.DIAG]

    def count_bad_read_backs(self, reads: int) -> int:
        """Read back patterns that use both values of every bit of a timer register. The timers must be stopped."""
        wrong = 0
        for number in range(reads):
            pattern = _PATTERNS[number // _READS_OF_A_PATTERN % 2]
            if not number % _READS_OF_A_PATTERN:
                self._write(PRPCOUNT, pattern)
            wrong += self.read(PRPCOUNT) != pattern
            self._bus.sleep(_READ_BACK_S / reads)
        self._program({PRPCOUNT: self._timers[PRPCOUNT]})
        return wrong

    def read(self, address: int) -> int:
        # The mode is set for every access, because TI's firmware changes it behind the host's back.
        self._bus.write_register(CONTROL0, registers.SPI_READ)
        value = self.read_back[address] = self._bus.read_register(address)
        return value

    def _reads(self, address: int, value: int) -> bool:
        for attempt in range(self._read_attempts):
            if self.read(address) == value:
                self.retries += attempt
                return True
        return False

    def _write(self, address: int, value: int) -> None:
        self._bus.write_register(CONTROL0, 0)
        self._bus.write_register(address, value)

    def _program(self, values: Mapping[int, int], code: str = "bad_read_back") -> None:
        for address, value in values.items():
            for attempt in range(self._write_attempts):
                self._write(address, value)
                if (read := self.read(address)) == value:
                    self.retries += attempt
                    break
            else:
                evidence = f"{registers.describe(address)}: wrote 0x{value:06X}, read 0x{read:06X}."
                raise CannotStartError(code, f"{evidence} {self._bus.suspects(read)}")
