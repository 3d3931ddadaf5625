"""Writing a bundle. The same content always gives the same bytes: nothing records a date, a user or a machine."""

import hashlib
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from edge.atomic import replacing
from edge.errors import InputError
from edge.models.bundle import Bundle, open_bundle
from edge.models.manifest import MANIFEST, SIGNATURE, Description, Manifest, Member
from edge.models.signing import read_private_key, sign


def member_of(content: bytes) -> Member:
    return Member(size=len(content), sha256=hashlib.sha256(content).hexdigest())


def pack(file: BinaryIO, manifest: bytes, members: Iterable[tuple[str, bytes]], key_path: Path | None) -> None:
    with zipfile.ZipFile(file, "w") as archive:

        def add(name: str, content: bytes) -> None:
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, content)

        add(MANIFEST, manifest)
        if key_path is not None:
            add(SIGNATURE, sign(manifest, read_private_key(key_path)).model_dump_json(indent=1).encode())
        for name, content in members:
            add(name, content)


def _repack(bundle: Bundle, path: Path, manifest: bytes, key_path: Path | None) -> Bundle:
    """Write a bundle again with this manifest. Every member is checked against its hash on the way."""
    with replacing(path.resolve(), mode=path.stat().st_mode & 0o777) as file:
        pack(file, manifest, ((name, bundle.read_member(name)) for name in bundle.manifest.members), key_path)
    return open_bundle(path)


def sign_bundle(path: Path, key_path: Path) -> Bundle:
    """Sign a bundle in place, replacing any earlier signature."""
    bundle = open_bundle(path)
    return _repack(bundle, Path(path), bundle.manifest_bytes, key_path)


def redescribe_bundle(path: Path, description: Description, key_path: Path | None = None) -> Bundle:
    """Give a bundle a new description in place. It gets a new hash, and is unsigned unless a key is given."""
    bundle = open_bundle(path)
    if description.method != bundle.method or bool(description.anchor) != bool(bundle.description.anchor):
        raise InputError("bad_description", f"The method and anchor of {path} cannot change; make a new bundle.")
    manifest = Manifest(description=description, models=bundle.manifest.models, members=bundle.manifest.members)
    return _repack(bundle, Path(path), manifest.to_bytes(), key_path)
