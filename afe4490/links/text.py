"""An Arduino whose sketch prints lines of numbers."""

import numpy as np
from numpy.typing import NDArray

from afe4490.errors import BadSettingError, CannotStartError
from afe4490.framing.framer import SampleFramer
from afe4490.framing.text import ColourColumns, TextFramer, split
from afe4490.interface import Traits
from afe4490.links.bus import Port
from afe4490.links.link import BLOCK_S
from afe4490.links.sketch import SketchLink, quote
from afe4490.url import DeviceUrl

# Light also rises steadily between two beats, so a column is called a clock only after the slowest whole beat.
_CLOCK_TEST_S = 2.5
_MOST_WRAPS = 0.05
# Raw light through a finger is some 100,000 codes, and a pulse moves it by a few percent.
_LEAST_RAW_CODES = 20_000
_MOST_RAW_SWING = 0.25

_FILTERED = (
    "This sketch filters the signal and removes its level, which changes the pulse's shape; load one that prints plain "
    "infrared and red values. If it does, and they are only dim, add ?signal=raw to the device URL."
)
_ONE_COLOUR = (
    "The stock sketch with one number a line sends red, not infrared; "
    "if yours sends infrared, add ?first=ir to the device URL."
)


class TextLink(SketchLink):
    _lines: TextFramer

    def __init__(self, port: Port, url: DeviceUrl, simulated: bool) -> None:
        super().__init__(port, url, simulated)
        self._first = url.choice("first", ("ir", "red"))
        self._names = _column_names(url)
        self._signal = url.choice("signal", ("raw", "filtered"))
        self._first_line = ""
        self._may_listen_on = url.options.get("trace_version") != "1"

    def _new_framer(self) -> SampleFramer:
        self._lines = TextFramer(self._first == "red", self._names)
        return self._lines

    def _describe(self) -> Traits:
        columns = self._lines.columns
        assert columns
        self.has_red = columns.red is not None
        if self._may_listen_on and not columns.labelled:
            self._refuse_a_clock_as_a_colour(columns)
        rows, self._lines.rows = np.array(self._lines.rows), None
        # What is judged on opening stands when the board comes back, whatever is in the clip by then.
        self._first_line = self._first_line or quote(self._last_line())
        if self._signal is None and columns.labelled:
            light = rows[:, columns.infrared]
            raw = light.min() >= _LEAST_RAW_CODES and np.ptp(light) <= _MOST_RAW_SWING * light.min()
            self._signal = "raw" if raw else "filtered"

        shape = "columns" if self._names else "labelled" if columns.labelled else "pair" if self.has_red else "single"
        if self._signal == "filtered":
            return Traits("text", self._on_simulator, shape, polarity="pulse", doubt=_FILTERED)
        if shape == "single" and self._first != "ir":
            return Traits("text", self._on_simulator, shape, doubt=_ONE_COLOUR)
        if shape == "pair" and not self._first:
            doubt = (
                f"Lines such as {self._first_line} are assumed to be infrared, then red; "
                "add ?first=ir to the device URL if that is so, or ?first=red."
            )
            return Traits("text", self._on_simulator, shape, doubt=doubt, doubt_is_mild=True)
        return Traits("text", self._on_simulator, shape)

    def _refuse_a_clock_as_a_colour(self, columns: ColourColumns) -> None:
        """Listen on for as long as a colour's column only counts up."""
        colours = [column for column in (columns.infrared, columns.red) if column is not None]
        for _ in range(round(_CLOCK_TEST_S / BLOCK_S)):
            counting = [_counts_up(column) for column in np.array(self._lines.rows).T]
            if not any(counting[column] for column in colours):
                return
            self._fetch()
        if all(counting):
            return  # A rig's test pattern, or light that keeps rising: there is no other column to prefer.
        names = iter(("ir", "red"))
        example = ",".join("time" if clock else next(names, "other") for clock in counting)
        raise CannotStartError(
            "garbled",
            f"The board sends {quote(self._last_line())}, in which number {counting.index(True) + 1} counts up like a "
            f"clock; name the numbers in the device URL, such as columns={example}.",
        )

    def _advice_on_packets(self) -> str:
        return "use openview:// in the device URL"

    def _advice_on_line(self, line: bytes) -> str:
        if not (count := len(split(line)[1])):
            return "no numbers follow, so do as it says, or load a sketch that prints the infrared samples"
        example = ",".join(["time", "ir", "red", *["other"] * count][count < 3 :][:count])
        return (
            f"to read a line of {count} number{'s' * (count > 1)}, say which is which in the device URL, such as "
            f"columns={example}. The colours must be codes from -4194304 to 4194304"
        )


def _column_names(url: DeviceUrl) -> list[str]:
    if "columns" not in url.options:
        return []
    names = [name.strip().lower() for name in url.options["columns"].split(",")]
    names = ["ir" if name == "infrared" else name for name in names]
    if "first" in url.options:
        raise BadSettingError("bad_url", "The device URL has both first= and columns=; keep one.")
    if names.count("ir") != 1 or names.count("red") > 1 or "" in names:
        raise BadSettingError(
            "bad_url",
            f"The device URL has columns={url.options['columns']!r}; "
            "name each number of a line, with ir once and red at most once, such as columns=time,ir,red.",
        )
    return names


def _counts_up(column: NDArray[np.float64]) -> bool:
    """Whether it keeps rising and falls only as seldom as a counter wraps."""
    steps = np.diff(column)
    rises = all((half > 0).any() for half in np.array_split(steps, 2))
    return rises and bool((steps < 0).sum() <= max(1, _MOST_WRAPS * len(steps)))
