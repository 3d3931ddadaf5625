"""The register map, the meaning of a result code, and the diagnostic flags in words."""

CONTROL0 = 0x00
PRPCOUNT = 0x1D
CONTROL1 = 0x1E
TIAGAIN = 0x20
TIA_AMB_GAIN = 0x21
LEDCNTRL = 0x22
CONTROL2 = 0x23
LED1VAL = 0x2C
ALED1VAL = 0x2D
LED2_DIFFERENCE = 0x2E
LED1_DIFFERENCE = 0x2F
DIAG = 0x30

SPI_READ = 1 << 0
DIAG_EN = 1 << 2
SW_RST = 1 << 3
TIMEREN = 1 << 8
STAGE2EN = 1 << 14
# On an AFE4400 these three bits must be 1, and it then behaves as an AFE4490 does with them set.
LED_RANGE_HALF = 1 << 16
TX_REF_HALF_VOLT = 1 << 17
EN_SLOW_DIAG = 1 << 8
AFE4400_CONTROL1 = 0x02
"""CONTROL1's low byte on an AFE4400. An AFE4490 takes it as three averages."""
DIAG_BITS = 0x1FFF

_NAMES = {
    PRPCOUNT: "PRPCOUNT",
    CONTROL1: "CONTROL1",
    TIAGAIN: "TIAGAIN",
    TIA_AMB_GAIN: "TIA_AMB_GAIN",
    LEDCNTRL: "LEDCNTRL",
    CONTROL2: "CONTROL2",
}

VOLTS_PER_CODE = 1.2 / 2**21
SATURATED = 2_096_700
"""The magnitude from which a raw code counts as clipped. An overdriven channel sticks at 2096921, short of 2**21."""
LINEAR = 1_747_627
"""1 V, up to which the amplifier is specified."""

_CODE_MASK = 0x3FFFFF
_SIGN = 0x200000
_STUCK_WORDS = (0x000000, 0xFFFFFF)
STUCK_CODES = (0, -1)
"""What a result reads as while MISO sticks low or high."""
NEAR_ZERO = 500
"""A channel whose level is within this many codes of zero can truly read as one of STUCK_CODES."""

_LED_ALM, _LED1OPEN, _LED2OPEN = 1 << 11, 1 << 10, 1 << 9
_PROBE_FAULTS = {
    10: "the {led1} LED (LED1) is open",
    9: "the {led2} LED (LED2) is open",
    8: "an LED is shorted",
    7: "TXP (DB9 pin 2) is shorted to ground",
    6: "TXN (DB9 pin 3) is shorted to ground",
    5: "the photodiode (DB9 pins 5 and 9) is open",
    4: "the photodiode (DB9 pins 5 and 9) is shorted",
    3: "INN (DB9 pin 5) is shorted to ground",
    2: "INP (DB9 pin 9) is shorted to ground",
    1: "INN (DB9 pin 5) is shorted to an LED wire",
    0: "INP (DB9 pin 9) is shorted to an LED wire",
}
_PROBE_ALARMS = {12: "the photodiode side has a fault", 11: "the LED side has a fault"}

Sample = tuple[float, float, float]
"""Infrared, red and ambient, in ADC codes. NaN stands for what is not known."""

LOST: Sample = (float("nan"),) * 3

SAMPLE_REGISTERS = (LED1VAL, ALED1VAL, LED1_DIFFERENCE, LED2_DIFFERENCE)
"""What `to_sample` takes, in the order to read it: the register that is overwritten soonest comes first."""


def describe(address: int) -> str:
    return f"{_NAMES.get(address, 'Timer register')} (0x{address:02X})"


def to_code(word: int) -> int:
    """The signed 22-bit value of a result register. Higher bits are undefined and ignored."""
    return ((word & _CODE_MASK) ^ _SIGN) - _SIGN


def vouches(difference: int, led: int, ambient: int) -> bool:
    """The chip's own difference of a pair serves as a checksum: a flipped bit, or a pair from two periods, breaks it.

    It says nothing about a clipped LED sample, whose difference may overflow 22 bits. That one passes, as clipped,
    unless the data line stuck during the other two.
    """
    if not (led - ambient - difference) & _CODE_MASK:
        return True
    return to_code(led) >= SATURATED and ambient not in _STUCK_WORDS and difference not in _STUCK_WORDS


def to_sample(led1: int, ambient1: int, difference1: int, difference2: int) -> Sample:
    """One period's registers as a sample with ambient light subtracted, or LOST when they contradict each other.

    Four equal words, or a pair of all zeros or all ones, are a stuck data line: a working ADC is never that quiet.
    """
    stuck = led1 == ambient1 == difference1 == difference2 or (led1 in _STUCK_WORDS and ambient1 in _STUCK_WORDS)
    if stuck or not vouches(difference1, led1, ambient1):
        return LOST
    ambient = to_code(ambient1)
    infrared = to_code(led1) - ambient
    red = to_code(difference2)
    # An LED only adds light, so a deeply negative difference is one that wrapped.
    return infrared, red + 2 * _SIGN if red < -_SIGN // 2 else red, ambient


def only_red_is_open(diag: int, swap_leds: bool) -> bool:
    return diag & DIAG_BITS & ~_LED_ALM == (_LED1OPEN if swap_leds else _LED2OPEN)


def probe_faults(diag: int, swap_leds: bool = False) -> tuple[str, ...]:
    """What the DIAG register says of the probe's wiring; nothing for a sound probe."""
    led1, led2 = ("red", "infrared") if swap_leds else ("infrared", "red")
    faults = tuple(words.format(led1=led1, led2=led2) for bit, words in _PROBE_FAULTS.items() if diag >> bit & 1)
    return faults or tuple(words for bit, words in _PROBE_ALARMS.items() if diag >> bit & 1)
