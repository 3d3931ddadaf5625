"""Mending whose a finger prick is, and when it was taken. It keeps its ID, and its alert and hold go with it."""

from dataclasses import replace

from edge.errors import InputError
from edge.messages import Message
from edge.records import Records
from edge.register import alerts, register
from edge.store import holds, outbox, readings
from edge.store.database import Connection
from edge.store.readings import Reading


def move(station: Records, connection: Connection, old: Reading, new: Reading, operator: str) -> Reading:
    """Give a finger prick the person, time and round of `new`, inside the caller's transaction."""
    if old.withdrawn:
        raise InputError("withdrawn", Message("error.withdrawn"))
    holds.remove(connection, old.uuid)
    new = replace(new, operator=operator, entered=station.clock.now(connection).time.isoformat())
    new = register.keep(station, connection, new, "moved")
    if not (old.imported or old.round):
        station.score_reading(connection, old)
    outbox.add_prick(connection, new)
    return new


def follow_clock(station: Records, connection: Connection) -> int:
    """Date this boot's finger pricks again by the uptime, if nothing vouched for the clock then. Return how many."""
    now, count = station.clock.now(connection), 0
    for old in readings.dated_by_clock(connection, now.run.boot):
        if (new := register.redated(old, now)) != old:
            readings.put(connection, new, "dated")
            holds.redate(connection, new.uuid, new.day)
            alerts.redate(connection, new)
            outbox.add_prick(connection, new)
            count += 1
    return count
