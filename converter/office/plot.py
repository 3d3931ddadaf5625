"""The interval for the gain as the study went on, drawn as SVG so that the base install can do it."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from edge.evidence.proof import NOT_USEFUL_BELOW, USEFUL_ABOVE

_LEFT, _RIGHT, _TOP, _BOTTOM = 40, 560, 10, 210
_LOWEST, _HIGHEST = -0.4, 0.8


def _y(gain: float) -> float:
    return round(_TOP + (_BOTTOM - _TOP) * (_HIGHEST - min(max(gain, _LOWEST), _HIGHEST)) / (_HIGHEST - _LOWEST), 1)


def _line(gain: float, style: str) -> str:
    return f'<line class="{style}" x1="{_LEFT}" x2="{_RIGHT}" y1="{_y(gain)}" y2="{_y(gain)}"/>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x}" y="{y + 4}" text-anchor="{anchor}">{escape(text)}</text>'


def gain_plot(days: Sequence[Mapping[str, Any]]) -> str:
    """Draw two or more days. They are evenly spaced, so that one wrong clock cannot squeeze the rest."""
    places = [round(_LEFT + (_RIGHT - _LEFT) * number / (len(days) - 1), 1) for number in range(len(days))]
    lows, highs = ([f"{x},{_y(day['gain'][end])}" for x, day in zip(places, days, strict=True)] for end in (0, 1))
    ticks = [tenths / 10 for tenths in range(-4, 9, 2)]
    parts = [
        *(_line(each, "axis") + _text(_LEFT - 6, _y(each), f"{each:z.1f}", "end") for each in ticks),
        f'<polygon class="band" points="{" ".join([*lows, *reversed(highs)])}"/>',
        _line(USEFUL_ABOVE, "margin") + _text(_RIGHT + 6, _y(USEFUL_ABOVE), "useful above this"),
        _line(NOT_USEFUL_BELOW, "margin") + _text(_RIGHT + 6, _y(NOT_USEFUL_BELOW), "not useful below this"),
        _text(_LEFT, _BOTTOM + 16, days[0]["day"]) + _text(_RIGHT, _BOTTOM + 16, days[-1]["day"], "end"),
    ]
    caption = "The interval for the gain, after each day that had a score."
    return (
        f'<figure><svg viewBox="0 0 704 236" role="img" aria-label="{caption}">{"".join(parts)}</svg>'
        f"<figcaption>{caption}</figcaption></figure>"
    )
