"""A picture of a recording: its trace, its beats, the spans that were rejected, and its mean pulse."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edge.arrays import Floats
from edge.atomic import replacing
from edge.errors import InputError, require_extra
from edge.signal.pulses import Pulses
from edge.signal.recording import Recording
from edge.signal.trace import fill

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLOSE_UP_S = 10
_MOST_POINTS = 6000
_MOST_MARKS = 400
_MOST_PULSES = 2000
# Okabe and Ito's colours, which people with colour blindness can tell apart.
_TRACE, _GOOD, _BAD = "#333333", "#0072B2", "#D55E00"
_REASON_COLOURS = {
    "motion": "#E69F00",
    "clipping": "#D55E00",
    "gaps": "#CC79A7",
    "no_finger": "#009E73",
    "ambient_flicker": "#F0E442",
    "weak_perfusion": "#56B4E9",
}


def _thinned(samples: Floats, first: int, end: int) -> tuple[Floats, Floats]:
    """Positions and values. A long stretch keeps the least and the most of each part, so that no spike vanishes."""
    if end - first <= _MOST_POINTS:
        return np.arange(first, end, dtype=float), samples[first:end]
    starts = np.linspace(first, end, _MOST_POINTS // 2, endpoint=False).astype(np.intp)
    extremes = [extreme.reduceat(samples[:end], starts) for extreme in (np.fmin, np.fmax)]
    return np.repeat(starts, 2).astype(float), np.column_stack(extremes).ravel()


def _at(samples: Floats, rate_hz: float, times_s: Floats) -> Floats:
    left = np.clip((times_s * rate_hz).astype(np.intp), 0, len(samples) - 1)
    step = samples.take(left + 1, mode="clip") - samples[left]
    return np.asarray(samples[left] + step * (times_s * rate_hz - left))


def _draw_trace(axes: "Axes", recording: Recording, shown: Floats, pulses: Pulses, span_s: tuple[float, float]) -> None:
    rate_hz, (start_s, end_s) = recording.rate_hz, span_s
    positions, values = _thinned(shown, round(start_s * rate_hz), min(round(end_s * rate_hz), len(shown)))
    axes.plot(positions / rate_hz, values, color=_TRACE, linewidth=0.7)
    inside = (pulses.peaks_s >= start_s) & (pulses.peaks_s < end_s)
    size = 5 if inside.sum() < _MOST_MARKS / 4 else 3 if inside.sum() < _MOST_MARKS else 1.2
    for label, times_s, marker, colour in (
        ("good beat", pulses.peaks_s[inside & pulses.good], "o", _GOOD),
        ("rejected beat", pulses.peaks_s[inside & ~pulses.good], "x", _BAD),
        ("valley", pulses.valleys_s[inside & (end_s - start_s < 2 * _CLOSE_UP_S)], "^", "#777777"),
    ):
        if len(times_s):
            axes.plot(times_s, _at(shown, rate_hz, times_s), marker, color=colour, markersize=size, label=label)
    for reason in dict.fromkeys(span.reason for span in pulses.quality.bad_spans):
        bars = [(span.start_s, span.end_s - span.start_s) for span in pulses.quality.bad_spans if span.reason == reason]
        colour, label = _REASON_COLOURS.get(reason, "#999999"), reason.replace("_", " ")
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), facecolor=colour, alpha=0.3, label=label)
    axes.set(xlim=span_s, xlabel="time (s)", ylabel="light (less is up)" if recording.polarity == "light" else "pulse")
    axes.ticklabel_format(axis="y", useOffset=False)
    if recording.polarity == "light":
        axes.invert_yaxis()


def mean_pulse(recording: Recording, pulses: Pulses) -> tuple[Floats, Floats]:
    """Times since the valley, and a row for each good pulse: upright, stretched to the usual length, 0 to 1 tall."""
    whole = np.flatnonzero(pulses.good[:-1] & pulses.good[1:])
    whole = whole[:: 1 + len(whole) // _MOST_PULSES]
    phases = np.linspace(0, 1, 101)
    if not len(whole):
        return phases, np.empty((0, len(phases)))
    starts_s, lengths_s = pulses.valleys_s[whole], np.diff(pulses.valleys_s)[whole]
    rows = _at(fill(recording)[0], recording.rate_hz, starts_s[:, None] + lengths_s[:, None] * phases)
    rows = (rows - rows[:, :1] - phases * (rows[:, -1:] - rows[:, :1])) * (-1 if recording.polarity == "light" else 1)
    return phases * np.median(lengths_s), rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)


def _draw_mean(axes: "Axes", recording: Recording, pulses: Pulses) -> None:
    times_s, rows = mean_pulse(recording, pulses)
    if not len(rows):
        axes.text(0.5, 0.5, "no good pulses", ha="center", transform=axes.transAxes)
        axes.set(title="Mean pulse", xticks=[], yticks=[])
        return
    low, high = np.percentile(rows, [10, 90], axis=0)
    axes.fill_between(times_s, low, high, color=_GOOD, alpha=0.2, linewidth=0, label="middle 80%")
    axes.plot(times_s, rows.mean(axis=0), color=_GOOD)
    axes.set(title=f"Mean of {len(rows):,} good pulses", xlabel="time since the valley (s)", ylabel="share of height")
    axes.legend(frameon=False, loc="upper right")


def _close_up(recording: Recording, pulses: Pulses) -> tuple[float, float]:
    """The middle of the longest good stretch."""
    edges = [0.0, *(t for span in pulses.quality.bad_spans for t in (span.start_s, span.end_s)), recording.duration_s]
    start_s, end_s = max(zip(edges[::2], edges[1::2], strict=True), key=lambda good: good[1] - good[0])
    first_s = max(0.0, min((start_s + end_s - _CLOSE_UP_S) / 2, recording.duration_s - _CLOSE_UP_S))
    return first_s, min(first_s + _CLOSE_UP_S, recording.duration_s)


def _heading(recording: Recording, pulses: Pulses) -> str:
    quality = pulses.quality
    facts = [
        "usable" if quality.usable else f"not usable ({', '.join(quality.reasons)})",
        f"{pulses.heart_rate_bpm:.0f} beats a minute" if pulses.heart_rate_bpm else "no heart rate",
        f"{int(100 * quality.good_share)}% of the time good",
        *quality.flags,
        *["simulated"] * recording.simulated,
    ]
    return ", ".join(facts).replace("_", " ")


def plot_recording(recording: Recording, pulses: Pulses, path: str | os.PathLike[str], title: str = "") -> None:
    """Write the picture in the format that the name ends with. It needs the `plot` extra, and no display."""
    require_extra("plot", "matplotlib")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 7), layout="constrained")
    grid = figure.add_gridspec(2, 3)
    whole, close, mean = (figure.add_subplot(place) for place in (grid[0, :], grid[1, :2], grid[1, 2]))
    samples, lost = fill(recording)
    shown = np.where(lost, np.nan, samples)
    _draw_trace(whole, recording, shown, pulses, (0, recording.duration_s))
    _draw_trace(close, recording, shown, pulses, _close_up(recording, pulses))
    close.set_title("Close-up")
    _draw_mean(mean, recording, pulses)
    figure.suptitle(f"{title}{': ' * bool(title)}{_heading(recording, pulses)}", parse_math=False)
    keys = {label: key for axes in (whole, close) for key, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    if keys:
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False)

    path = Path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # A file's name may be in any script.
            figure.savefig(file, format=path.suffix[1:].lower() or "png", dpi=110)
    except OSError as error:
        raise InputError(
            "bad_path", f"The plot {path} cannot be written ({error.strerror}); name another place."
        ) from None
