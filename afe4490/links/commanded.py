"""Serial boards that take commands: the bridge and TI's EVM."""

from collections.abc import Callable
from typing import Generic, TypeVar

from afe4490.errors import StreamFailedError
from afe4490.framing.framer import Framer, Reply
from afe4490.links.bus import Port
from afe4490.links.link import SILENCE_S
from afe4490.links.programmed import ProgrammedLink
from afe4490.url import DeviceUrl

Answer = TypeVar("Answer")

_WAITS_S = (0.25, 0.25, 0.5, 1.0)
# Once a stream has fallen silent, the report is due within 2 s.
_HURRIED_WAITS_S = (0.1, 0.1)


class CommandedLink(ProgrammedLink, Generic[Reply]):
    no_answer: str
    """What to tell the user when the board does not answer at all."""

    def __init__(self, port: Port, framer: Framer[Reply], url: DeviceUrl, simulated: bool) -> None:
        super().__init__(port, url, simulated)
        self._port = port
        self._framer = framer

    def _send(self, command: bytes) -> None:
        self._port.write(command)

    def _ask(self, command: bytes, pick: Callable[[Reply], Answer | None]) -> Answer:
        """Send a command, again if need be, until `pick` finds its answer. Samples that come meanwhile are dropped."""
        port, replies = self._port, self._framer.replies
        for wait_s in _HURRIED_WAITS_S if self._quiet_ns >= SILENCE_S * 1e9 else _WAITS_S:
            replies.clear()
            self._send(command)
            left_s = wait_s
            end_ns = port.now_ns() + wait_s * 1e9
            while left_s > 0:
                self._framer.feed(port.read(left_s))
                for reply in replies:
                    if (answer := pick(reply)) is not None:
                        return answer
                left_s = (end_ns - port.now_ns()) / 1e9
            self._framer.rejoin()
        if self._streaming or self._quiet_ns:
            raise StreamFailedError("silent", "The board has stopped answering; unplug it and plug it in again.")
        raise StreamFailedError("silent", self.no_answer)
