"""Every candidate's estimate of a round, stored before the finger prick is known."""

from dataclasses import astuple, dataclass
from datetime import date, timedelta
from uuid import UUID, uuid5

from edge.store.database import Connection

_COLUMNS = "candidate, calibration, level, previous, scorable, estimates.uuid, offered, reason"


@dataclass(frozen=True)
class StoredEstimate:
    candidate: str
    calibration: str
    """Equal for two rounds only if the same pulse would get the same estimate. Empty where that is never so."""
    level: float
    previous: float | None
    """The level that the same model gave the person's previous pulse."""
    scorable: bool
    """It passed every screen, and nothing that it rests on knew the day's finger prick."""
    uuid: str
    offered: bool = False
    """It was shown, or would have been but for a finger prick."""
    reason: str | None = None
    """The screen or rule that keeps it from being `scorable`, for a study's office."""


def uuid_of(round_uuid: str, candidate: str) -> str:
    """An estimate's ID. It is the same whenever the round is taken in, so that a restored one is not scored twice."""
    return str(uuid5(UUID(round_uuid), candidate))


def add(connection: Connection, round_number: int, new: StoredEstimate) -> None:
    query = f"INSERT INTO estimates (round, {_COLUMNS.replace('estimates.', '')}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
    connection.execute(query, [round_number, *astuple(new)])


def level_of(connection: Connection, round_number: int, candidate: str, calibration: str) -> float | None:
    query = "SELECT level FROM estimates WHERE round = ? AND candidate = ? AND calibration = ?"
    row = connection.execute(query, [round_number, candidate, calibration]).fetchone()
    return row[0] if row else None


def of_round(connection: Connection, round_number: int) -> list[StoredEstimate]:
    rows = connection.execute(f"SELECT {_COLUMNS} FROM estimates WHERE round = ? ORDER BY candidate", [round_number])
    return [StoredEstimate(*row) for row in rows]


def of_day(connection: Connection, person: str, simulated: bool, day: date) -> list[tuple[int, StoredEstimate]]:
    """One person's, each with its round's number, oldest first."""
    rows = connection.execute(
        f"""SELECT round, {_COLUMNS} FROM rounds INDEXED BY rounds_by_person JOIN estimates ON round = number
        WHERE person = ? AND simulated = ? AND time >= ? AND time < ? ORDER BY round""",
        [person, simulated, str(day), str(day + timedelta(1))],
    )
    return [(number, StoredEstimate(*facts)) for number, *facts in rows]
