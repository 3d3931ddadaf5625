"""Reading a bundle: an uncompressed ZIP file of a manifest, TFLite models and float32 arrays.

A bundle comes from outside, so it is only ever read as data. Nothing is extracted to disk, every size is checked
before it is read, and every member is checked against the manifest's hash each time that it is read.
"""

import hashlib
import io
import json
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from pydantic import ValidationError

from edge.arrays import Floats32
from edge.errors import InputError, RefusedError
from edge.models.input_arrays import SHAPES, VECTOR_LENGTH
from edge.models.manifest import (
    ANCHOR_MEMBERS,
    EXPECTED_MEMBER,
    FORMAT_VERSION,
    MANIFEST,
    SIGNATURE,
    Description,
    Manifest,
    Signature,
    input_member,
)
from edge.models.signing import is_genuine
from edge.models.terms import DEDUCTION, IMPLICIT, Method

__all__ = ["Bundle", "Description", "open_bundle"]

MAX_BUNDLE_BYTES = 4_000_000_000
MAX_MODEL_BYTES = 500_000_000
MAX_OTHER_BYTES = 4_000_000
MAX_DIRECTORY_BYTES = 65_536
FEWEST_MODELS: dict[Method, int] = {DEDUCTION: 4, IMPLICIT: 3}
"""With fewer, the screen that compares the models could not fail: S_T drops two estimates and needs two more."""

_PLAIN_NAME = re.compile(r"([a-z]+/)?[a-z0-9_-]+\.[a-z0-9]+")
_COPY_AGAIN = "copy it again from where it was made"


class Bundle:
    """A checked manifest, and the way to the members that it lists. Models stay on disk until they are needed."""

    def __init__(self, source: Path | bytes, name: str) -> None:
        self.source = source
        self.name = name
        self.cache_folder: Path | None = None
        """Where its weight cache may be kept, if it is installed."""
        with self._archive() as archive:
            sizes = self._listing(archive)
            if MANIFEST not in sizes:
                raise self._refusal("not_a_bundle", "is not a bundle; make one with 'glucoedge convert' or 'train'")
            self.manifest_bytes = archive.read(MANIFEST)
            signature = archive.read(SIGNATURE) if SIGNATURE in sizes else None
        self.manifest = self._parse_manifest()
        self.signer = None if signature is None else self._signer(signature)
        """The public key, in hex, whose signature the bundle carries."""
        self._check_members(sizes)
        self.description = self.manifest.description
        self.sha256 = hashlib.sha256(self.manifest_bytes).hexdigest()
        """The identity of the content. Signing does not change it."""
        self.anchor_vectors: tuple[Floats32, Floats32] | None = None
        if self.description.anchor:
            first, second = (self._array(member, (VECTOR_LENGTH,)) for member in ANCHOR_MEMBERS)
            self.anchor_vectors = (first, second)

    @property
    def method(self) -> Method:
        return self.description.method

    @property
    def model_count(self) -> int:
        return len(self.manifest.models)

    @property
    def model_sizes(self) -> list[int]:
        return [sum(self.manifest.members[stage].size for stage in model.stages) for model in self.manifest.models]

    def lacks(self) -> list[str]:
        """What the bundle still needs before it can measure someone, each with the way to supply it."""
        description, personal = self.description, self.method == DEDUCTION
        fewest = FEWEST_MODELS[self.method]
        needs = {
            "its preprocessing (--preprocessing NAME)": description.preprocessing is None,
            "its person (--person ID)": personal and description.person is None,
            "an anchor round (--anchor A B, --anchor-reference, --anchor-date)": personal and not description.anchor,
            "S_V (--validation-score, --rounds, --reference-range)": personal and not description.history,
            f"at least {fewest} models to compare (give more model files)": self.model_count < fewest,
        }
        return [need for need, missing in needs.items() if missing]

    def read_model(self, index: int) -> tuple[bytes, ...]:
        return tuple(self.read_member(stage) for stage in self.manifest.models[index].stages)

    def read_member(self, member: str) -> bytes:
        with self._archive() as archive:
            listed = self._listing(archive).get(member) == self.manifest.members[member].size
            content = archive.read(member) if listed else b""
        if hashlib.sha256(content).hexdigest() != self.manifest.members[member].sha256:
            raise self._altered(f"{member} does not match its hash")
        return content

    def test_case(self) -> tuple[dict[str, Floats32], Floats32]:
        """Inputs, and the estimates (models, rows) that they gave where the bundle was made."""
        inputs = {name: self._array(input_member(name), shape) for name, shape in SHAPES[self.method].items()}
        expected_mgdl = self._array(EXPECTED_MEMBER, (self.model_count,)).T
        if any(len(array) != expected_mgdl.shape[1] for array in inputs.values()):
            raise self._altered("its test inputs and outputs differ in number")
        return inputs, expected_mgdl

    def _refusal(self, code: str, predicate: str) -> RefusedError:
        return RefusedError(code, f"{self.name} {predicate}.")

    def _altered(self, how: str) -> RefusedError:
        return self._refusal("bundle_altered", f"has been altered or damaged: {how}; {_COPY_AGAIN}")

    @contextmanager
    def _archive(self) -> Iterator[zipfile.ZipFile]:
        with self.source.open("rb") if isinstance(self.source, Path) else io.BytesIO(self.source) as file:
            self._check_ends(file)
            try:
                with zipfile.ZipFile(file) as archive:
                    yield archive
            except (zipfile.BadZipFile, EOFError, ValueError, RuntimeError, OverflowError) as error:
                raise self._altered(str(error).rstrip(".") or "it ends early") from None

    def _check_ends(self, file: BinaryIO) -> None:
        """Look at the first and last bytes, before `zipfile` reads a directory of whatever size the file claims."""
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise self._refusal("not_a_bundle", "is not a bundle; make one with 'glucoedge convert' or 'train'")
        size = file.seek(0, io.SEEK_END)
        if size > MAX_BUNDLE_BYTES:
            raise self._oversized("the file", MAX_BUNDLE_BYTES)
        file.seek(max(0, size - 22))
        end = file.read()
        if not end.startswith(b"PK\x05\x06"):
            raise self._refusal("bundle_truncated", f"is truncated: it does not end as a bundle does; {_COPY_AGAIN}")
        if int.from_bytes(end[12:16], "little") > MAX_DIRECTORY_BYTES:
            raise self._oversized("its list of members", MAX_DIRECTORY_BYTES)

    def _oversized(self, what: str, limit: int) -> RefusedError:
        return self._refusal("bundle_oversized", f"is oversized: {what} exceeds {limit:,} bytes; use a smaller one")

    def _listing(self, archive: zipfile.ZipFile) -> dict[str, int]:
        sizes: dict[str, int] = {}
        for entry in archive.infolist():
            name = entry.orig_filename
            is_link = entry.external_attr >> 28 == 0o12
            if is_link or name.startswith(("/", "\\")) or ".." in name or ":" in name:
                raise self._refusal(
                    "bundle_unsafe_path", f"holds a path that escapes it, {name[:80]!r}; do not use or unpack it"
                )
            limit = MAX_MODEL_BYTES if name.endswith(".tflite") else MAX_OTHER_BYTES
            if max(entry.file_size, entry.compress_size) > limit:
                raise self._oversized(repr(name[:80]), limit)
            sizes[name] = entry.file_size
        for entry in archive.infolist() if MANIFEST in sizes else ():
            if entry.compress_type != zipfile.ZIP_STORED or entry.header_offset < 0:
                raise self._altered("it has been packed again")
            if not _PLAIN_NAME.fullmatch(entry.orig_filename) or len(sizes) != len(archive.infolist()):
                raise self._altered("its list of members is wrong")
        return sizes

    def _parse_manifest(self) -> Manifest:
        try:
            version = json.loads(self.manifest_bytes)["version"]
        except (ValueError, LookupError, TypeError, RecursionError):
            raise self._altered("its manifest cannot be read") from None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise self._refusal(
                "bundle_too_new",
                f"is too new: its format is {version} and this glucoedge reads {FORMAT_VERSION}; upgrade glucoedge",
            )
        try:
            return Manifest.model_validate_json(self.manifest_bytes)
        except ValidationError as error:
            problem = error.errors()[0]
            raise self._altered(f"its manifest's {'.'.join(map(str, problem['loc']))!r} is wrong") from None

    def _signer(self, content: bytes) -> str:
        try:
            signature = Signature.model_validate_json(content)
        except ValidationError:
            signature = None
        if signature is None or not is_genuine(self.manifest_bytes, signature):
            raise self._refusal(
                "bundle_bad_signature", f"is wrongly signed: the signature does not fit its content; {_COPY_AGAIN}"
            )
        return signature.public_key

    def _check_members(self, sizes: dict[str, int]) -> None:
        manifest = self.manifest
        needed = {
            EXPECTED_MEMBER,
            *map(input_member, SHAPES[manifest.description.method]),
            *(stage for model in manifest.models for stage in model.stages),
            *(ANCHOR_MEMBERS if manifest.description.anchor else ()),
        }
        for member in sorted((needed | set(sizes) | set(manifest.members)) - {MANIFEST, SIGNATURE}):
            if member not in needed:
                raise self._altered(f"{member[:80]!r} does not belong in it")
            if member not in manifest.members or sizes.get(member) != manifest.members[member].size:
                raise self._altered(f"{member[:80]!r} is missing or has the wrong size")
        if needed & {MANIFEST, SIGNATURE}:
            raise self._altered("its list of models is wrong")

    def _array(self, member: str, row_shape: tuple[int, ...]) -> Floats32:
        content = self.read_member(member)
        if len(content) % (4 * math.prod(row_shape)):
            raise self._altered(f"{member} has the wrong size")
        array = np.frombuffer(content, "<f4").reshape(-1, *row_shape)
        if not np.isfinite(array).all():
            raise self._altered(f"{member} holds a value that is not finite")
        return array


def open_bundle(path: Path) -> Bundle:
    """Open a bundle's file, and check its structure, manifest and signature. Trusting the signer is up to the caller.

    Raises:
        RefusedError: The file is no intact bundle. docs/models.md lists the codes.
    """
    path = Path(path)
    if path.exists() and not path.is_file():
        raise InputError("bad_path", f"{path} is not a plain file; give the path of a bundle.")
    return Bundle(path, str(path))
