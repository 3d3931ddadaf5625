"""A station's installed bundles.

Each bundle is a file named by its hash, and `index.json` says which are in use. An install copies the bundle in,
checks the copy, and only then replaces the index. That one rename is the moment of change, so a kill at any step
leaves the old bundle in use or the new one. Readers need no lock; writers take turns.
"""

import fcntl
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from edge.atomic import make_private_folder, replacing, sync_folder
from edge.errors import FaultError, GlucoedgeError, InputError, RefusedError
from edge.models.bundle import Bundle, open_bundle
from edge.models.manifest import Sha256
from edge.models.selftest import make_cache, self_test
from edge.models.terms import DEDUCTION, IMPLICIT, Method, Strict
from edge.models.trust import TrustedKeys
from edge.spelling import folded

_SPARE_BYTES = 20_000_000
"""Left free by an install, so that the station can still store results."""


class Installed(Strict):
    sha256: Sha256
    method: Method
    person: str | None
    state: Literal["in_use", "earlier", "retired"]
    """A rollback retires the bundle in use, and returns to the latest `earlier` one."""

    @classmethod
    def _of(cls, bundle: Bundle, state: Literal["in_use", "retired"]) -> "Installed":
        return cls(sha256=bundle.sha256, method=bundle.method, person=bundle.description.person, state=state)

    def _is_for(self, person: str) -> bool:
        """Whether this is that person's bundle. A station takes IDs that differ only in case for one person's."""
        return self.person is not None and folded(self.person) == folded(person)

    def _with(self, state: str) -> "Installed":
        return self.model_copy(update={"state": state})

    def _identity(self) -> tuple[str, Method, str | None]:
        return self.sha256, self.method, self.person

    def _serves_as(self, other: "Installed") -> bool:
        return (self.method, self.person) == (other.method, other.person)


class _Index(Strict):
    version: Literal[1] = 1
    bundles: list[Installed]


class BundleStore:
    """A station's installed bundles.

    One implicit bundle is in use for everyone, and one deduction bundle for each person who has one.

    Every call reads the disk, so a daemon sees at once what the command line has installed. Replaced bundles are kept
    until they are removed, so that any stored result can be computed again.
    """

    def __init__(self, data: Path) -> None:
        self._folder = Path(data) / "models"
        self._index = self._folder / "index.json"
        self.keys = TrustedKeys(self._folder / "keys")

    def installed(self) -> list[Installed]:
        """List the installed bundles, oldest first."""
        # The index is written before any bundle, so bundles without one mean that it was lost.
        if not self._index.exists() and not self.has_bundles():
            return []
        try:
            return _Index.model_validate_json(self._index.read_bytes()).bundles
        except (FileNotFoundError, ValidationError):
            raise FaultError(
                "bad_index",
                f"{self._index} is lost, damaged or from a newer glucoedge; upgrade, restore a backup, or move "
                f"{self._folder} aside and trust the keys and install the bundles in it again.",
            ) from None

    def implicit(self) -> Bundle | None:
        return self._in_use(IMPLICIT, None)

    def personal(self, person: str) -> Bundle | None:
        return self._in_use(DEDUCTION, person)

    def open(self, sha256: str) -> Bundle:
        """Any installed bundle, by its hash or the start of it."""
        return self._open(self._find(sha256).sha256)

    def _open(self, sha256: str) -> Bundle:
        path = self._path(sha256)
        bundle = Bundle(path, f"The installed bundle {sha256[:12]}") if path.exists() else None
        if bundle is None or bundle.sha256 != sha256:
            raise FaultError("bundle_missing", f"{path} is missing or has been replaced; install that bundle again.")
        bundle.cache_folder = path.with_suffix(".cache")
        return bundle

    def untrusted(self) -> list[str]:
        """The hashes of bundles in use that the trusted keys, as they are now, would not admit."""
        in_use = [entry.sha256 for entry in self.installed() if entry.state == "in_use"]
        return [sha256 for sha256 in in_use if not self.keys.accepts(self.open(sha256).signer)]

    def install(self, path: Path) -> Bundle:
        """Check the bundle and put it in use. A `RefusedError` names the fault in its code, and changes nothing."""
        path = Path(path)
        self.keys.check(open_bundle(path))
        with self._writing() as entries:
            bundle = self._copy_in(path, str(path))
            self.keys.check(bundle)
            self_test(bundle)
            self._keep(bundle)
            make_cache(self._open(bundle.sha256))
            new = Installed._of(bundle, "in_use")
            others = [entry for entry in entries if entry.sha256 != new.sha256]
            self._save([*(e._with("earlier") if e._serves_as(new) and e.state == "in_use" else e for e in others), new])
            return self.open(new.sha256)

    def rollback(self, method: Method | None = None, person: str | None = None) -> Bundle:
        """Return to the bundle that was in use before, which must pass the checks of an install again.

        With neither argument, this undoes the latest install.
        """
        with self._writing() as entries:
            chosen = [e for e in entries if e.state == "in_use" and method in (None, e.method)]
            chosen = [entry for entry in chosen if person in (None, entry.person)][-1:]
            earlier = [e for e in entries if chosen and e._serves_as(chosen[0]) and e.state == "earlier"]
            if not earlier:
                raise InputError("no_rollback", "There is no earlier bundle to return to; see 'glucoedge models list'.")
            bundle = self.open(earlier[-1].sha256)
            self.keys.check(bundle)
            self_test(bundle)
            make_cache(bundle)
            states = {chosen[0]: "retired", earlier[-1]: "in_use"}
            self._save([entry._with(states.get(entry, entry.state)) for entry in entries])
            return bundle

    def remove(self, sha256: str) -> Installed:
        """Delete one bundle. If it was in use, no other takes its place."""
        with self._writing() as entries:
            gone = self._find(sha256)
            retire = gone.state == "in_use"
            self._save([e._with("retired") if retire and e._serves_as(gone) else e for e in entries if e != gone])
            return gone

    def of_person(self, person: str) -> list[Installed]:
        return [entry for entry in self.installed() if entry._is_for(person)]

    def remove_person(self, person: str) -> int:
        """Delete all of one person's bundles, which hold windows of their pulse. Return how many there were."""
        with self._writing() as entries:
            kept = [entry for entry in entries if not entry._is_for(person)]
            self._save(kept)
            return len(entries) - len(kept)

    def retire_person(self, person: str) -> None:
        """Take one person's bundles out of use, and keep their files."""
        with self._writing() as entries:
            self._save([entry._with("retired") if entry._is_for(person) else entry for entry in entries])

    def has_bundles(self, sha256: str = "?" * 64) -> bool:
        """Whether it has any bundle's file, or this one's. The index need not be sound."""
        return any(self._folder.glob(f"{sha256}.bundle"))

    def damaged(self, thorough: bool = False) -> list[Path]:
        """The index, bundles and keys that are lost or cannot be read. `thorough` reads all of each bundle."""
        try:
            paths, found = [self._path(entry.sha256) for entry in self.installed()], []
        except FaultError:
            paths, found = self._bundle_files(), [self._index]
        found += [path for path in paths if not _is_whole(path, thorough)]
        return found + self.keys.damaged()

    def repair(self) -> list[Path]:
        """Delete what is damaged, and return it. With the index lost, the bundles stay but none is in use."""
        if not self._folder.is_dir():
            return []
        with self._locked():
            damaged = self.damaged(thorough=True)
            if self._index in damaged:
                whole = [Bundle(path, path.name) for path in self._bundle_files() if path not in damaged]
                self._save([Installed._of(each, "retired") for each in whole])
            elif damaged:
                self._save([entry for entry in self.installed() if self._path(entry.sha256) not in damaged])
            for path in set(damaged) - {self._index}:
                path.unlink(missing_ok=True)
        return damaged

    @contextmanager
    def held(self) -> Iterator[dict[str, Path]]:
        """Keep writers out, and yield every file of the store by its name relative to the data folder."""
        if not self._folder.is_dir():
            yield {}
            return
        with self._locked():
            with suppress(FaultError):
                self._sweep()
            paths = [self._index, *self._bundle_files(), *self.keys.paths(), *self.keys.untrusted_paths()]
            yield {path.relative_to(self._folder.parent).as_posix(): path for path in paths if path.exists()}

    def adopt(self, other: "BundleStore") -> None:
        """Hold the bundles that `other` holds and no others, and trust its keys too. A refusal changes nothing."""
        self.check_adoptable(other)
        self.keys.adopt(other.keys)
        self.take_bundles(other)

    def check_adoptable(self, other: "BundleStore") -> None:
        """Refuse another store's bundles unless they can be trusted.

        If this store trusts keys, a bundle that is new to it comes into use only under a key of either store.
        """
        keys = other.keys.public_keys()
        for entry in other.installed():
            bundle = other.open(entry.sha256)
            if (bundle.sha256, bundle.method, bundle.description.person) != entry._identity():
                raise RefusedError("bundle_altered", f"{bundle.name} is not what its index says; use another copy.")
            is_new = not self.has_bundles(entry.sha256)
            if is_new and entry.state == "in_use" and bundle.signer not in keys and not self.keys.damaged():
                self.keys.check(bundle)
            if is_new or not _is_whole(other._path(entry.sha256), thorough=True):  # Others have passed it here.
                self_test(bundle)

    def take_bundles(self, other: "BundleStore") -> None:
        """Hold the bundles of a store that has passed `check_adoptable`, and no others."""
        with self._writing():
            for entry in other.installed():
                self._keep(self._copy_in(other._path(entry.sha256), other.open(entry.sha256).name))
            self._save(other.installed())
            for entry in self.installed():
                if entry.state == "in_use":
                    make_cache(self.open(entry.sha256))

    def _bundle_files(self) -> list[Path]:
        return sorted(self._folder.glob("?" * 64 + ".bundle"))

    def _copy_in(self, path: Path, name: str) -> Bundle:
        """Copy a bundle into the store, and open it.

        It is the copy that is checked, since a USB stick may not give the same bytes twice.
        """
        if shutil.disk_usage(self._folder).free < path.stat().st_size + _SPARE_BYTES:
            raise FaultError(
                "disk_full", f"{self._folder} has no room for {name}; free some with 'glucoedge models remove'."
            )
        incoming = self._folder / f"{secrets.token_hex(8)}.partial"
        with path.open("rb") as source, replacing(incoming, mode=0o600) as copy:
            shutil.copyfileobj(source, copy)
        return Bundle(incoming, name)

    def _keep(self, copy: Bundle) -> None:
        assert isinstance(copy.source, Path)
        if not self._index.exists():
            self._save([])
        copy.source.replace(self._path(copy.sha256))
        sync_folder(self._folder)

    def _path(self, sha256: str) -> Path:
        return self._folder / f"{sha256}.bundle"

    def _in_use(self, method: Method, person: str | None) -> Bundle | None:
        found = [e for e in self.installed() if (e.method, e.person, e.state) == (method, person, "in_use")]
        return self.open(found[-1].sha256) if found else None

    def _find(self, sha256: str) -> Installed:
        found = [entry for entry in self.installed() if sha256 and entry.sha256.startswith(sha256.lower())]
        if len(found) != 1:
            raise InputError(
                "no_such_bundle", f"{sha256!r} does not name one installed bundle; see 'glucoedge models list'."
            )
        return found[0]

    def _save(self, entries: list[Installed]) -> None:
        with replacing(self._index, mode=0o600) as file:
            file.write(_Index(bundles=entries).model_dump_json(indent=1).encode())

    @contextmanager
    def _locked(self) -> Iterator[None]:
        make_private_folder(self._folder)
        with (self._folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    @contextmanager
    def _writing(self) -> Iterator[list[Installed]]:
        with self._locked():
            self._sweep()
            try:
                yield self.installed()
            finally:
                self._sweep()

    def _sweep(self) -> None:
        """Delete what the index does not list: removed bundles, idle weight caches, and a killed install's files."""
        listed = {self._path(entry.sha256) for entry in self.installed()}
        in_use = {entry.sha256 for entry in self.installed() if entry.state == "in_use"}
        for path in self._folder.iterdir():
            if path.suffix == ".cache" and len(path.stem) == 64 and path.stem not in in_use:
                shutil.rmtree(path)
            is_ours = path.suffix == ".partial" or (path.suffix == ".bundle" and len(path.stem) == 64)
            if is_ours and path not in listed:
                path.unlink()
        sync_folder(self._folder)


def _is_whole(path: Path, thorough: bool) -> bool:
    try:
        if not thorough:
            return path.stat().st_size > 0
        bundle = Bundle(path, path.name)
        for member in bundle.manifest.members:
            bundle.read_member(member)
    except (GlucoedgeError, FileNotFoundError):
        return False
    return bundle.sha256 == path.stem
