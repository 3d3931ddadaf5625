"""Putting a person's estimates on hold: after a low, a very high, HI or LO, or a miss by more than 40%.

edge/measuring says when a hold ends.
"""

from edge.grades import ALERTING
from edge.store import holds, ledger
from edge.store.database import Connection
from edge.store.holds import Hold
from edge.store.readings import Reading

WORST_MISS = 0.4


def follow(connection: Connection, reading: Reading) -> None:
    """Begin or undo the hold of a reading that was just entered or corrected."""
    if reading.grade in ALERTING or (
        not reading.imported and _missed(reading, holds.estimates_tested_by(connection, reading))
    ):
        # Counted in rounds as well as days, so that a clock that is behind lifts nothing.
        after_round = reading.round or ledger.last_position(connection)
        holds.add(connection, Hold(reading.uuid, reading.person, str(reading.day), after_round))
    elif reading.earlier:  # It was corrected.
        holds.remove(connection, reading.uuid)


def judge_again(connection: Connection, reading: Reading, first_mgdl: float, now_mgdl: float) -> None:
    """Begin or undo a hold, where a corrected pretest has changed one of the estimates that the reading tested."""
    tested = [
        now_mgdl if abs(each - first_mgdl) < 0.5 else each for each in holds.estimates_tested_by(connection, reading)
    ]
    if reading.grade in ALERTING or _missed(reading, tested):
        holds.add(connection, Hold(reading.uuid, reading.person, str(reading.day), reading.round or 0))
    else:
        holds.remove(connection, reading.uuid)


def _missed(reading: Reading, estimates_mgdl: list[float]) -> bool:
    if not (reading.fasting and (mgdl := reading.glucose_mgdl)):
        return False
    return any(abs(each - mgdl) > WORST_MISS * mgdl for each in estimates_mgdl)
