"""`glucoedge export`, `upload`, `backup` and `restore`: records leaving a station, and coming back."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from edge.cli.options import DEFAULT_DATA, Data, Json
from edge.cli.output import errors, report
from edge.cli.site import actor, open_station
from edge.errors import InputError, RefusedError
from edge.plurals import counted


def export(
    kind: Annotated[
        Literal["csv", "readings", "hba1c", "study", "fhir", "packet"],
        typer.Argument(metavar="csv|readings|hba1c|study|fhir|packet"),
    ],
    out: Annotated[Path, typer.Option(metavar="PATH", help="A new file, or for a study or --split a new folder.")],
    person: Annotated[str | None, typer.Option(metavar="ID", help="Only this person.")] = None,
    since: Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    pseudonyms: Annotated[
        bool, typer.Option("--pseudonyms", help="For a study to pool with other sites': put stand-ins for the IDs.")
    ] = False,
    split: Annotated[
        bool, typer.Option("--split", help="For FHIR: a folder of small transactions, as Medplum needs.")
    ] = False,
    withdrawn: Annotated[bool, typer.Option("--withdrawn", help="For readings: list withdrawn ones too.")] = False,
) -> None:
    """Write a table of rounds, finger pricks or HbA1c values, a study for 'train', FHIR R4, or an office's packet."""
    from edge.station.operations import transfer

    if pseudonyms and kind != "study":
        raise InputError("usage", f"A {kind} export always names people by ID; drop --pseudonyms, or export a study.")
    if split and kind != "fhir":
        raise InputError("usage", f"A {kind} export cannot be split; drop --split.")
    if kind == "packet":
        if person or since:
            raise InputError(
                "usage", "A packet holds all who consent, so that a lost one loses nothing; drop --person and --since."
            )
        return _export_packet(data, out, json)
    first_day = since.date() if since else None
    with open_station(data) as station:
        count = transfer.export(station, actor(), kind, out, person, first_day, pseudonyms, split, withdrawn)
    what = {"fhir": "observations", "readings": "readings", "hba1c": "values"}.get(kind, "rounds")
    text = f"Wrote {counted(count, what[:-1])} to {out}."
    if kind == "fhir" and not split and count > 3:
        text += " For a server that takes only small transactions, such as Medplum, add --split."
    return report(json, {"out": str(out), what: count}, text)


def _export_packet(data: Path, out: Path, as_json: bool) -> None:
    from edge.station.operations import study

    with open_station(data) as station:
        counts = study.write_packet(station, actor(), out)
    held = f"{counted(counts['people'], 'person')}, {counted(counts['rounds'], 'round')}"
    text = f"Wrote {held} and {counted(counts['withdrawals'], 'withdrawal')} to {out}, for the study's office."
    report(as_json, {"out": str(out), **counts}, text)


def upload(
    retry: Annotated[bool, typer.Option("--retry", help="Also send the records that were refused.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Send every record again, as to a server that has lost some.")
    ] = False,
) -> None:
    """Send the waiting records to the FHIR server now. The daemon does this by itself."""
    from edge.station.operations import transfer

    with open_station(data) as station:
        outcome = transfer.upload(station, actor(), retry, everything)
    text = f"Sent {counted(outcome.sent, 'record')}."
    if outcome.refused:
        text += f" The server refused {outcome.refused}: see 'glucoedge status'."
    report(json, {"sent": outcome.sent, "refused": outcome.refused}, text)
    if outcome.refused:
        raise typer.Exit(RefusedError.exit_status)


def backup(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A new file. It is encrypted if backup_key is set.")],
    data: Data = DEFAULT_DATA,
    json: Json = False,
    encrypt_to: Annotated[
        str | None, typer.Option(metavar="age1...", help="A public key, in place of the settings' backup_key.")
    ] = None,
) -> None:
    """Save the records, models and settings in one file, while the station runs."""
    from edge.station.operations import backups

    with open_station(data, damaged_ok=True) as station:
        encrypted, damaged = backups.to_file(station, actor(), path, encrypt_to)
    lines = [
        f"Saved the station in {path}, {'encrypted' if encrypted else 'not encrypted'}.",
        *(f"Warning: {name} is damaged, and no restore will use it." for name in damaged),
    ]
    facts = {"backup": str(path), "bytes": path.stat().st_size, "damaged": damaged, "encrypted": encrypted}
    report(json, facts, "\n".join(lines))


def backup_key(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A new file, for the secret key.")],
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Make a key, and encrypt every backup that leaves the station to it from now on."""
    from edge.atomic import replacing
    from edge.backups.backup import check_new
    from edge.encryption import new_key
    from edge.station.operations.site import change_settings

    check_new(path)
    secret_key, public_key = new_key()
    with open_station(data) as station:
        with replacing(path, 0o600) as file:
            file.write(f"# public key: {public_key}\n{secret_key}\n".encode())
        change_settings(station, actor(), {"backup_key": public_key})
    text = (
        f"Backups are now encrypted to {public_key}.\n"
        f"Keep {path} away from the station and its sticks. Without it, nobody can open them."
    )
    report(json, {"secret_key_file": str(path), "public_key": public_key}, text)


def restore(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="From 'glucoedge backup'.")],
    keep_current: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the station as it is now here first, unless it is empty.")
    ] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The secret key of an encrypted backup.")] = None,
    replacement: Annotated[
        bool, typer.Option("--replacement", help="This station has people, and takes the place of the backup's.")
    ] = False,
) -> None:
    """Go back to a backup's people, rounds and models, while the station runs. Later finger pricks stay."""
    from edge.station.operations.restore import restore

    secret_key = None
    if key:
        with key.open("rb") as file:
            secret_key = file.read(100_000).decode("ascii", "ignore") or " "
    with open_station(data, create=True, damaged_ok=True) as station:
        counts = restore(station, actor(), path, keep_current, secret_key, replacement)
    people, rounds, review = counts["people"], counts["rounds"], counts["review"]
    restored = f"{counted(people, 'person')} and {counted(rounds, 'round')}"
    lines = [f"Restored {restored} into {data}.", *(f"- {each}" for each in review)]
    lines += ["The station warns until you have run 'glucoedge review --done'."] * bool(review)
    report(json, {"people": people, "rounds": rounds, "review": review}, "\n".join(lines))


def review(
    done: Annotated[bool, typer.Option("--done", help="Mark them as read, which ends the warning.")] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """What restores changed, for as long as nobody has marked it as read."""
    from edge.backups.review import unread
    from edge.station.operations.restore import mark_review_read

    with open_station(data) as station:
        waiting = unread(station)
        for each in waiting:
            heading = f"The restore of {each['time'][:16].replace('T', ' ')}:"
            report(json, each, "\n".join([heading, *(f"- {sentence}" for sentence in each["review"])]))
        if done:
            mark_review_read(station, actor(), len(waiting))
    if not waiting:
        errors.print("No review is waiting.")


def register(app: typer.Typer) -> None:
    for command in (export, upload, backup, backup_key, restore, review):
        app.command()(command)
