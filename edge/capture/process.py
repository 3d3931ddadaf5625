"""A sensor that is read in a process of its own, so that inference, pages and disk cannot stall it."""

import os
import socket
import subprocess
import sys
from contextlib import suppress
from typing import Any

from afe4490.errors import BadSettingError, SensorError, StreamFailedError
from afe4490.gain import Gain
from afe4490.source import Block, Source, Traits, open_source
from afe4490.url import DeviceUrl
from edge.capture.channel import Channel

# Longer than any wait inside a link, which reports a silent sensor by itself.
_PATIENCE_S = 30.0
_EXIT_S = 5.0


class ProcessSource(Source):
    """Use it from one thread at a time. If the process dies, the next `start` or `diagnose` makes another."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._child: tuple[subprocess.Popen[bytes], Channel] | None = None
        self._streaming = False
        self._traits: Traits
        self.realtime_priority = False
        self._spawn()

    @property
    def traits(self) -> Traits:
        return self._traits

    @property
    def pid(self) -> int | None:
        return self._child[0].pid if self._child else None

    def start(self, gain: Gain | None = None) -> None:
        self._call("start", gain)
        self._streaming = True

    def read(self) -> Block:
        if not self._streaming:
            raise StreamFailedError("not_started", "The sensor is not running; call start() before read().")
        kind, content = self._exchange()
        if kind == "failure":
            self._streaming = False
            raise content
        block: Block = content
        return block

    def stop(self) -> None:
        if self._streaming:
            with suppress(SensorError):
                self._call("stop")

    def diagnose(self) -> tuple[str, ...]:
        faults: tuple[str, ...] = self._call("diagnose")
        return faults

    def count_bad_read_backs(self, reads: int) -> int | None:
        wrong: int | None = self._call("count_bad_read_backs", reads)
        return wrong

    def close(self) -> None:
        self._streaming = False
        if self._child:
            (process, channel), self._child = self._child, None
            channel.close()
            try:
                process.wait(_EXIT_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def _spawn(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "edge.capture.worker", str(theirs.fileno()), self._url],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                process_group=0,
            )
        self._child = process, Channel(ours)
        try:
            self.realtime_priority = self._answer()
        except BaseException:
            self.close()
            raise

    def _call(self, name: str, *arguments: object) -> Any:
        self._streaming = False
        if name != "stop" and (not self._child or self._child[0].poll() is not None):
            self.close()
            self._spawn()
        return self._answer((name, arguments))

    def _answer(self, request: tuple[str, Any] | None = None) -> Any:
        """Whatever the stream before the request left on the way is passed over."""
        kind, content = self._exchange(request)
        while kind in ("block", "failure"):
            kind, content = self._exchange()
        if kind == "refusal":
            raise content
        answer, self._traits = content
        return answer

    def _exchange(self, request: tuple[str, Any] | None = None) -> tuple[str, Any]:
        with suppress(EOFError):
            if self._child:
                if request:
                    self._child[1].send(request)
                if message := self._child[1].receive(_PATIENCE_S):
                    return message
        self.close()
        raise StreamFailedError(
            "reader_stopped", "The process that reads the sensor has stopped; try again, and check the system's log."
        )


def open_device(url: str) -> Source:
    """Open a sensor in its own process, unless it runs in virtual time and so cannot be stalled."""
    device = DeviceUrl.parse(url)
    if device.scheme == "replay" or (device.scheme == "sim" and not device.flag("realtime")):
        return open_source(url)
    return ProcessSource(url)


def open_for_measuring(url: str) -> Source:
    """Open a sensor that is fit to measure a person, and read it in a process of its own.

    Args:
        url: The device and its options, such as `spi://0.0?ready=25` or `sim://`. docs/hardware.md lists them.

    Raises:
        BadSettingError: The URL is wrong, or the board's samples may not be the plain infrared signal.
        CannotStartError: The device is missing, busy or silent.
    """
    device = DeviceUrl.parse(url)
    if device.scheme == "openview" and "layout" not in device.options:
        raise BadSettingError(
            "layout_needed",
            "OpenView's two layouts swap red and infrared, so measuring needs to know which is loaded; "
            "add ?layout=1 (library 1.x) or ?layout=2 (library 2.0) to the device URL.",
        )
    source = open_device(url)
    if (doubt := source.traits.doubt) and not source.traits.doubt_is_mild:
        source.close()
        raise BadSettingError("doubtful_signal", f"This sensor cannot be used to measure a person. {doubt}")
    return source
