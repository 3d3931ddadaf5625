"""A result in words, for a terminal."""

from typing import TYPE_CHECKING

from edge.methods.result import Result
from edge.units import Unit, written

if TYPE_CHECKING:
    from edge.station.history import Entry


def describe(result: Result, unit: Unit = "mg/dL") -> list[str]:
    if result.glucose_mgdl is not None:
        headline = f"Estimate {written(result.glucose_mgdl, unit)} {unit}"
        if result.range_mgdl:
            headline += f" (90% range {' to '.join(written(end, unit) for end in result.range_mgdl)})"
    elif result.status == "calibrated":
        headline = "Calibrated"
    else:
        causes = dict.fromkeys(cause for replicate in result.replicates for cause in replicate.quality_reasons)
        detail = f" ({', '.join(causes).replace('_', ' ')})" if result.reason == "quality" and causes else ""
        headline = f"Withheld: {(result.reason or '').replace('_', ' ')}{detail}"
    marks = " [DEMO: simulated, not a measurement]" * result.demo + " [UNVALIDATED]" * result.unvalidated
    return [headline + marks, *([result.advice] if result.advice else [])]


def warnings_of(entry: "Entry") -> list[str]:
    """The warnings about a finger prick that was just entered, with the command that answers them."""
    lines = [f"Warning: {words}" for words in entry.warnings.values()]
    if lines:
        verb, option = ("confirm", " --own-finger") if entry.unlike else ("correct", "")
        lines.append(f"To {verb} it: glucoedge prick {entry.round.uuid[:8]} VALUE{option}")
    return lines
