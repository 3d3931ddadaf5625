"""The meter and the lot of strips of a finger prick. They are kept only while the station is in a study."""

from dataclasses import replace

from edge.errors import InputError
from edge.messages import Message
from edge.plain_text import plain_text
from edge.records import Records
from edge.store import readings, study
from edge.store.database import Connection
from edge.store.readings import Reading, Strips

LONGEST_NAME = 40


def in_use(connection: Connection) -> Strips:
    """Those of the last finger prick that named any, or else of the last control."""
    if (membership := study.current(connection)) is None:
        return Strips()
    if last := readings.last_strips(connection):
        return last
    controls = [each.content for each in study.of_kind(connection, "control", membership.study)]
    return next((Strips(each["meter"], each["lot"]) for each in reversed(controls) if not each["withdrawn"]), Strips())


def checked(station: Records, typed: Strips) -> Strips:
    """Check typed names. None is one that was not given, and an empty one is left blank on purpose."""
    with station.database.reading() as connection:
        if typed != Strips() and not study.current(connection):
            raise InputError("no_study", Message("error.no_study"))
    return Strips(
        typed.meter and plain_text(typed.meter, Message("name.meter"), LONGEST_NAME, "meter"),
        typed.lot and plain_text(typed.lot, Message("name.lot"), LONGEST_NAME, "lot"),
    )


def label(station: Records, reading_id: str, given: Strips) -> Reading:
    """Say which a finger prick was taken with. Another meter does not keep the lot of the one before."""
    with station.database.writing() as connection:
        old = readings.get(connection, reading_id)
        meter = old.meter if given.meter is None else given.meter or None
        lot = given.lot if given.lot is not None or meter != old.meter else old.lot
        if (new := replace(old, meter=meter, lot=lot or None)) != old:
            readings.put(connection, new, "labelled")
        return readings.get(connection, old.uuid)
