"""Entering, correcting and withdrawing the finger prick of a stored round."""

from edge.errors import InputError
from edge.methods.screening import check_reference
from edge.station import enrolment
from edge.station.course import course_of
from edge.station.history import Entry, find_entry
from edge.station.station import Station
from edge.store import outbox, rounds
from edge.store.rounds import Prick


def enter_prick(
    station: Station,
    round_id: str,
    glucose_mgdl: float | None,
    operator: str,
    *,
    fasting: bool = True,
    pretest: bool = False,
) -> Entry:
    """None withdraws the finger prick. An earlier value is kept, and whatever rested on it follows the new one.

    The round becomes a pretest when `pretest` says so, or when the person is unmedicated and has no valid one.
    """
    if glucose_mgdl is not None:
        check_reference(glucose_mgdl)
    entry = find_entry(station, round_id)
    stored, person = entry.round, enrolment.find(station, entry.round.person)
    if glucose_mgdl is None and stored.prick_mgdl is None:
        raise InputError("no_prick", "That round has no finger prick to withdraw; check the round.")
    suitable = stored.usable and fasting and glucose_mgdl is not None and stored.medication == "none"
    if pretest and not suitable:
        raise InputError(
            "no_pretest", "A pretest needs a clear round of a fasting, unmedicated person; enter it as a plain value."
        )
    if suitable and stored.reference_mgdl is None:
        pretest = pretest or course_of(station, person, stored.simulated).implicit.obstacle is not None
    with station.database.writing() as connection:
        stored = rounds.get(connection, stored.uuid)
        if (stored.prick_mgdl, stored.fasting) != (glucose_mgdl, fasting):
            outbox.add(connection, stored.number, "correction" if rounds.pricks(connection, stored.number) else "prick")
            prick = Prick(glucose_mgdl, fasting, station.clock.now(connection).time, operator)
            rounds.add_prick(connection, stored.number, prick)
        if pretest:
            rounds.make_pretest(connection, stored.number)
    course_of(station, person, stored.simulated)  # Derives the pretest and the checks, for the entry to show.
    return find_entry(station, stored.uuid)
