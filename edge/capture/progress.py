"""What a recording tells its caller while it runs, and when it gives up."""

from dataclasses import dataclass

from afe4490.source import Traits
from edge.arrays import Floats
from edge.capture.states import State
from edge.errors import FaultError
from edge.messages import Message
from edge.signal import verdict
from edge.signal.recording import Recording

ADVICE = {
    **verdict.ADVICE,
    "too_bright": Message("signal.too_bright"),
    "no_light": Message("signal.no_light"),
    "flat_signal": Message("signal.flat_signal"),
    "unplugged": Message("signal.unplugged"),
    "chip_reset": Message("signal.chip_reset"),
    "unsteady": Message("signal.unsteady"),
    "cancelled": Message("signal.cancelled"),
}


WARNINGS: dict[str, str] = {
    "red_led_open": Message("sensor.red_led_open"),
    "colour_assumed": Message("sensor.colour_assumed"),
}


def sensor_warnings(traits: Traits) -> dict[str, str]:
    """What an operator should know of a sensor that can still measure, by its key in WARNINGS."""
    present = {"red_led_open": traits.red_led_open, "colour_assumed": traits.doubt_is_mild}
    return {name: words for name, words in WARNINGS.items() if present[name]}


def describe_probe(faults: tuple[str, ...]) -> str:
    if not faults:
        return "The probe's LEDs and photodiode are connected, with no short."
    return f"The probe has a fault: {' and '.join(faults)}; plug it in firmly, or replace it."


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a recording has come. It is given about ten times for each second of signal."""

    state: State
    replicate: int
    """The one under way or next, from 0."""
    recorded_s: float
    """Of that replicate."""
    fraction: float
    """Of all the replicates. It goes back at a restart."""
    trace: Floats
    """The infrared samples since the last report, at the board's rate, with pulses pointing up. NaN where lost."""
    problem: str | None
    """What is wrong right now, as a key of ADVICE."""
    restarts: int
    so_far: Recording | None = None
    """That replicate as far as it has got: once a second, while its quality is being judged."""

    @property
    def advice(self) -> str | None:
        return ADVICE[self.problem] if self.problem else None


class RoundAbandonedError(FaultError):
    """The sensor runs, but no recording came of it. `code` is `probe_fault` or a key of ADVICE.

    `recording` is the replicate as far as it got, when it was stopped as hopeless.
    """

    def __init__(self, code: str, message: str | None = None, recording: Recording | None = None) -> None:
        super().__init__(code, message or ADVICE[code])
        self.recording = recording
