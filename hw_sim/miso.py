"""Brief faults of the chip's data output, as reported on boards that otherwise work."""

from collections.abc import Mapping
from random import Random

from hw_sim.faults import Fault

_STICKS_EVERY_NS = 1_000_000_000
_STARTING_PLACES = 7


class Miso:
    def __init__(self, seed: int) -> None:
        self.stuck_frames = 0
        """How many frames `sticky_miso` has spoiled."""
        self._random = Random(seed)
        self._settings_read = self._stickings = self._next_sticking_ns = 0
        self._frames_before = self._frames_left = 0

    def carry(self, reply: int, reads_setting: bool, faults: Mapping[str, Fault], now_ns: int) -> int:
        """One frame's reply as the host gets it."""
        if reads_setting and (wrong := faults.get("wrong_read_back")):
            self._settings_read += 1
            if not self._settings_read % round(wrong.amount):
                reply ^= 1 << self._random.randrange(13)
        if not (sticky := faults.get("sticky_miso")):
            return reply
        if now_ns >= self._next_sticking_ns:
            # Each time it begins one frame later, so that every register of a sample gets its turn.
            self._frames_before, self._frames_left = self._stickings % _STARTING_PLACES, round(sticky.amount)
            self._stickings += 1
            self._next_sticking_ns = now_ns + _STICKS_EVERY_NS
        if self._frames_before:
            self._frames_before -= 1
        elif self._frames_left:
            self._frames_left -= 1
            self.stuck_frames += 1
            return 0xFFFFFFFF if sticky.variant == "high" else 0
        return reply
