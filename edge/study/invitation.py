"""A study's terms, and the signed file in which its office sends them to the stations.

    invitation = read_invitation(path)           # whole, and signed by the key that it names
    invitation.terms.fingerprint                 # an administrator compares this with the office's
    invitation.copy_bundles(folder)              # files for the station's usual check of trust
    stored = invitation.terms.as_json()          # and later Terms.from_json(stored)
    invitation.terms.hashed("code", "ab-017")    # what may leave in place of typed text

The file is a line with the format's name and version, a line of JSON, a line with the signature of those two, and then
the bundles as they are. Anyone can sign a file, so only the fingerprint says whose it is.
"""

import hashlib
import hmac
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal, Self
from uuid import UUID

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from edge.atomic import replacing
from edge.encryption import checked_public_key
from edge.errors import InputError, RefusedError
from edge.messages import Message
from edge.plain_text import plain_text
from edge.spelling import folded
from edge.study.fields import DEFAULT_FIELDS, FieldName
from edge.study.signatures import SIGNATURE_LINE_BYTES, fingerprint, is_signed, signature_line

FORMAT_VERSION = 1
LONGEST_NAME = 100
LONGEST_CONSENT = 20_000
MOST_BUNDLES = 200
MOST_BUNDLE_BYTES = 4_000_000_000
"""Of all bundles together. A stick with FAT32 holds no larger file."""

HashKind = Literal["code", "record", "operator", "meter", "lot"]

_FIRST_LINE = re.compile(rb"glucoedge invitation (\d{1,9})\n")
_MOST_JSON_BYTES = 200_000
_Hex32 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Terms(BaseModel):
    """What a station agrees to when it joins."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    study: UUID
    name: str
    blinded: bool
    consent_text: str
    """It may have line breaks."""
    consent_version: Annotated[int, Field(ge=1, le=9999)] = 1
    fields: tuple[FieldName, ...] = DEFAULT_FIELDS
    check_days: Annotated[int, Field(ge=1, le=366)] | None
    """Days between checks of a meter. None asks for no checks."""
    recipient: str
    """The office's public key for age."""
    office_key: _Hex32
    """The office's public key for signatures."""
    secret: Annotated[_Hex32, Field(repr=False)]
    """The key of `hashed`. Keep it off pages and logs."""

    @field_validator("name")
    @classmethod
    def _plain_name(cls, name: str) -> str:
        if not (name := plain_text(name, "The study's name", LONGEST_NAME)):
            raise InputError("bad_text", "The study's name is empty; give one.")
        return name

    @field_validator("consent_text")
    @classmethod
    def _plain_consent(cls, text: str) -> str:
        lines = [plain_text(line.expandtabs(1), "The consent text", LONGEST_CONSENT) for line in text.splitlines()]
        if not 0 < len(text := "\n".join(lines).strip()) <= LONGEST_CONSENT:
            raise InputError("bad_text", f"The consent text must have 1 to {LONGEST_CONSENT:,} characters; mend it.")
        return text

    @field_validator("recipient")
    @classmethod
    def _age_key(cls, text: str) -> str:
        return checked_public_key(text)

    @property
    def fingerprint(self) -> str:
        """Of the office's key, in five groups of four."""
        return fingerprint(self.office_key)

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls.model_validate(stored)

    def hashed(self, kind: HashKind, text: str | None) -> str | None:
        """The keyed hash that leaves in place of this text, the same at every station of the study. None if blank.

        `code` is a participant's code, and `record` a person's local UUID. In codes, meters and lots only letters and
        digits count, in either case, so `ab-017` is `AB 017`.
        """
        plain = folded(text or "")
        if kind in ("code", "meter", "lot"):
            kept = (each for each in plain if unicodedata.category(each)[0] in "LMN")
            plain = "".join(str(unicodedata.decimal(each, each)) for each in kept)
        message = f"{kind}\n{plain}".encode(errors="replace")
        return hmac.new(bytes.fromhex(self.secret), message, "sha256").hexdigest()[:32] if plain else None


class Enclosed(BaseModel):
    """A bundle in an invitation."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    size: Annotated[int, Field(ge=1)]
    sha256: _Hex32
    """Of the whole file."""


class _Signed(BaseModel):
    model_config = ConfigDict(extra="forbid")

    terms: Terms
    bundles: Annotated[tuple[Enclosed, ...], Field(max_length=MOST_BUNDLES)]


@dataclass(frozen=True)
class Invitation:
    path: Path
    terms: Terms
    bundles: tuple[Enclosed, ...]
    start: int
    """Where in the file the bundles begin."""

    def copy_bundles(self, folder: Path) -> list[Path]:
        """Write each bundle into an existing folder, checking it once more, and return the files."""
        paths = [folder / f"study-{number}.bundle" for number in range(1, len(self.bundles) + 1)]
        with self.path.open("rb") as file:
            file.seek(self.start)
            for path, bundle in zip(paths, self.bundles, strict=True):
                with replacing(path) as copy:
                    copy.writelines(_pieces(file, bundle, self.path))
        return paths


def write_invitation(path: Path, terms: Terms, key: Ed25519PrivateKey, bundles: Sequence[Path] = ()) -> None:
    """Write the file. `key` is the office's, whose public half the terms name."""
    if len(bundles) > MOST_BUNDLES or sum(each.stat().st_size for each in bundles) > MOST_BUNDLE_BYTES:
        raise InputError("too_large", f"An invitation holds at most {MOST_BUNDLES} bundles and 4 GB; give fewer.")
    listed = []
    for each in bundles:
        with each.open("rb") as source:
            listed.append(Enclosed(size=each.stat().st_size, sha256=hashlib.file_digest(source, "sha256").hexdigest()))
    body = _Signed(terms=terms, bundles=tuple(listed)).model_dump_json()
    signed = f"glucoedge invitation {FORMAT_VERSION}\n{body}\n".encode()
    with replacing(path, 0o600) as file:
        file.write(signed + signature_line(key, signed))
        for each, bundle in zip(bundles, listed, strict=True):
            with each.open("rb") as source:
                file.writelines(_pieces(source, bundle, each))


def is_invitation(path: Path) -> bool:
    """Whether a file begins as an invitation of any version does, to find one on a stick."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _FIRST_LINE.match(file.read(40)) is not None


def read_invitation(path: Path) -> Invitation:
    """Read and check the whole file.

    Raises:
        InputError: `not_an_invitation`, or `newer_format`.
        RefusedError: `bad_invitation`, for one that was damaged or changed.
    """
    if not is_invitation(path):
        raise InputError("not_an_invitation", f"{path} is not a study's invitation; ask the office for that file.")
    with path.open("rb") as file:
        first = file.readline()
        if (version := int(first.split()[-1])) > FORMAT_VERSION:
            raise InputError(
                "newer_format", f"{path} has format {version}, which is newer than this release; upgrade glucoedge."
            )
        body, signature = file.readline(_MOST_JSON_BYTES), file.read(SIGNATURE_LINE_BYTES)
        try:
            signed = _Signed.model_validate_json(body)
        except (ValidationError, InputError):
            raise _damaged(path) from None
        start, size = file.tell(), sum(each.size for each in signed.bundles)
        whole = size <= MOST_BUNDLE_BYTES and path.stat().st_size == start + size
        if not (whole and is_signed(signed.terms.office_key, first + body, signature)):
            raise _damaged(path)
        for bundle in signed.bundles:
            for _ in _pieces(file, bundle, path):
                pass
    return Invitation(path, signed.terms, signed.bundles, start)


def _pieces(file: BinaryIO, bundle: Enclosed, path: Path) -> Iterator[bytes]:
    """Read one bundle, and raise at its end if it is not the one that was listed."""
    digest, left = hashlib.sha256(), bundle.size
    while left and (piece := file.read(min(left, 1 << 20))):
        digest.update(piece)
        left -= len(piece)
        yield piece
    if digest.hexdigest() != bundle.sha256:
        raise _damaged(path)


def _damaged(path: Path) -> RefusedError:
    return RefusedError("bad_invitation", Message("error.bad_invitation", path=path))
