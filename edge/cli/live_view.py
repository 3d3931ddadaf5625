"""A recording's live trace and progress, drawn in a terminal."""

import numpy as np
from rich.console import Group
from rich.progress_bar import ProgressBar
from rich.text import Text

from edge.arrays import Floats
from edge.capture.progress import Progress
from edge.capture.states import State

_REPORTS_SHOWN = 50
_ROWS = 6
_BARS = " ▁▂▃▄▅▆▇█"
_ASCII_BARS = "    ..###"
_WORDS = {
    State.WAITING: "Waiting for a finger",
    State.ADJUSTING: "Setting the gain",
    State.SETTLING: "Settling: hold still",
    State.RECORDING: "Recording",
    State.DONE: "Done",
}


class LiveView:
    """Shows the last five seconds. `add` fits `on_progress`."""

    def __init__(self) -> None:
        self._traces: tuple[Floats, ...] = ()
        self._latest: Progress | None = None

    def add(self, progress: Progress) -> None:
        # Until the gain is held, the level jumps by far more than a pulse.
        steady = progress.state not in (State.WAITING, State.ADJUSTING)
        self._traces = (*self._traces[1 - _REPORTS_SHOWN :], progress.trace) if steady else ()
        self._latest = progress

    def render(self, width: int, ascii_only: bool = False) -> Group:
        if not (now := self._latest):
            return Group(Text("Opening the sensor"))
        status = _WORDS[now.state]
        if now.state == State.RECORDING:
            status += f": {now.recorded_s:.0f} s, {now.fraction:.0%}"
        if now.restarts:
            status += f" (restart {now.restarts})"
        traces = self._traces
        rows = draw(np.concatenate([[], *traces]), width * len(traces) // _REPORTS_SHOWN, ascii_only)
        return Group(
            Text(status, style="bold"),
            *(Text(row, style="red", no_wrap=True) for row in rows),
            ProgressBar(1, now.fraction, width),
            Text(now.advice or "", style="yellow"),
        )


def draw(samples: Floats, width: int, ascii_only: bool = False) -> list[str]:
    """Rows of a bar chart, top first. A column whose samples were all lost is blank."""
    if not width or np.isnan(samples).all():
        return [""] * _ROWS
    parts = np.array_split(samples, min(width, len(samples)))
    columns = np.array([np.fmax.reduce(part) for part in parts])
    low, high = np.nanmin(columns), np.nanmax(columns)
    eighths = np.nan_to_num(1 + (columns - low) / ((high - low) or 1) * (8 * _ROWS - 1)).round().astype(int)
    bars = _ASCII_BARS if ascii_only else _BARS
    return ["".join(bars[height] for height in np.clip(eighths - 8 * row, 0, 8)) for row in reversed(range(_ROWS))]
