"""What a recording tells its caller while it runs, and when it gives up."""

from dataclasses import dataclass

from afe4490.source import Traits
from edge.arrays import Floats
from edge.capture.states import State
from edge.errors import FaultError
from edge.signal import verdict
from edge.signal.recording import Recording

ADVICE = {
    **verdict.ADVICE,
    "too_bright": "Room light is saturating the sensor: cover the clip or move it out of the sun.",
    "no_light": "No light from the LED reaches the photodiode: check the probe's plug, or try a thinner finger.",
    "flat_signal": "The board sends one value over and over: insert a finger, or reset it and check its wires.",
    "unplugged": "The sensor keeps disconnecting: check its USB cable.",
    "chip_reset": "The AFE4490 keeps losing its settings: check its supply.",
    "unsteady": "The light through the finger keeps changing: reseat the clip and hold still.",
    "cancelled": "The recording was cancelled: start again when ready.",
}


WARNINGS = {
    "red_led_open": "The probe's red LED is open. Measuring goes on with infrared alone, but replace the probe soon.",
    "colour_assumed": "The board's first number is assumed to be infrared. Add first=ir or first=red to its address.",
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
