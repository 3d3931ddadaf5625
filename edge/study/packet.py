"""The file in which a station sends its office all that it has: signed with its key, and encrypted with age.

    write_packet(path, terms, key, header, records)

`records` may be a generator. It is read once, in the caller's thread, and each record is encrypted as it comes, so no
scratch file is needed and one round is in memory at a time. A participant comes before their rounds and pricks.

Every packet is cumulative, so a lost one loses nothing. Decrypted, it is a line with the format's name and version, a
line with the station's public key, and a line of JSON for the header and for each record. A round's recordings follow
its line. The last line signs the first line and the SHA-256 of all that comes before the signature.
"""

import hashlib
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, BinaryIO

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from pydantic import Field, TypeAdapter

from edge import encryption
from edge.errors import FaultError, InputError, RefusedError
from edge.messages import Message
from edge.study.invitation import Terms
from edge.study.records import Header, PackedPrick, Participant, Record, Round
from edge.study.signatures import SIGNATURE_LINE_BYTES, is_signed, public_key_of, signature_line

FORMAT_VERSION = 1
SUFFIX = ".packet"

_FIRST_LINE = re.compile(rb"glucoedge packet (\d{1,9})\n")
_MOST_LINE_BYTES = 2_000_000
_RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="kind")])


def write_packet(path: Path, terms: Terms, key: Ed25519PrivateKey, header: Header, records: Iterable[Record]) -> None:
    """Write a packet. `path` appears only once it is whole and has been read back from its drive.

    Raises:
        ValueError: A record belongs to nobody with consent, or holds a field that the study does not ask for.
        FaultError: `packet_failed`, if the drive did not keep what was written. A full one raises `OSError`.
    """
    if header.study != terms.study:
        raise ValueError("the header names another study")
    source = _Stream(_signed(key, header, _consented(records, terms)))
    try:
        encryption.encrypt_stream(io.BufferedReader(source, 1 << 16), path, terms.recipient)
    except FaultError:
        failed = FaultError("packet_failed", Message("error.packet_failed", path=path))
        raise source.error or failed from None


def _consented(records: Iterable[Record], terms: Terms) -> Iterator[Record]:
    participants = set[str | None]([None])
    for each in records:
        if isinstance(each, Participant):
            if each.record in participants or not set(each.fields) <= set(terms.fields):
                raise ValueError("a participant comes twice, or has a field that the study does not ask for")
            participants.add(each.record)
        elif isinstance(each, Round | PackedPrick) and each.participant not in participants:
            raise ValueError(f"a {each.kind} belongs to nobody whose consent came before it")
        yield each


def _signed(key: Ed25519PrivateKey, header: Header, records: Iterable[Record]) -> Iterator[bytes]:
    first = f"glucoedge packet {FORMAT_VERSION}\n".encode()
    opening = first + f"{public_key_of(key)}\n{header.model_dump_json()}\n".encode()
    digest = hashlib.sha256(opening)
    yield opening
    for each in records:
        recordings = each.recordings if isinstance(each, Round) else ()
        if any(len(one.content) != one.size for one in recordings):
            raise ValueError("a recording is not of its stated size")
        piece = b"".join([each.model_dump_json().encode(), b"\n", *(one.content for one in recordings)])
        digest.update(piece)
        yield piece
    yield signature_line(key, first + digest.digest())


class _Stream(io.RawIOBase):
    """Pieces of bytes as a file. It keeps their error, which pyrage would report as one of its own."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._rest = memoryview(b"")
        self.error: BaseException | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            self._rest = self._rest or memoryview(next(self._pieces, b""))
        except BaseException as error:
            self.error = error
            raise
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


@dataclass(frozen=True)
class Packet:
    """An open packet whose signature is that of `public_key`. Whether to trust the key is the office's question."""

    path: Path
    header: Header
    public_key: str
    sha256: str
    """Of its decrypted content."""
    _terms: Terms
    _file: BinaryIO
    _span: tuple[int, int]

    def records(self) -> Iterator[Record]:
        """Read them one at a time. One that does not belong raises `RefusedError`, so take all or none."""
        try:
            yield from _consented(self._read(), self._terms)
        except ValueError:
            raise RefusedError(
                "bad_packet", f"{self.path} holds a record that no station writes; ask its station for a new packet."
            ) from None

    def _read(self) -> Iterator[Record]:
        file, (start, end) = self._file, self._span
        file.seek(start)
        while file.tell() < end:
            record = _RECORD.validate_json(file.readline(_MOST_LINE_BYTES))
            if isinstance(record, Round) and record.recordings:
                whole = tuple(each.model_copy(update={"content": file.read(each.size)}) for each in record.recordings)
                record = record.model_copy(update={"recordings": whole})
            if file.tell() > end:
                raise ValueError("a record runs into the signature")
            yield record


@contextmanager
def open_packet(path: Path, terms: Terms, secret_key: str, scratch: Path) -> Iterator[Packet]:
    """Decrypt a packet into a temporary file in the folder `scratch`, and check its signature.

    `secret_key` is the text of the office's key for age.

    Raises:
        RefusedError: `not_a_packet`, `foreign_packet`, `bad_packet` or `newer_format`. Each names the file.
    """
    if not (path.is_file() and encryption.is_encrypted(path)):
        raise _not_a_packet(path)
    with TemporaryDirectory(dir=scratch) as folder:
        plain = Path(folder, "packet")
        try:
            encryption.decrypt(path, plain, secret_key)
        except InputError as error:
            if error.code == "bad_key":
                raise
            raise (_foreign if error.code == "wrong_key" else _damaged)(path) from None
        with plain.open("rb") as file:
            yield _checked(path, terms, file, plain.stat().st_size - SIGNATURE_LINE_BYTES)


def _checked(path: Path, terms: Terms, file: BinaryIO, end: int) -> Packet:
    if not (first := _FIRST_LINE.fullmatch(file.readline(40))):
        raise _not_a_packet(path)
    if int(first[1]) > FORMAT_VERSION:
        raise RefusedError(
            "newer_format", f"{path} has format {int(first[1])}, which is newer than this release; upgrade glucoedge."
        )
    public_key = file.readline(65).decode("ascii", "replace").strip()
    header_line, start, digest = file.readline(_MOST_LINE_BYTES), file.tell(), hashlib.sha256()
    file.seek(0)
    while file.tell() < end:
        digest.update(file.read(min(end - file.tell(), 1 << 20)))
    if not is_signed(public_key, first[0] + digest.digest(), file.read()):
        raise _damaged(path)
    try:
        header = Header.model_validate_json(header_line)
    except ValueError:
        raise _damaged(path) from None
    if header.study != terms.study:
        raise _foreign(path)
    return Packet(path, header, public_key.lower(), digest.hexdigest(), terms, file, (start, end))


def _not_a_packet(path: Path) -> RefusedError:
    return RefusedError("not_a_packet", f"{path} is not a station's packet; check the name, or leave it out.")


def _foreign(path: Path) -> RefusedError:
    return RefusedError(
        "foreign_packet", f"{path} was not written for this study, or its start is damaged; ask its station about it."
    )


def _damaged(path: Path) -> RefusedError:
    return RefusedError("bad_packet", f"{path} was damaged or changed; ask its station for a new packet.")
