"""What is kept of each usable round before its finger prick is known: its pulse in brief, and the guesses."""

import json
import math
from dataclasses import dataclass
from datetime import date
from sqlite3 import Row
from typing import Literal

import numpy as np

from edge.arrays import Floats
from edge.store.database import Connection
from edge.store.rounds import WITH_PRICK

Likeness = Literal["own", "unlike", "confirmed", "restart"]
"""`confirmed` was unlike the person's own until an operator vouched for the finger. With `restart` the operator also
made it the first of their own, in place of all before it."""

_PAIRED = f"""SELECT rounds.number, person, training_day, summary, likeness, guesses, glucose_mgdl, time, medication
    FROM rounds INDEXED BY {{index}} JOIN pulses ON pulses.round = rounds.number {WITH_PRICK}
    WHERE training_day IS NOT NULL AND simulated = :simulated AND training_day BETWEEN :first AND :last"""


@dataclass(frozen=True, eq=False)
class Pulse:
    summary: Floats
    likeness: Likeness
    guesses: Floats
    guess: float
    """The best of `guesses`, by earlier days."""
    unit: float
    """That guess's mean error on earlier days."""
    asked: bool
    """Whether a finger prick on this round would be taken whatever the estimate said."""


@dataclass(frozen=True, eq=False)
class Paired:
    """A usable round with a fasting finger prick."""

    number: int
    person: str
    day: str
    summary: Floats
    likeness: Likeness
    guesses: Floats
    level: float
    hour: float | None = None
    medication: str = "none"


def _packed(values: Floats) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def _unpacked(content: bytes) -> Floats:
    return np.frombuffer(content, "<f8")


def add(connection: Connection, round_number: int, new: Pulse) -> None:
    row = [round_number, _packed(new.summary), new.likeness, _packed(new.guesses), new.guess, new.unit, new.asked]
    connection.execute("INSERT INTO pulses VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def get(connection: Connection, round_number: int) -> Pulse | None:
    row = connection.execute("SELECT * FROM pulses WHERE round = ?", [round_number]).fetchone()
    if row is None:
        return None
    summary, guesses = _unpacked(row["summary"]), _unpacked(row["guesses"])
    return Pulse(summary, row["likeness"], guesses, row["guess"], row["unit"], bool(row["asked"]))


def set_likeness(connection: Connection, round_number: int, likeness: Likeness) -> None:
    connection.execute("UPDATE pulses SET likeness = ? WHERE round = ?", [likeness, round_number])


def unask(connection: Connection, round_number: int) -> None:
    """Let no later finger prick of this round count as a check."""
    connection.execute("UPDATE pulses SET asked = 0 WHERE round = ? AND asked", [round_number])


def _hour(time: str) -> float | None:
    return int(time[11:13]) + int(time[14:16]) / 60 if time[11:] else None


def _paired(row: Row) -> Paired:
    number, person, day, summary, likeness, guesses, glucose_mgdl, time, medication = row
    return Paired(
        number,
        person,
        day,
        _unpacked(summary),
        likeness,
        _unpacked(guesses),
        math.log(glucose_mgdl),
        _hour(time),
        medication,
    )


def of_person(connection: Connection, person: str, simulated: bool, days: tuple[date, date], most: int) -> list[Paired]:
    """The person's latest `most` between two days, both included. Oldest first."""
    query = _PAIRED.format(index="rounds_for_training") + (
        " AND person = :person ORDER BY training_day DESC, rounds.number DESC LIMIT :most"
    )
    values = {"person": person, "simulated": simulated, "first": str(days[0]), "last": str(days[1]), "most": most}
    return [_paired(row) for row in connection.execute(query, values)][::-1]


def of_site(connection: Connection, simulated: bool, last_day: date, most: int) -> list[Paired]:
    """Everyone's latest `most` up to a day. Oldest first.

    Where people come so seldom that most are in those only once, most give way to earlier rounds of the latest people.
    """
    query = _PAIRED.format(index="rounds_with_pricks") + " ORDER BY rounds.number DESC LIMIT :most"
    values = {"simulated": simulated, "first": str(date.min), "last": str(last_day), "most": most}
    rows = connection.execute(query, values).fetchall()
    if len(rows) == most and len({row["person"] for row in rows}) > most / 2:
        rows = rows[: most // 4]
        earlier = (
            _PAIRED.format(index="rounds_for_training")
            + """ AND rounds.number < :oldest
            AND person IN (SELECT value FROM json_each(:people)) ORDER BY rounds.number DESC LIMIT :most"""
        )
        people = json.dumps([row["person"] for row in rows])
        rows += connection.execute(
            earlier, values | {"oldest": rows[-1][0], "people": people, "most": most - len(rows)}
        )
    return [_paired(row) for row in reversed(rows)]


def previous(connection: Connection, person: str, simulated: bool, before: date) -> tuple[int, Floats] | None:
    """The number and summary of the person's last round of an earlier day that was like their own."""
    row = connection.execute(
        """SELECT number, summary FROM rounds INDEXED BY rounds_by_person JOIN pulses ON round = number
        WHERE person = ? AND simulated = ? AND time < ? AND likeness != 'unlike' ORDER BY number DESC LIMIT 1""",
        [person, simulated, str(before)],
    ).fetchone()
    return (row[0], _unpacked(row[1])) if row else None


def daily_levels(connection: Connection, person: str, simulated: bool, before: date, most: int) -> list[float]:
    return [level for level, _ in daily_pricks(connection, person, simulated, before, most).values()]


def daily_pricks(
    connection: Connection, person: str, simulated: bool, before: date, most: int
) -> dict[str, tuple[float, float | None]]:
    """The level and hour of each earlier day's last fasting finger prick, with a round or without. Oldest first."""
    rows = connection.execute(
        """SELECT time, glucose_mgdl FROM readings
        WHERE person = ? AND (simulated = ? OR (round IS NULL AND NOT simulated)) AND time < ?
        AND fasting AND glucose_mgdl IS NOT NULL
        ORDER BY time DESC, number DESC LIMIT ?""",
        [person, simulated, str(before), most],
    ).fetchall()
    return {time[:10]: (math.log(glucose_mgdl), _hour(time)) for time, glucose_mgdl in reversed(rows)}


def pricked_on(connection: Connection, person: str, simulated: bool, day: date, before_round: int) -> bool:
    """Whether an earlier round of the person on that day has a fasting finger prick that a model could rest on."""
    query = "SELECT 1 FROM rounds WHERE person = ? AND simulated = ? AND training_day = ? AND number < ?"
    return connection.execute(query, [person, simulated, str(day), before_round]).fetchone() is not None


def site_fit(connection: Connection, simulated: bool, day: date) -> str | None:
    query = "SELECT content FROM site_fits WHERE simulated = ? AND day = ?"
    row = connection.execute(query, [simulated, str(day)]).fetchone()
    return row[0] if row else None


def keep_site_fit(connection: Connection, simulated: bool, day: date, content: str) -> None:
    connection.execute("INSERT OR REPLACE INTO site_fits VALUES (?, ?, ?)", [simulated, str(day), content])


def backlog(connection: Connection, most: int) -> list[int]:
    """The numbers of the oldest rounds that an earlier release stored, and that have no pulse here yet."""
    return [row[0] for row in connection.execute("SELECT round FROM backlog ORDER BY round LIMIT ?", [most])]


def take_from_backlog(connection: Connection, round_number: int) -> bool:
    """Claim a round of the backlog. False if another process took it first."""
    return connection.execute("DELETE FROM backlog WHERE round = ?", [round_number]).rowcount > 0
