"""Undoing an import. edge/store/imports.py says what that deletes, and what it withdraws."""

from collections import Counter
from typing import Any

from edge.errors import FaultError, InputError
from edge.locking import waiting_for
from edge.messages import Message
from edge.records import Records
from edge.register.unfinished_imports import one_import
from edge.store import imports, people, readings
from edge.store.database import Connection

Json = dict[str, Any]

_MOST_NAMED = 200
_UPLOAD_PATIENCE_S = 60


def past_imports(station: Records) -> list[Json]:
    """The imports that were stored, newest first."""
    with station.database.reading() as connection:
        stored = [each for each in imports.listed(connection) if "readings" in each]
    keys = ("import_id", "time", "operator", "people", "readings", "undone")
    return [{key: each[key] for key in keys} for each in reversed(stored)]


def preview(station: Records, import_id: str) -> Json:
    """What `undo` would take back, and what would stay because it was changed since."""
    start, past = import_id.strip().lower(), past_imports(station)
    found = [each for each in past if len(start) >= 8 and each["import_id"].startswith(start)]
    if len(found) != 1:
        latest = ", ".join(f"{each['import_id']} ({each['time'][:10]})" for each in past[:5] if not each["undone"])
        raise InputError(
            "no_such_import", f"No import has that ID; give one of the latest: {latest or 'there are none'}."
        )
    if found[0]["undone"]:
        raise InputError("already_undone", Message("error.already_undone"))
    with station.database.reading() as connection:
        added = imports.added(connection, found[0]["import_id"])
        staying = [(kind, subject) for kind, subject, stays in added if stays]
        changed = [each for kind, subject in staying[:_MOST_NAMED] if (each := _named(connection, kind, subject))]
    going = Counter(kind for kind, _, stays in added if not stays)
    counts = {"people": going["enrolment"], "readings": going["prick"], "hba1c": going["hba1c"]}
    return found[0] | counts | {"changed": changed, "changed_count": len(staying), "waiting": False}


def _named(connection: Connection, kind: str, subject: str) -> Json | None:
    if kind == "prick":
        reading = readings.find(connection, subject)
        return {"kind": "reading", "person": reading.person, "day": str(reading.day)} if reading else None
    uuid, _, day = subject.partition(" ")
    person = people.record(connection, uuid)
    return (
        {"kind": "hba1c" if kind == "hba1c" else "person", "person": person.id, "day": day or None} if person else None
    )


def undo(station: Records, import_id: str, operator: str) -> Json:
    """Take an import back. If this is cut short, it is finished when the station is next opened."""
    (lock := station.data / "upload.lock").touch(0o600)
    # An upload that is under way has not yet noted what it sent.
    with (
        waiting_for(lock, _UPLOAD_PATIENCE_S, FaultError("store_busy", Message("error.uploading"))),
        one_import(station),
    ):
        outcome = preview(station, import_id)
        with station.database.writing() as connection:
            now = station.clock.now(connection).time.isoformat()
            imports.note(connection, outcome["import_id"], False, operator, now, undone=True, mappings={})
    with station.database.reading() as connection:
        return outcome | {"undone": True, "waiting": outcome["import_id"] in imports.undone_in_part(connection)}
