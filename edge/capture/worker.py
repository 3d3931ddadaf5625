"""The acquisition process. It does nothing but read the sensor, and never waits for its parent.

Blocks that the parent is too busy to take wait in memory. The LEDs go off when the parent asks, when it dies, and on
SIGTERM.
"""

import gc
import os
import socket
import sys
from contextlib import suppress
from typing import Any

from afe4490.errors import SensorError, StreamFailedError
from afe4490.source import Source, open_source
from edge.capture.channel import Channel
from edge.capture.signals import on_stop_signal
from edge.cores import keep_to_the_sensors_core
from edge.errors import GlucoedgeError

PRIORITY = 40
"""Below the kernel's interrupt threads at 50, which deliver the edges and run the SPI transfers."""

_IDLE_S = 0.5
_MOST_BACKLOG_BYTES = 8 << 20


def raise_priority() -> bool:
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(PRIORITY))
    except (OSError, AttributeError):
        return False
    return True


class Worker:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._streaming = self._ending = False

    def end(self) -> None:
        """Ask the worker to end. Only a flag is set, so that a signal cannot cut short a register write."""
        self._ending = True

    def serve(self, url: str) -> None:
        try:
            source = open_source(url)
        except (SensorError, GlucoedgeError, OSError) as error:
            self._channel.send(("refusal", error))
            return
        with source:
            gc.freeze()
            if has_priority := raise_priority():  # Without it, it must be free to move to an idle core.
                keep_to_the_sensors_core()
            self._channel.send(("answer", (has_priority, source.traits)))
            while not self._ending:
                busy = self._streaming or self._channel.backlog_bytes
                if request := self._channel.receive(0 if self._streaming else 0.01 if busy else _IDLE_S):
                    self._obey(source, *request)
                elif self._streaming:
                    self._relay(source)

    def _obey(self, source: Source, name: str, arguments: tuple[Any, ...]) -> None:
        try:
            self._channel.send(("answer", (getattr(source, name)(*arguments), source.traits)))
            self._streaming = name == "start"
        except SensorError as error:
            source.stop()
            self._streaming = False
            self._channel.send(("refusal", error))

    def _relay(self, source: Source) -> None:
        try:
            if self._channel.backlog_bytes > _MOST_BACKLOG_BYTES:
                raise StreamFailedError(
                    "not_read", "Nothing has taken the samples for minutes; start the sensor again."
                )
            self._channel.send(("block", source.read()))
        except SensorError as error:
            source.stop()
            self._streaming = False
            self._channel.send(("failure", error))


def main() -> None:
    channel = Channel(socket.socket(fileno=int(sys.argv[1])))
    worker = Worker(channel)
    with on_stop_signal(worker.end), suppress(EOFError):
        worker.serve(sys.argv[2])


if __name__ == "__main__":
    main()
