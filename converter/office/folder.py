"""The office's folder: its keys, the invitation, and all that the stations have sent."""

import secrets
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import UUID, uuid4

from converter.office import database
from edge import encryption
from edge.atomic import make_private_folder, replacing
from edge.errors import FaultError, InputError
from edge.locking import exclusive_lock
from edge.models import signing
from edge.models.bundle import open_bundle
from edge.study.fields import DEFAULT_FIELDS, FieldName
from edge.study.invitation import Terms, read_invitation, write_invitation
from edge.study.signatures import public_key_of

INVITATION = "invitation"
SECRET_KEY = "age.key"
DEFAULT_CHECK_DAYS = 30
DEFAULT_CONSENT = (
    "I agree that my pulse recordings, my finger-prick results and the details that I give here are sent to the "
    "study's office, without my name. I may withdraw at any time. My care is the same whether or not I take part."
)


@dataclass(frozen=True)
class Office:
    folder: Path
    terms: Terms
    connection: sqlite3.Connection

    @property
    def scratch(self) -> Path:
        return self.folder / "scratch"

    @property
    def recordings(self) -> Path:
        return self.folder / "recordings"

    def recordings_of(self, round_uuid: UUID) -> Path:
        return self.recordings / str(round_uuid)


def make_office(
    folder: Path,
    name: str,
    *,
    blinded: bool = False,
    consent_text: str = DEFAULT_CONSENT,
    consent_version: int = 1,
    fields: Sequence[FieldName] = DEFAULT_FIELDS,
    check_days: int | None = DEFAULT_CHECK_DAYS,
    bundles: Sequence[Path] = (),
) -> Terms:
    """Make a study's keys and invitation in a new or empty folder. A mistake leaves the folder as it was."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError("folder_not_empty", f"{folder} already holds files; name a new or empty folder.")
    for each in bundles:
        open_bundle(each)
    make_private_folder(folder.parent)
    with TemporaryDirectory(prefix=".office-", dir=folder if folder.exists() else folder.parent) as temporary:
        draft, (secret_key, recipient) = Path(temporary), encryption.new_key()
        signing.make_keys(draft / "signing.key")
        key = signing.read_private_key(draft / "signing.key")
        terms = Terms(
            study=uuid4(),
            name=name,
            blinded=blinded,
            consent_text=consent_text,
            consent_version=consent_version,
            fields=tuple(dict.fromkeys(fields)),
            check_days=check_days,
            recipient=recipient,
            office_key=public_key_of(key),
            secret=secrets.token_hex(32),
        )
        with replacing(draft / SECRET_KEY, 0o600) as file:
            file.write(f"# public key: {recipient}\n{secret_key}\n".encode())
        write_invitation(draft / INVITATION, terms, key, bundles)
        make_private_folder(folder)
        for made in sorted(draft.iterdir(), key=lambda each: each.name == INVITATION):
            made.replace(folder / made.name)
    return terms


@contextmanager
def open_office(folder: Path) -> Iterator[Office]:
    """Open it for one command at a time."""
    if not ((folder / INVITATION).is_file() and (folder / SECRET_KEY).is_file()):
        raise InputError(
            "not_an_office",
            f"{folder} lacks the file '{INVITATION}' or '{SECRET_KEY}'; name the folder that 'study new' made.",
        )
    terms = read_invitation(folder / INVITATION).terms
    busy = FaultError("office_busy", f"Another command is using {folder}; wait for it to end.")
    path = folder / "office.db"
    try:
        with exclusive_lock(folder / "lock", busy), closing(database.connect(path)) as connection:
            office = Office(folder, terms, connection)
            shutil.rmtree(office.scratch, ignore_errors=True)  # A command that was killed leaves a decrypted packet.
            make_private_folder(office.scratch)
            make_private_folder(office.recordings)
            yield office
    except sqlite3.DatabaseError as error:
        raise FaultError(
            "office_damaged", f"{path} failed ({error}); check the free space, or go back to a copy of the folder."
        ) from error
