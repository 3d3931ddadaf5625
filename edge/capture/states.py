"""The state machine of a round, as one table. A pair of state and event that is not listed cannot happen."""

from enum import StrEnum, auto


class State(StrEnum):
    WAITING = auto()
    """For a finger, with a dim infrared LED."""
    ADJUSTING = auto()
    """LED currents and gain are being matched to the finger."""
    SETTLING = auto()
    """The gain is held from here on, while the finger comes to rest."""
    RECORDING = auto()
    DONE = auto()


class Event(StrEnum):
    FINGER_IN = auto()
    LIGHT_WRONG = auto()
    """Saturated or dark: the finger is out, or the gain no longer suits it."""
    INTERRUPTED = auto()
    """The link is reconnecting, or programming a chip that lost its settings."""
    GAIN_WRONG = auto()
    GAIN_RIGHT = auto()
    SETTLED = auto()
    SAMPLES_LOST = auto()
    """More than can be bridged."""
    REPLICATE_DONE = auto()
    ROUND_DONE = auto()


TABLE = {
    (State.WAITING, Event.FINGER_IN): State.ADJUSTING,
    (State.WAITING, Event.INTERRUPTED): State.WAITING,
    (State.ADJUSTING, Event.GAIN_WRONG): State.ADJUSTING,
    (State.ADJUSTING, Event.GAIN_RIGHT): State.SETTLING,
    (State.ADJUSTING, Event.LIGHT_WRONG): State.WAITING,
    (State.ADJUSTING, Event.INTERRUPTED): State.WAITING,
    (State.SETTLING, Event.SETTLED): State.RECORDING,
    (State.SETTLING, Event.LIGHT_WRONG): State.WAITING,
    (State.SETTLING, Event.INTERRUPTED): State.WAITING,
    (State.RECORDING, Event.REPLICATE_DONE): State.RECORDING,
    (State.RECORDING, Event.GAIN_WRONG): State.ADJUSTING,
    (State.RECORDING, Event.ROUND_DONE): State.DONE,
    (State.RECORDING, Event.SAMPLES_LOST): State.SETTLING,
    (State.RECORDING, Event.LIGHT_WRONG): State.WAITING,
    (State.RECORDING, Event.INTERRUPTED): State.WAITING,
}

SPOILING = (Event.SAMPLES_LOST, Event.LIGHT_WRONG, Event.INTERRUPTED)
"""These discard the replicate under way."""
