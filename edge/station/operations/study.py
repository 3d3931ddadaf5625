"""Joining and leaving a study, consent, controls, and the packet for its office."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from edge import disk
from edge.backups import drives
from edge.errors import InputError
from edge.grades import Value
from edge.messages import Message
from edge.models.bundle import open_bundle
from edge.station import upkeep
from edge.station.operations import models
from edge.station.operations.acting import Actor, recorded, uuid_of
from edge.station.station import Station
from edge.store import study
from edge.store.database import home_uuid
from edge.store.readings import Strips
from edge.study import consent, membership, meters, sending
from edge.study.invitation import is_invitation, read_invitation
from edge.study.packet import SUFFIX

_MOST_FILES_SEARCHED = 2000


def invitations(station: Station) -> list[Path]:
    """The invitations at the top of each drive, under whatever names."""
    found = []
    for drive in drives.drives(station):
        with suppress(OSError):  # The stick was just pulled out.
            for path in sorted(islice(drive.iterdir(), _MOST_FILES_SEARCHED)):
                with suppress(OSError):
                    found += [path] if str(path).isprintable() and is_invitation(path) else []
    return found


def preview(station: Station, path: Path, fingerprint: str) -> dict[str, Any]:
    """An invitation's terms and its number of `bundles`, if it is from the office with this fingerprint."""
    invitation = read_invitation(path)
    membership.check_fingerprint(invitation.terms, fingerprint)
    with station.database.reading() as connection:
        membership.check_may_join(connection, invitation.terms)
    return membership.public_terms(invitation.terms) | {"bundles": len(invitation.bundles)}


def join(station: Station, by: Actor, path: Path, fingerprint: str | None = None) -> None:
    """Accept an invitation. If one of its bundles is refused, the study is not joined."""
    with recorded(station, by, "join_study") as entry:
        invitation = read_invitation(path)
        entry.detail = invitation.terms.fingerprint
        if fingerprint is not None:
            membership.check_fingerprint(invitation.terms, fingerprint)
        with station.database.reading() as connection:
            membership.check_may_join(connection, invitation.terms)
        if invitation.bundles:
            disk.check_room(station, 2 * sum(each.size for each in invitation.bundles), Message("job.bundle"))
            with station.scratch() as folder, models.changing(station, by, "install_models") as bundle_store:
                bundles = invitation.copy_bundles(folder)
                for each in bundles:
                    bundle_store.keys.check(open_bundle(each))
                for each in bundles:
                    bundle_store.install(each)
        membership.join(station, invitation.terms, by.operator)


def leave(station: Station, by: Actor) -> None:
    with recorded(station, by, "leave_study"):
        membership.leave(station, by.operator)


def described(station: Station) -> dict[str, Any]:
    """The study's terms, and how the station and its meters stand in it."""
    with station.database.reading() as connection:
        member = membership.required(connection, or_left=True)
        facts = {
            "blinded": study.is_blinded(connection),
            "joined": member.joined,
            "left": member.left,
            "people": len(consent.standing(connection, member.study)),
            "last_packet": sending.last_packet(connection, member),
        }
    own = {"station_key": membership.key_fingerprint(station)}
    return membership.public_terms(membership.terms_of(member)) | facts | own | meters.overview(station)


def give_consent(
    station: Station, by: Actor, person_id: str, code: str | None, answers: Mapping[str, object] | None = None
) -> None:
    with recorded(station, by, "give_consent", uuid_of(station, person_id)):
        consent.give(station, person_id, by.operator, code, answers)


def withdraw_consent(station: Station, by: Actor, person_id: str) -> None:
    """Withdrawing twice is no error, but withdrawing someone who never consented is: it may be the wrong person."""
    with recorded(station, by, "withdraw_consent", uuid_of(station, person_id)):
        known = consent.described(station, person_id)
        if not consent.withdraw(station, person_id, by.operator) and known != {"state": "withdrawn"}:
            raise InputError("no_consent", Message("error.no_consent"))


def add_control(
    station: Station, by: Actor, given: Strips, level: meters.ControlLevel, result: Value, allowed: tuple[float, float]
) -> dict[str, Any]:
    """Return the control, with the `state` of its meter."""
    with recorded(station, by, "add_control"):
        uuid = meters.add_control(station, given, level, result, allowed, by.operator)
    now = meters.overview(station)
    control: dict[str, Any] = next(each for each in now["controls"] if each["id"] == uuid)
    return control | {
        "state": next((each["state"] for each in now["meters"] if each["meter"] == control["meter"]), None)
    }


def withdraw_control(station: Station, by: Actor, control_id: str) -> None:
    with recorded(station, by, "withdraw_control"):
        meters.withdraw_control(station, control_id)


def write_packet(station: Station, by: Actor, path: Path) -> dict[str, int]:
    """Write a new file, and count what it holds."""
    with recorded(station, by, "export", detail="packet"):
        if path.exists():
            raise InputError("file_exists", f"{path} is already there; name a new file.")
        return sending.write(station, path, upkeep.health(station)["warnings"], by.operator)


def packet_to_drive(station: Station, by: Actor, drive: str) -> dict[str, Any]:
    """Write a packet to one of the drives, under a `name` that no other station's or earlier one has."""
    folder = drives.chosen(drives.drives(station), drive)
    with station.database.reading() as connection:
        stem = f"glucoedge-{home_uuid(connection)[:8]}-{station.clock.now(connection).time:%Y-%m-%d-%H%M%S}"
    path = drives.free_path(folder, stem, SUFFIX)
    return {"name": path.name, **write_packet(station, by, path)}
