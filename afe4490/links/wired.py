"""Links whose chip the user has wired, and so must be told which wire is wrong."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from afe4490 import registers
from afe4490.errors import StreamFailedError
from afe4490.links.programmed import ProgrammedLink
from afe4490.timing import RATE_HZ, WINDOW_NS


class Pins(NamedTuple):
    """How one kind of host names its wires and its fixes."""

    miso: str
    inputs: str
    ready: str
    too_slow: str
    mangled: str


class WiredLink(ProgrammedLink):
    pins: ClassVar[Pins]
    _latest_latencies_ns: Sequence[int] = ()

    def suspects(self, read: int) -> str:
        """A chip that starts ADC_RDY when told to has power and hears us, which leaves only MISO."""
        if read not in (0, 0xFFFFFF):
            return f"Bits are getting mangled: {self.pins.mangled}."
        self._chip.tick_blind(True)
        self._open_stream()
        hears = bool(self._fetch().samples)
        self._close_stream()
        self._chip.tick_blind(False)
        if hears:
            return f"The chip obeys commands but its answers do not arrive: check the MISO wire ({self.pins.miso})."
        return (
            "The chip neither answers nor obeys: check its supply and ground, that RESET and PWDN are at 3.3 V, "
            f"then {self.pins.inputs}."
        )

    def _why_no_samples(self) -> StreamFailedError:
        if self._latest_latencies_ns and min(self._latest_latencies_ns) >= WINDOW_NS:
            return StreamFailedError(
                "too_slow",
                f"Every read ends over 3 ms after ADC_RDY, when its sample is overwritten; {self.pins.too_slow}.",
            )
        if self._latest_latencies_ns:
            return StreamFailedError("corrupt", f"The chip's results contradict each other; {self.pins.mangled}.")
        readings = set()
        for _ in range(5):
            readings.add(self._chip.read(registers.ALED1VAL))
            self.sleep(2 / RATE_HZ)
        if len(readings) > 1:
            return StreamFailedError(
                "no_ready", f"The chip is sampling but no ADC_RDY edge arrives; check {self.pins.ready}."
            )
        return StreamFailedError(
            "silent",
            "The chip answers but is not sampling; check that PWDN is at 3.3 V, and the board's 8 MHz crystal.",
        )
