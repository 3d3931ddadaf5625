"""Ways in which boards differ, and behaviour that no document confirms."""

from dataclasses import dataclass
from typing import Literal

from edge.errors import InputError


@dataclass(frozen=True)
class Quirks:
    top_bits: Literal["sign", "zero", "random"] = "sign"
    """Bits 23 and 22 of a result."""
    torn_reads: bool = False
    """A result that is overwritten during its frame comes back half old and half new."""
    reserved_bits_read_back: bool = False
    """Must-be-0 bits keep what was written to them."""
    excess_averages_corrupt: bool = False
    """More averages than fit a quarter period spoil the result, instead of being cut short."""
    difference_wraps: bool = True
    """The difference registers wrap at 22 bits, instead of stopping there."""
    unplugged_diag: int = 0x001E20
    """What DIAG holds when no probe is plugged in."""
    control0_aborts_diagnostics: bool = False
    diagnostics_need_timer: bool = False
    reset_pin_tied_high: bool = False
    """The breakout's R8 is fitted, so the RESET pin does nothing."""
    missed_edge_share: float = 0.0
    """The share of 250 ns ADC_RDY pulses that the host's edge detector does not catch."""
    evm_zero_count_is_endless: bool = True
    """On TI's firmware 1.3."""
    chip: Literal["afe4490", "afe4400"] = "afe4490"
    reversed_probe: bool = False
    """The probe's red LED is on LED1 and its infrared one on LED2."""

    def __post_init__(self) -> None:
        if not (0 <= self.missed_edge_share <= 1 and 0 <= self.unplugged_diag < 2**24):
            raise InputError("bad_quirk", "Give a missed_edge_share from 0 to 1, and an unplugged_diag of 24 bits.")
