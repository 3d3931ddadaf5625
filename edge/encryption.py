"""Encrypting files in the age format (age-encryption.org/v1), a piece at a time.

A station holds only the public key, so it can encrypt unattended and a stolen one opens no backup.
"""

import hashlib
import os
import re
from pathlib import Path
from typing import BinaryIO

import pyrage

from edge.atomic import replacing
from edge.errors import FaultError, InputError
from edge.messages import Message

SUFFIX = ".age"
_HEADERS = (b"age-encryption.org/", b"-----BEGIN AGE ENCRYPTED FILE-----")


def new_key() -> tuple[str, str]:
    """The secret key, and its public key."""
    identity = pyrage.x25519.Identity.generate()
    return str(identity), str(identity.to_public())


def checked_public_key(text: str) -> str:
    try:
        return str(pyrage.x25519.Recipient.from_str(text.strip()))
    except (pyrage.RecipientError, UnicodeError):
        raise InputError("bad_key", "That is not a public key for backups; give one that begins with age1.") from None


def _identities(text: str) -> list[object]:
    """Read secret keys from a key file, or as typed or scanned: only letters and digits count, in either case."""
    found = re.findall("AGESECRETKEY(1[0-9A-Z]{58})", re.sub("[^0-9A-Z]", "", text.upper()))
    try:
        if found:
            return [pyrage.x25519.Identity.from_str(f"AGE-SECRET-KEY-{each}") for each in found]
    except pyrage.IdentityError:
        pass
    raise InputError("bad_key", Message("error.bad_secret_key"))


def is_encrypted(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(100).startswith(_HEADERS)


class _Watched:
    """Hashes what is written, and keeps the error. pyrage 1.4 reports none if writing the last piece fails."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.digest = hashlib.sha256()
        self.error: OSError | None = None

    def write(self, piece: bytes) -> int:
        self.digest.update(piece)
        try:
            return self._file.write(piece)
        except OSError as error:
            self.error = error
            raise

    def flush(self) -> None:
        """Do nothing, since the file is flushed where its errors can be seen."""


def encrypt(source: Path, path: Path, public_key: str) -> None:
    """Encrypt to a file. `path` appears only once it has been read back from its drive."""
    with source.open("rb") as plain:
        encrypt_stream(plain, path, public_key)


def encrypt_stream(plain: BinaryIO, path: Path, public_key: str) -> None:
    """The same, for content that is not in a file."""
    with replacing(path, 0o600) as file:
        watched = _Watched(file)
        try:
            pyrage.encrypt_io(plain, watched, [pyrage.x25519.Recipient.from_str(public_key)])
        except pyrage.EncryptError as error:
            raise watched.error or FaultError("backup_failed", f"Encrypting failed ({error}); try again.") from None
        if watched.error:
            raise watched.error
        file.flush()
        os.fsync(file.fileno())
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        file.seek(0)
        if hashlib.file_digest(file, "sha256").digest() != watched.digest.digest():  # type: ignore[call-overload]
            raise FaultError("backup_failed", Message("error.not_read_back", path=path))


def decrypt(path: Path, target: Path, secret_key: str) -> None:
    identities = _identities(secret_key)
    with path.open("rb") as file, replacing(target, 0o600) as plain:
        try:
            pyrage.decrypt_io(file, plain, identities)
        except (pyrage.DecryptError, OSError) as error:
            if getattr(error, "errno", None):
                raise
            if "matching keys" in str(error):
                raise InputError("wrong_key", Message("error.wrong_key")) from None
            raise InputError("bad_backup", Message("error.bad_backup", path=path)) from None
