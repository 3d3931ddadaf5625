"""The keys that a station trusts: one public key file each, named by its fingerprint."""

from pathlib import Path

from edge.atomic import make_private_folder, sync_folder
from edge.errors import InputError, RefusedError
from edge.models.bundle import Bundle
from edge.models.signing import fingerprint, read_public_key, write_public_key

_UNTRUSTED = ".untrusted"
"""A key that was untrusted stays under this suffix, so that no backup brings it back."""


class TrustedKeys:
    """The keys that a station trusts.

    With no key, any intact bundle is accepted. With one or more, only bundles that one of them signed.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def fingerprints(self) -> list[str]:
        return sorted(map(fingerprint, self.public_keys()))

    def add(self, public_key_path: Path) -> str:
        """Trust the key in a `.pub` file, and return its fingerprint."""
        key = read_public_key(Path(public_key_path))
        make_private_folder(self._folder)
        write_public_key(self._folder / f"{fingerprint(key)}.pub", key)
        (self._folder / f"{fingerprint(key)}{_UNTRUSTED}").unlink(missing_ok=True)
        return fingerprint(key)

    def remove(self, key_fingerprint: str) -> None:
        paths = [path for path in self.paths() if fingerprint(read_public_key(path)) == key_fingerprint.lower()]
        if not paths:
            raise InputError("no_such_key", f"No trusted key is {key_fingerprint}; see 'glucoedge models keys'.")
        for path in paths:
            path.replace(self._folder / f"{key_fingerprint.lower()}{_UNTRUSTED}")
        sync_folder(self._folder)

    def adopt(self, other: "TrustedKeys", trust: bool = True) -> None:
        """Take over what a backup's keys say, but trust none that was untrusted here. Without `trust`, no new one.

        The last key stays, since with none every bundle would be accepted.
        """
        untrusted = {path.stem for path in self.untrusted_paths()}
        for path in other.paths() if trust else []:
            if fingerprint(read_public_key(path)) not in untrusted:
                self.add(path)
        for path in other.untrusted_paths():
            trusted = self.fingerprints()
            if path.stem not in trusted:
                make_private_folder(self._folder)
                (self._folder / path.name).touch()
                sync_folder(self._folder)
            elif len(trusted) > 1:
                self.remove(path.stem)

    def damaged(self) -> list[Path]:
        found = []
        for path in self.paths():
            try:
                read_public_key(path)
            except InputError:
                found.append(path)
        return found

    def untrusted_paths(self) -> list[Path]:
        return list(self._folder.glob(f"*{_UNTRUSTED}"))

    def accepts(self, signer: str | None) -> bool:
        keys = self.public_keys()
        return not keys or signer in keys

    def check(self, bundle: Bundle) -> None:
        if self.accepts(bundle.signer):
            return
        if bundle.signer is None:
            raise RefusedError(
                "bundle_unsigned",
                f"{bundle.name} is unsigned, and this station takes only signed bundles; "
                "sign it with 'glucoedge models sign'.",
            )
        raise RefusedError(
            "bundle_untrusted",
            f"{bundle.name} is wrongly signed: this station does not trust the key {fingerprint(bundle.signer)}; "
            "sign it with a key that 'glucoedge models keys' lists.",
        )

    def paths(self) -> list[Path]:
        # Unlike `glob`, this fails on a folder that cannot be read, which must not pass for one with no keys.
        try:
            return [path for path in self._folder.iterdir() if path.suffix == ".pub"]
        except FileNotFoundError:
            return []

    def public_keys(self) -> set[str]:
        return set(map(read_public_key, self.paths()))
