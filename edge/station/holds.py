"""No estimate may contradict a finger prick. This holds for demo bundles and the research setting too.

- After a low, a very high, HI or LO, or a miss by more than 40%, the person is on hold. A candidate's numbers come
  back once its unseen estimates have agreed with their finger pricks on two later days.
- An estimate that disagrees with today's finger prick is withheld.
"""

from datetime import date

from edge.grades import ALERTING
from edge.methods.screening import Screen
from edge.station.clock import Moment
from edge.station.station import Station
from edge.station.suspension import agrees
from edge.store import holds, ledger, readings
from edge.store.database import Connection
from edge.store.holds import Hold
from edge.store.readings import Reading

HOLD, DISAGREES = "hold", "prick_disagrees"
WORST_MISS = 0.4
DAYS_TO_AGREE = 2

_SAME_VISIT_S = 12 * 3600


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


def on_hold(connection: Connection, person: str, candidate: str, simulated: bool) -> bool:
    if (hold := holds.latest(connection, person)) is None:
        return False
    agreed, tested = 0, set[date]()
    for number, day, estimate_mgdl in holds.estimates_after(connection, hold, candidate, simulated):
        fasting = [each for each in readings.of_day(connection, person, day) if each.fasting]
        pricks = [each for each in fasting if each.round == number] or [each for each in fasting if not each.round]
        # Only a day's first test counts, or measuring until one agrees would do.
        if pricks and day not in tested and not holds.on_day(connection, person, day):
            tested.add(day)
            agreed += all(each.glucose_mgdl and agrees(estimate_mgdl, each.glucose_mgdl) for each in pricks)
        if agreed >= DAYS_TO_AGREE:
            return False
    return True


def todays_prick(station: Station, connection: Connection, person: str, now: Moment) -> Reading | None:
    """The latest. One that was entered just before the date was put right counts too."""
    undated = readings.undated_since(connection, person, now.run.boot, station.clock.system.uptime_s() - _SAME_VISIT_S)
    dated = readings.of_day(connection, person, now.time.date())
    return max([*dated[-1:], *undated[-1:]], key=lambda each: each.number, default=None)


def objection(
    station: Station, connection: Connection, person: str, account: ledger.LedgerKey, now: Moment, estimate_mgdl: float
) -> Screen | None:
    """Why this estimate may not be shown. It is asked last, since a finger prick may be entered during the round."""
    if on_hold(connection, person, account.candidate, account.simulated):
        return Screen(HOLD, None, None, False)
    today = todays_prick(station, connection, person, now)
    if today and not (today.glucose_mgdl and agrees(estimate_mgdl, today.glucose_mgdl)):
        return Screen(DISAGREES, None, None, False)
    return None


def _missed(reading: Reading, estimates_mgdl: list[float]) -> bool:
    if not (reading.fasting and (mgdl := reading.glucose_mgdl)):
        return False
    return any(abs(each - mgdl) > WORST_MISS * mgdl for each in estimates_mgdl)
