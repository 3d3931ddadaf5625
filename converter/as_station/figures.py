"""What a replayed study comes to: when numbers began, how many there were, and how good."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from converter.as_station.replay import ReplayedRound


def row_json(row: ReplayedRound) -> dict[str, Any]:
    def rounded(mgdl: float | None) -> float | None:
        return mgdl and round(mgdl, 1)

    return vars(row) | {
        "date": row.date and row.date.isoformat(),
        "range_mgdl": row.range_mgdl and list(map(rounded, row.range_mgdl)),
        **{key: rounded(getattr(row, key)) for key in ("reference_mgdl", "glucose_mgdl", "guess_mgdl")},
    }


def summarize(rows: Sequence[ReplayedRound]) -> dict[str, Any]:
    """Work out the report's figures.

    The guess is scored on the rounds that had a number, so withholding hard rounds flatters neither.
    """
    numbers = [(row, row.glucose_mgdl, row.guess_mgdl) for row in rows if row.glucose_mgdl and row.guess_mgdl]
    held = [row.range_mgdl[0] <= row.reference_mgdl <= row.range_mgdl[1] for row in rows if row.range_mgdl]
    first = numbers[0][0] if numbers else None
    return {
        "rounds": len(rows),
        "people": len({row.person for row in rows}),
        "shown": len(numbers),
        "first_date": first and str(first.date),
        "first_visit": first and first.visit,
        "shown_since_percent": first and round(100 * len(numbers) / (len(rows) - rows.index(first)), 1),
        "mae_mgdl": first and round(fmean(abs(shown - row.reference_mgdl) for row, shown, _ in numbers), 2),
        "guess_mae_mgdl": first and round(fmean(abs(guess - row.reference_mgdl) for row, _, guess in numbers), 2),
        "range_held_percent": round(100 * fmean(held), 1) if held else None,
        "methods": dict(Counter(row.method for row, *_ in numbers).most_common()),
        "reasons": dict(Counter(row.reason for row in rows if row.reason).most_common()),
    }


def conclusion(summary: dict[str, Any]) -> str:
    if not summary["shown"]:
        return f"A station would have shown no number in these {summary['rounds']} rounds."
    held = summary["range_held_percent"]
    return (
        f"A station would have shown its first number on {summary['first_date']}, at visit {summary['first_visit']}, "
        f"and a number in {summary['shown_since_percent']:.0f}% of the rounds from then on. Those {summary['shown']} "
        f"were off by {summary['mae_mgdl']:.1f} mg/dL on average, against {summary['guess_mae_mgdl']:.1f} for the best "
        "guess that ignores the pulse." + ("" if held is None else f" The 90% range held {held:.0f}% of finger pricks.")
    )
