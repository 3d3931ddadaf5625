"""Whose personal networks the station should train next, and how the last training went.

`converter.learning` does the training, in a process of its own.
"""

from dataclasses import dataclass, replace
from typing import Any

from edge.records import Records
from edge.store import learning, rounds
from edge.store.database import Connection
from edge.store.learning import Attempt
from edge.store.people import Person

ROUNDS_TO_TRAIN = 12
ROUNDS_TO_TRAIN_AGAIN = 6


@dataclass(frozen=True)
class Due:
    person: str
    simulated: bool
    rounds: int


def due(station: Records, retry_failed: bool = False) -> list[Due]:
    """List whom to train: with 12 days of finger pricks, 6 more since, a corrected one, or a training cut short.

    Whoever has real rounds is trained on those alone.
    """
    with station.database.reading() as connection:
        counted = {row[0]: Due(*row) for row in learning.training_days(connection)}
        return [
            each
            for each in counted.values()
            if each.rounds >= _next_at(connection, learning.get(connection, each.person), each.simulated, retry_failed)
        ]


def status(station: Records, person: Person, simulated: bool) -> dict[str, Any]:
    """Say how a person's training stands.

    `state` is collecting, waiting, training, trained, refused, failed or off. `next_at` counts rounds.
    """
    with station.database.reading() as connection:
        last, count = learning.get(connection, person.id), rounds.count_for_training(connection, person.id, simulated)
        next_at = _next_at(connection, last, simulated)
    last = last if last and last.simulated == simulated else None
    state: str = last.state if last else "collecting"
    if count >= next_at and not station.settings.learn:
        state = "off"
    elif count >= next_at and state != "training":
        state = "waiting"
    return {"state": state, "message": last and last.message, "time": last and last.time, "next_at": next_at}


def give_up(station: Records, message: str) -> None:
    """Mark the training that was under way as failed, so that it is not tried for ever."""
    with station.database.writing() as connection:
        for attempt in learning.unfinished(connection):
            learning.put(connection, replace(attempt, state="failed", message=message))


def _next_at(connection: Connection, last: Attempt | None, simulated: bool, retry_failed: bool = False) -> int:
    if last is None or last.simulated != simulated or learning.outdated(connection, last):
        return ROUNDS_TO_TRAIN
    if last.state == "training" or (retry_failed and last.state == "failed"):
        return ROUNDS_TO_TRAIN
    # Counted by rounds newer than the last training, since the retention limit deletes old ones.
    count = rounds.count_for_training(connection, last.person, simulated)
    return max(count + ROUNDS_TO_TRAIN_AGAIN - learning.days_since(connection, last), ROUNDS_TO_TRAIN)
