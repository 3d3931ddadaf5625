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
    alerting = reading.grade in ALERTING
    tested = [] if alerting or reading.imported else holds.estimates_tested_by(connection, reading)
    if alerting or _missed(reading, tested):
        # Counted in rounds as well as days, so that a clock that is behind lifts nothing.
        after_round = reading.round or ledger.last_position(connection)
        holds.add(connection, Hold(reading.uuid, reading.person, str(reading.day), after_round, not alerting))
    elif reading.earlier:  # It was corrected.
        missed = any(
            each.missed and each.reading == reading.uuid for each in holds.of_person(connection, reading.person)
        )
        # If the estimate has left with a restore, nothing shows that the new value is any nearer to it.
        if tested or not (missed and reading.fasting and reading.glucose_mgdl):
            holds.remove(connection, reading.uuid)


def judge_again(connection: Connection, reading: Reading, first_mgdl: float, now_mgdl: float) -> None:
    """Begin or undo a hold, where a corrected pretest has changed one of the estimates that the reading tested."""
    tested = [
        now_mgdl if abs(each - first_mgdl) < 0.5 else each for each in holds.estimates_tested_by(connection, reading)
    ]
    if (alerting := reading.grade in ALERTING) or _missed(reading, tested):
        holds.add(connection, Hold(reading.uuid, reading.person, str(reading.day), reading.round or 0, not alerting))
    else:
        holds.remove(connection, reading.uuid)


def _missed(reading: Reading, estimates_mgdl: list[float]) -> bool:
    if not (reading.fasting and (mgdl := reading.glucose_mgdl)):
        return False
    return any(abs(each - mgdl) > WORST_MISS * mgdl for each in estimates_mgdl)
