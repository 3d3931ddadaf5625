"""Records coming in from a spreadsheet, and leaving as exports and uploads."""

import shutil
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from edge.atomic import replacing
from edge.errors import FaultError, InputError
from edge.exports import fhir_files, table
from edge.exports.destination import queue_everything
from edge.imports import importing
from edge.imports.logbook import Choices
from edge.plurals import counted
from edge.register import undoing
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store import outbox

if TYPE_CHECKING:
    from edge.exports.upload import Report

Export = Literal["csv", "readings", "study", "fhir", "hba1c"]
_FILE_NAMES = {
    "csv": "rounds.csv",
    "readings": "readings.csv",
    "study": "study.zip",
    "fhir": "fhir.json",
    "hba1c": "hba1c.csv",
}


def import_file(station: Station, by: Actor, path: Path, choices: Choices) -> dict[str, Any]:
    with recorded(station, by, "import"):
        return importing.store(station, path, choices, by.operator)


def undo_import(station: Station, by: Actor, import_id: str) -> dict[str, Any]:
    with recorded(station, by, "undo_import"):
        return undoing.undo(station, import_id, by.operator)


def export(
    station: Station,
    by: Actor,
    kind: Export,
    out: Path,
    person_id: str | None,
    since: date | None,
    pseudonyms: bool = False,
    split: bool = False,
    withdrawn: bool = False,
) -> int:
    """Write a new file, or for a study or with `split` a new folder. Return how many records it holds."""
    with recorded(station, by, "export", uuid_of(station, person_id), kind):
        return _write(station, kind, out, person_id, since, pseudonyms, split, withdrawn)


def download(
    station: Station,
    by: Actor,
    kind: Export,
    folder: Path,
    person_id: str | None,
    since: date | None,
    pseudonyms: bool = False,
    withdrawn: bool = False,
) -> Path:
    """Write an export as one file in `folder`, named as a browser should save it."""
    path = folder / _FILE_NAMES[kind]
    with recorded(station, by, "export", uuid_of(station, person_id), path.name):
        _write(
            station, kind, folder / "study" if kind == "study" else path, person_id, since, pseudonyms, False, withdrawn
        )
        if kind == "study":
            shutil.make_archive(str(folder / "study"), "zip", folder, "study")
    return path


def _write(
    station: Station,
    kind: Export,
    out: Path,
    person_id: str | None,
    since: date | None,
    pseudonyms: bool,
    split: bool,
    withdrawn: bool,
) -> int:
    if kind == "study":
        return table.export_study(station, out, person_id, since, pseudonyms)
    if out.exists():
        raise InputError("file_exists", f"{out} is already there; name a new {'folder' if split else 'file'}.")
    if split:
        return fhir_files.write_small_bundles(station, out, person_id, since)
    with replacing(out, 0o600) as file:
        if kind == "readings":
            return table.write_readings(station, file, person_id, since, withdrawn)
        write = {"fhir": fhir_files.write_bundle, "csv": table.write_table, "hba1c": table.write_hba1c}[kind]
        return write(station, file, person_id, since)


def retry_refused(station: Station, by: Actor) -> None:
    """Put the records that the server refused back in the queue, for the daemon to send."""
    with recorded(station, by, "upload"), station.database.writing() as connection:
        outbox.retry_refused(connection)


def upload(station: Station, by: Actor, retry: bool, everything: bool) -> "Report":
    """Send the waiting records now: with `retry` the refused ones too, and with `everything` all of them again."""
    from edge.exports.upload import send_waiting  # A station with no server does without the HTTP client.

    with recorded(station, by, "upload") as entry:
        if everything:
            queue_everything(station.database)
        elif retry:
            with station.database.writing() as connection:
                outbox.retry_refused(connection)
        outcome = send_waiting(station)
        entry.done = outcome.sent > 0
        if outcome.setback:
            raise FaultError(
                "upload_failed",
                f"{outcome.setback.in_full} Sent {counted(outcome.sent, 'record')}, and the rest wait; try later.",
            )
    return outcome
