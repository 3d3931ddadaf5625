"""A real board in the place of a simulated one, for rig tests that run on both."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NoReturn

from afe4490.source import Relay, Source
from afe4490.url import DeviceUrl
from edge.capture.process import open_device

Skip = Callable[[str], NoReturn]
_HANDLES = ("inject", "mend", "pull_finger", "insert_finger", "unplug", "plug_in", "leds_ma", "now_s", "missed_s")


class _WithoutHandles(Relay):
    def __init__(self, inner: Source, skip: Skip) -> None:
        super().__init__(inner)
        self._skip = skip

    def __getattr__(self, name: str) -> NoReturn:
        if name not in _HANDLES:
            raise AttributeError(name)
        self._skip(f"{name} needs a simulated board")


class RealBoard(ExitStack):
    """It closes what it has opened, so the LEDs go off however a test ends."""

    def __init__(self, url: str, skip: Skip) -> None:
        super().__init__()
        self._url, self._skip = DeviceUrl.parse(url), skip

    def open(self, board: str | None = None, *, options: str = "", seed: int = 0, **simulated: Any) -> Source:
        url = self._url
        if unknown := simulated.keys() - {"variant", "finger", "faults"}:
            raise TypeError(f"rig_sensor takes no {', '.join(unknown)}")
        if asked := [name for name, value in simulated.items() if value]:
            self._skip(f"{asked[0]} needs a simulated board")
        if board not in (None, link := url.options.get("board", "spi") if url.scheme == "sim" else url.scheme):
            self._skip(f"it is for {board}, and the board is {link}")
        more = DeviceUrl.parse(f"{url.scheme}://?{options}").options
        return self.enter_context(_WithoutHandles(open_device(url.with_options(**more)), self._skip))
