"""Noticing that uploads now go somewhere else, which then needs every record."""

import hashlib
import json

from edge.settings import Upload
from edge.store import outbox
from edge.store.database import Connection, Database


def _server(upload: Upload) -> str:
    """Name where uploads go.

    The account counts too, because one address may serve several projects, as Medplum's does.
    """
    place = [upload.url, upload.client_id, upload.username, upload.patient_system, upload.mode]
    return hashlib.sha256(json.dumps(place).encode()).hexdigest()


def is_followed(connection: Connection, upload: Upload) -> bool:
    return outbox.is_kept_for(connection, _server(upload), upload.withheld)


def follow_destination(database: Database, upload: Upload) -> None:
    """Queue everything again if the outbox was kept for another server, account or set of charts."""
    with database.reading() as connection:
        if is_followed(connection, upload):
            return
    with database.writing() as connection:
        outbox.set_destination(connection, None, upload.withheld)  # So that it begins again if this is cut short.
    queue_everything(database)
    with database.writing() as connection:
        outbox.set_destination(connection, _server(upload), upload.withheld)


def queue_everything(database: Database) -> None:
    with database.reading() as connection:
        steps = outbox.steps_to_queue_everything(connection)
    for step in steps:
        with database.step() as connection:
            step(connection)
