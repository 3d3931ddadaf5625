"""A station's joining and leaving a study, and the key with which it signs its packets."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from edge.atomic import replacing
from edge.errors import InputError, RefusedError
from edge.messages import Message
from edge.records import Records
from edge.store import study
from edge.store.database import Connection, home_uuid, is_another_sites
from edge.store.study import Membership
from edge.study.invitation import Terms
from edge.study.signatures import fingerprint, public_key_of

KEY_FILE = "study.key"
"""In the station's folder. It is in no backup, so a lost backup stick cannot speak for the site."""
FEWEST_DIGITS = 8


def terms_of(membership: Membership) -> Terms:
    return Terms.from_json(membership.terms)


def required(connection: Connection, or_left: bool = False) -> Membership:
    """The study that the station is in. With `or_left`, the last that it left will do."""
    if (found := study.latest(connection) if or_left else study.current(connection)) is None:
        raise InputError("no_study", Message("error.no_study"))
    return found


def refuse_another_sites(connection: Connection) -> None:
    if is_another_sites(connection):
        raise InputError("another_site", Message("error.study_of_another_site"))


def check_fingerprint(terms: Terms, told: str) -> None:
    """Compare the office's fingerprint with what someone was told, or with the start of it."""
    digits = "".join(each for each in told[:100].upper().replace("O", "0") if each.isalnum())
    if len(digits) < FEWEST_DIGITS or not terms.fingerprint.replace(" ", "").startswith(digits):
        raise RefusedError("wrong_fingerprint", Message("error.wrong_fingerprint", count=FEWEST_DIGITS))


def check_may_join(connection: Connection, terms: Terms) -> Membership | None:
    """Refuse an invitation that would take the place of another. Return the station's membership of this study."""
    refuse_another_sites(connection)
    if (known := study.latest(connection)) is None:
        return None
    if known.terms == terms.as_json():
        return known
    if not known.left or known.study == str(terms.study):
        raise InputError("another_study", Message("error.another_study", name=known.terms["name"]))
    if not any(each.content["left"] == known.left for each in study.of_kind(connection, "packet", known.study)):
        raise InputError("packet_due", Message("error.packet_due", name=known.terms["name"]))
    return None


def join(station: Records, terms: Terms, operator: str) -> None:
    """Join a study. Joining it again changes nothing, unless it was left."""
    station_key(station)
    with station.database.writing() as connection:
        known, time = check_may_join(connection, terms), station.clock.now(connection).time.isoformat()
        if known is None or known.left:
            before = any(each.study == str(terms.study) for each in study.memberships(connection))
            new = Membership(home_uuid(connection), terms.as_json(), time, rejoined=before)
            study.put(connection, new, operator, time)


def leave(station: Records, operator: str) -> None:
    """Leave the study, which ends its blinding. The next packet tells the office."""
    with station.database.writing() as connection:
        required(connection)
        refuse_another_sites(connection)
        time, until = station.clock.now(connection).time.isoformat(), study.place_now(connection)
        for each in study.memberships(connection):
            if not each.left:
                study.put(connection, replace(each, left=time, until=until), operator, time)


def station_key(station: Records) -> Ed25519PrivateKey:
    """The station's key. If it is missing or damaged a new one is made, which the office must then accept."""
    path = station.data / KEY_FILE
    if key := _stored_key(path):
        return key
    with station.database.sole_writer():  # So that two at once make one.
        key = _stored_key(path) or Ed25519PrivateKey.generate()
        with replacing(path, 0o600) as file:
            file.write(key.private_bytes_raw().hex().encode() + b"\n")
    return key


def _stored_key(path: Path) -> Ed25519PrivateKey | None:
    try:
        return Ed25519PrivateKey.from_private_bytes(bytes.fromhex(path.read_text("ascii")))
    except (FileNotFoundError, ValueError):
        return None


def in_brief(station: Records) -> dict[str, Any] | None:
    """The study's `name`, whether the station is `blinded` now, and when it `left`. None if it was never in one."""
    with station.database.reading() as connection:
        if (found := study.latest(connection)) is None:
            return None
        return {"name": found.terms["name"], "blinded": study.is_blinded(connection), "left": found.left}


def public_terms(terms: Terms) -> dict[str, Any]:
    """What may be shown of the terms, which is not the key of the hashes."""
    shown = {"study", "name", "blinded", "consent_text", "consent_version", "fields", "check_days"}
    return terms.model_dump(mode="json", include=shown) | {"fingerprint": terms.fingerprint}


def key_fingerprint(station: Records) -> str:
    return fingerprint(public_key_of(station_key(station)))
