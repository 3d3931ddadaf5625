"""Recording a link's bus traffic, and playing it back to the same link code with no hardware.

A trace is gzipped JSON lines: a header, then `[call, arguments, result]` for everything that the link asked of its
bus, the time included, and `["@call"]` for each call to the link. A link is a pure function of these, so a replay
gives the same blocks, and fails where the code no longer sends what it sent then.
"""

import gzip
import json
import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from afe4490.errors import BadSettingError, CannotStartError, SensorError, StreamFailedError
from afe4490.gain import Gain
from afe4490.interface import Block, Relay
from afe4490.links.bus import Bus
from afe4490.links.link import Link
from afe4490.url import DeviceUrl

FORMAT = "afe4490 trace"
VERSION = 2
"""Version 1 has the same form, from a driver that sent other values and tried nothing twice on SPI."""
_LONGEST_LINE = 1 << 20


class _AnyBus(ABC):
    """A bus that is both Wires and a Port, with every call going through one method and bytes as hex."""

    @abstractmethod
    def _call(self, name: str, *arguments: Any) -> Any: ...

    def open(self) -> None:
        self._call("open")

    def close(self) -> None:
        self._call("close")

    def now_ns(self) -> int:
        return int(self._call("now_ns"))

    def sleep(self, seconds: float) -> None:
        self._call("sleep", seconds)

    def exchange(self, frames: Sequence[int]) -> tuple[Sequence[int], int]:
        replies, end_ns = self._call("exchange", list(frames))
        return replies, end_ns

    def edges(self, timeout_s: float) -> Sequence[int]:
        return list(self._call("edges", timeout_s))

    def read(self, timeout_s: float) -> bytes:
        return bytes.fromhex(self._call("read", timeout_s))

    def write(self, data: bytes) -> None:
        self._call("write", data.hex())


class TraceWriter(_AnyBus):
    def __init__(self, bus: Bus, path: Path, url: DeviceUrl, simulated: bool) -> None:
        self._bus = bus
        self._path = path
        self._trouble: OSError | None = None
        try:
            self._file = gzip.open(path, "xt", compresslevel=1)  # noqa: SIM115
        except OSError as error:
            raise BadSettingError("bad_trace", f"{path}: {error.strerror}; give trace= a new file's name.") from None
        options = {name: value for name, value in url.options.items() if name != "trace"}
        self.note(
            {"format": FORMAT, "version": VERSION, "link": url.scheme, "options": options, "simulated": simulated}
        )

    def note(self, entry: object) -> None:
        """Write one entry of the trace.

        A full disk must not keep the LEDs from being switched off, so it is reported at the end.
        """
        try:
            if not self._trouble:
                self._file.write(json.dumps(entry, separators=(",", ":")) + "\n")
        except OSError as error:
            self._trouble = error

    def finish(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            self._trouble = error
        if self._trouble:
            raise StreamFailedError("bad_trace", f"{self._path} is cut short ({self._trouble}); free some space.")

    def _call(self, name: str, *arguments: Any) -> Any:
        try:
            result = getattr(self._bus, name)(*([bytes.fromhex(arguments[0])] if name == "write" else arguments))
        except SensorError as error:
            self.note([name, arguments, {"code": error.code, "message": error.message}])
            raise
        result = result.hex() if name == "read" else result
        self.note([name, arguments, result])
        return result


class TraceReader(_AnyBus):
    def __init__(self, path: Path, links: Collection[str]) -> None:
        self._path = path
        self._difference = ""
        try:
            self._file = gzip.open(path, "rt")  # noqa: SIM115
        except OSError as error:
            raise BadSettingError("bad_trace", f"{path}: {error.strerror}; check the path.") from None
        match self._load():
            case {
                "format": kind,
                "version": version,
                "link": str(link),
                "options": dict(options),
                "simulated": mark,
            } if kind == FORMAT and version in (1, VERSION) and link in links:
                options["trace_version"] = version
                self.url = DeviceUrl(link, "", {name: str(value) for name, value in options.items()})
                self.simulated = bool(mark)
            case _:
                self.finish()
                raise BadSettingError(
                    "bad_trace",
                    f"{path} is not a version 1 bus trace, nor a version 2; record one with trace=FILE in a URL.",
                )
        self._next = self._load()

    def take_mark(self, name: str) -> bool:
        if found := self._next == [f"@{name}"]:
            self._next = self._load()
        return bool(found)

    def finish(self) -> None:
        self._file.close()

    def ended(self) -> StreamFailedError:
        return StreamFailedError(
            "trace_ended", f"{self._path} has no more of this; ask for no more than was asked when it was recorded."
        )

    def _load(self) -> Any:
        """A trace whose writer was killed is good up to where it breaks off."""
        try:
            return json.loads(self._file.readline(_LONGEST_LINE))
        except (OSError, EOFError, ValueError, RecursionError, zlib.error):
            return None

    def _call(self, name: str, *arguments: Any) -> Any:
        match self._next:
            case [called, given, result] if [called, given] == [name, list(arguments)]:
                self._next = self._load()
                if isinstance(result, dict):
                    kind = CannotStartError if name == "open" else StreamFailedError
                    raise kind(result["code"], result["message"])
                return result
            case _ if name == "close":
                return None
            case [called, given, _]:
                # The link's attempts to recover differ too, but the first difference is the cause.
                self._difference = self._difference or (
                    f"The link now calls {name}{list(arguments)} where {self._path} has {called}{given}; "
                    "record the trace again if that change is meant."
                )
                raise StreamFailedError("trace_differs", self._difference)
        raise self.ended()


class TracedSource(Relay):
    def __init__(self, link: Link, writer: TraceWriter) -> None:
        super().__init__(link)
        self._writer = writer
        self._closed = False
        try:
            link.open()
        except BaseException:
            writer.finish()
            raise

    def start(self, gain: Gain | None = None) -> None:
        self._writer.note(["@start"])
        super().start(gain)

    def read(self) -> Block:
        self._writer.note(["@read"])
        return super().read()

    def stop(self) -> None:
        self._writer.note(["@stop"])
        super().stop()

    def diagnose(self) -> tuple[str, ...]:
        self._writer.note(["@diagnose"])
        return super().diagnose()

    def count_bad_read_backs(self, reads: int) -> int | None:
        self._writer.note(["@read_back"])
        return super().count_bad_read_backs(reads)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._writer.note(["@close"])
            super().close()
            self._writer.finish()


class ReplayedSource(Relay):
    def __init__(self, link: Link, reader: TraceReader) -> None:
        super().__init__(link)
        self._reader = reader
        try:
            link.open()
        except BaseException:
            reader.finish()
            raise

    def start(self, gain: Gain | None = None) -> None:
        if not self._reach("start"):
            raise self._reader.ended()
        super().start(gain)

    def read(self) -> Block:
        if not self._reader.take_mark("read"):
            raise self._reader.ended()
        return super().read()

    def stop(self) -> None:
        if self._reach("stop"):
            super().stop()

    def diagnose(self) -> tuple[str, ...]:
        if not self._reach("diagnose"):
            raise self._reader.ended()
        return super().diagnose()

    def count_bad_read_backs(self, reads: int) -> int | None:
        if not self._reach("read_back"):
            raise self._reader.ended()
        return super().count_bad_read_backs(reads)

    def close(self) -> None:
        self._reader.finish()

    def _reach(self, name: str) -> bool:
        """Advance the trace to the next call of this name.

        An acquisition process reads on until a request gets to it. Nobody saw those blocks, so they are skipped.
        """
        while self._reader.take_mark("read"):
            with suppress(SensorError):
                super().read()
        while name != "stop" and self._reader.take_mark("stop"):
            super().stop()
        return self._reader.take_mark(name)
