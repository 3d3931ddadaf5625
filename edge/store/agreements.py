"""Whether each calibration's estimates agreed with the finger pricks. A row outlives its round."""

from edge.store.database import Connection
from edge.store.rounds import StoredRound


def put(connection: Connection, calibration: str, stored: StoredRound, agreed: bool) -> None:
    connection.execute(
        "INSERT OR REPLACE INTO agreements SELECT ?, ?, uuid, ?, ?, ? FROM people WHERE id = ?",
        [calibration, stored.uuid, stored.number, stored.simulated, agreed, stored.person],
    )


def remove(connection: Connection, stored: StoredRound) -> None:
    connection.execute("DELETE FROM agreements WHERE round = ?", [stored.uuid])


def of_calibration(connection: Connection, calibration: str, with_simulated: bool) -> list[bool]:
    """Whether a calibration agreed with each finger prick, oldest first."""
    query = "SELECT agreed FROM agreements WHERE calibration = ? AND (? OR NOT simulated) ORDER BY position"
    return [bool(row[0]) for row in connection.execute(query, [calibration, with_simulated])]


def later_than_pretests(connection: Connection) -> list[tuple[str, str]]:
    """Find the pretests that a restore could put in the place of another, each after the `uuid` of that other."""
    rows = connection.execute(
        """SELECT calibration, rounds.uuid FROM (
            SELECT calibration, person, max(position) AS last FROM agreements
            WHERE calibration LIKE '%-%' GROUP BY calibration
        ) AS checked JOIN people ON people.uuid = checked.person
        JOIN rounds ON rounds.person = people.id AND pretest AND number < last AND rounds.uuid != calibration"""
    )
    return [(checked, other) for checked, other in rows]


def pass_on(connection: Connection, calibration: str, heir: str) -> None:
    """Count one calibration's agreements and misses for another too."""
    query = "SELECT ?, round, person, position, simulated, agreed FROM agreements WHERE calibration = ?"
    connection.execute(f"INSERT OR IGNORE INTO agreements {query}", [heir, calibration])
