"""How recent a bundle is, by the rounds that it was trained on and never by a file's time or the clock."""

from contextlib import suppress
from datetime import date

from edge.models.manifest import Description

TRAINED_UNTIL = "trained_until"
"""A key of a bundle's provenance."""


def trained_until(description: Description) -> date | None:
    """The day of the last training round, if the bundle says."""
    if description.anchor:
        return description.anchor.day
    with suppress(ValueError):
        return date.fromisoformat(str(description.provenance.get(TRAINED_UNTIL)))
    return None


def recency(description: Description) -> tuple[date, int]:
    """A key that sorts the oldest first: by that day, undated ones first, and then by the number of rounds."""
    rounds = description.history.rounds if description.history else description.provenance.get("rounds")
    return trained_until(description) or date.min, rounds if isinstance(rounds, int) else 0


def training_span(description: Description) -> str:
    day, (_, rounds) = trained_until(description), recency(description)
    return f"trained on {f'{rounds} ' * (rounds > 0)}rounds {f'up to {day}' if day else 'of unknown date'}"
