"""The report of a replayed study, as one HTML page. Its plots are SVG, since the base install has no Matplotlib."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from html import escape
from importlib.resources import files
from typing import Any

from converter.as_station.answers import answer_words
from converter.scoring.pooling import ANSWER_WORDS, gain_words
from edge.evidence.proof import NOT_USEFUL_BELOW, USEFUL_ABOVE

SIMULATION = "Simulation: these rounds come from simulated people, and say nothing about real ones."

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 460, 340, 56, 425, 24, 295
_COLOURS = ("#005a8c", "#b34700", "#1a7f37", "#6f42c1")
_EVIDENCE_TICKS = (0.01, 0.1, 1, 10, 100, 1000, 10_000)
_REASONS = {"no_models": "nothing was proven yet", "medication": "nothing was proven yet (medicated people)"}
_METHOD = (
    "A fresh station with default settings lived through the study by date. It measured each round before it knew "
    "that round's finger prick, and trained personal models when they were due. Every finger prick counted as a check "
    "that was asked for. This is research software: not a medical device, and never for dosing insulin."
)
_GAIN = (
    "The gain is an interval for the mean score: about the share of the best guess's error that a model removes. "
    f"Useful means that it is proven above {USEFUL_ABOVE:.2f}, and not useful that it is proven below "
    f"{NOT_USEFUL_BELOW:.2f}. Several sites' scores are taken by day in one test, so together they can give an answer "
    "that none gives alone. Each station still shows numbers only on its own proof."
)
_STYLES = {"useful": "better", "not_useful": "not_shown", "open": "open"}

Axis = tuple[Callable[[float], float], Sequence[tuple[float, str]]]
"""From a value to its share of the axis, and the ticks."""


def render(report: dict[str, Any]) -> str:
    sites, several = report["sites"], len(report["sites"]) > 1
    remarks = "".join(f"<li>{escape(each)}</li>" for each in report["study"]["notes"])
    style = files("converter").joinpath("report", "page.css").read_text("utf-8")
    parts = (
        _site(site, [row for row in report["rounds"] if not several or row["site"] == site["site"]], several)
        for site in sites
    )
    return f"""<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>glucoedge: the study on a station</title>
<style>{style} figure {{ width: 30rem; }} svg {{ font-size: 12px; }} td {{ white-space: normal; }}
th, td {{ text-align: left; }} .open {{ border-color: #555; background: #f4f4f4; }}</style>
<main><h1>What would a station have shown?</h1>
<p class="verdict {_STYLES[report["answer"]]}">{escape(answer_words(report))}</p>
{f'<p class="demo">{SIMULATION}</p>' * report["demo"]}
{_overview(report) * several}{"".join(parts)}
<h2>How to read this</h2><p>{_GAIN}</p><p>{_METHOD}</p><ul>{remarks}</ul></main></html>
"""


def _answer(part: dict[str, Any]) -> list[str]:
    return [ANSWER_WORDS[part["answer"]], gain_words(part["gain"])]


def _overview(report: dict[str, Any]) -> str:
    counts = ("people", "rounds", "shown")
    sites = [[each["site"], *(each["summary"][key] for key in counts), *_answer(each)] for each in report["sites"]]
    models = [[each["title"], each["checks"], *_answer(each)] for each in report["candidates"]]
    return f"""<h2>Each site alone</h2>{_table(["Site", "People", "Rounds", "Numbers shown", "Answer", "Gain"], sites)}
<h2>Each model, over all sites</h2>{_table(["Model", "Finger pricks checked", "Answer", "Gain"], models)}"""


def _site(site: dict[str, Any], rows: Sequence[dict[str, Any]], several: bool) -> str:
    summary, heading = site["summary"], "h3" if several else "h2"
    models = [[each["title"], each["scores"], *_answer(each), each["summary"]] for each in site["evidence"]]
    return f"""{f"<h2>Site {escape(site['site'])}</h2>" * several}<p>{escape(site["conclusion"])}</p>
<p>Study {escape(site["study"]["table"])}: {summary["people"]} people, {summary["rounds"]} rounds.</p>
<div class="plots">{_evidence_plot(site["evidence"])}{_numbers_plot(rows)}</div>
<{heading}>The models at the end</{heading}>
{_table(["Model", "Finger pricks checked", "Answer", "Gain", "State"], models)}
<{heading}>How the rounds ended</{heading}>{_table(["Outcome", "Rounds"], _outcomes(summary))}"""


def _outcomes(summary: dict[str, Any]) -> list[list[object]]:
    shown = [[f"A number, by the {method} method", count] for method, count in summary["methods"].items()]
    withheld = summary["reasons"].items()
    return shown + [[f"No number: {_REASONS.get(why, why.replace('_', ' '))}", count] for why, count in withheld]


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table><thead>{line('th', headings)}</thead>{''.join(line('td', row) for row in rows)}</table>"


def _evidence_plot(candidates: Sequence[dict[str, Any]]) -> str:
    if not (scored := [each for each in candidates if each["days"]]):
        return ""
    days = [date.fromisoformat(point["day"]).toordinal() for each in scored for point in each["days"]]
    first, last = min(days), max(days)
    ticks = [(day, str(date.fromordinal(day))) for day in sorted({first, (first + last) // 2, last})]
    x: Axis = (lambda day: (day - first) / max(last - first, 1)), ticks
    y: Axis = (lambda value: (math.log10(value) + 2) / 6), [(each, f"{each:,g}") for each in _EVIDENCE_TICKS]
    shapes, keys = [], []
    for each, colour in zip(scored, _COLOURS, strict=False):
        points = (_at(x, y, date.fromisoformat(point["day"]).toordinal(), point["evidence"]) for point in each["days"])
        needed = (_at(x, y, day, each["evidence_needed"]) for day in (first, first + max(last - first, 1)))
        shapes += [_line(points, colour, 'stroke-width="2.5"'), _line(needed, colour, 'stroke-dasharray="5 4"')]
        keys.append(f'<b style="color: {colour}">{escape(each["title"])}{" (imported)" * each["imported"]}</b>')
    words = (
        f"The evidence of {', '.join(keys)} at the end of each day. A model is proven once it reaches its dashed line, "
        "even within a day. Values beyond the scale are cut."
    )
    return _figure(x, y, "Date", "Evidence", shapes, words)


def _numbers_plot(rows: Sequence[dict[str, Any]]) -> str:
    if not (pairs := [(row["reference_mgdl"], row["glucose_mgdl"]) for row in rows if row["glucose_mgdl"]]):
        return ""
    top = 50 * math.ceil(max(map(max, pairs)) / 50)
    axis: Axis = (lambda mgdl: mgdl / top), [(each, str(each)) for each in range(0, top + 1, 50 if top < 400 else 100)]
    ends = ((top, top, ""), (top / 1.2, top, 'stroke-dasharray="5 4"'), (top, 0.8 * top, 'stroke-dasharray="5 4"'))
    shapes = [_line([_at(axis, axis, 0, 0), _at(axis, axis, x, y)], "#555", dashes) for x, y, dashes in ends]
    for x, y in (_at(axis, axis, *pair) for pair in pairs):
        shapes.append(f'<circle cx="{x}" cy="{y}" r="2.5" fill="{_COLOURS[0]}" opacity="0.55"/>')
    words = "Every number that was shown, against the finger prick entered after it. The dashed lines are 20% off."
    return _figure(axis, axis, "Finger prick, mg/dL", "Shown, mg/dL", shapes, words)


def _at(x: Axis, y: Axis, across: float, up: float) -> tuple[float, float]:
    height = min(max(y[0](up), 0), 1)
    return round(_LEFT + x[0](across) * (_RIGHT - _LEFT), 1), round(_BOTTOM - height * (_BOTTOM - _TOP), 1)


def _line(points: Iterable[tuple[float, float]], colour: str, attributes: str = "") -> str:
    return f'<polyline points="{" ".join(f"{x},{y}" for x, y in points)}" fill="none" stroke="{colour}" {attributes}/>'


def _text(x: float, y: float, anchor: str, words: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'


def _figure(x: Axis, y: Axis, across: str, up: str, shapes: Sequence[str], caption: str) -> str:
    frame = [_text(0, 12, "start", up), _text(_WIDTH / 2, _HEIGHT - 6, "middle", across)]
    for value, label in y[1]:
        height = _at(x, y, x[1][0][0], value)[1]
        frame.append(_line([(_LEFT, height), (_RIGHT, height)], "#ddd"))
        frame.append(_text(_LEFT - 6, height + 4, "end", label))
    for value, label in x[1]:
        frame.append(_text(_at(x, y, value, y[1][0][0])[0], _BOTTOM + 18, "middle", label))
    drawing = f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{up}">{"".join([*frame, *shapes])}</svg>'
    return f"<figure>{drawing}<figcaption>{caption}</figcaption></figure>"
