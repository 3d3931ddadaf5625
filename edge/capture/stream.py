"""The sensor's one stream. Whoever drives it, every subscriber gets each block that is read."""

from collections.abc import Callable

from afe4490.gain import Gain, watching
from afe4490.source import Block, Relay, Source

Subscriber = Callable[["SensorStream", Block], object]


class SensorStream(Relay):
    """Subscribers are called in the thread that reads, and must be quick."""

    def __init__(self, inner: Source, *subscribers: Subscriber) -> None:
        super().__init__(inner)
        self.subscribers = list(subscribers)
        self.gain: Gain | None = None
        """What it was last started with. None on a board that sets its own."""
        self.starts = 0
        """Blocks from different starts do not join up."""

    def start(self, gain: Gain | None = None) -> None:
        super().start(gain)
        limit_ma = self.traits.led_limit_ma
        self.gain = gain or self.traits.fixed_gain or (watching(limit_ma) if limit_ma else None)
        self.starts += 1

    def read(self) -> Block:
        block = super().read()
        for each in self.subscribers:
            each(self, block)
        return block

    def locate(self, time_s: float) -> dict[str, float]:
        return self._inner.locate(time_s)
