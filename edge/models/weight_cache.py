"""XNNPACK's packed weights on disk, so that a large model is mapped in milliseconds and takes no memory of its own.

The runtime trusts such a file blindly. So each is hashed when it is made, and again before a process first uses it;
after that, any change to the file shows in its size or times. One that fails is made again from the bundle.
"""

import fcntl
import hashlib
import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edge.atomic import replacing
from edge.models.bundle import Bundle
from edge.models.interpreter import CachedStage, runtime_name

_SPARE_BYTES = 200_000_000
"""Left free, so that a cache never keeps a station from storing results."""
_PACKED_PER_FILE_BYTE = 2


class WeightCache:
    """One bundle's packed weights. An installed bundle's are kept beside it, and any other's are deleted by `close`."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        self._checked: dict[str, object] = {}

    def stages(self, index: int, threads: int) -> list[CachedStage]:
        """Raises `OSError` if there is no room for the files, and `RuntimeError` if the runtime does not take them."""
        with self._locked() as folder:
            files = [self._files(folder, member) for member in self._bundle.manifest.models[index].stages]
            return [CachedStage(model, packed, threads) for model, packed in files]

    def exists(self) -> bool:
        return self._bundle.cache_folder is not None and self._bundle.cache_folder.is_dir()

    def is_affordable(self) -> bool:
        """Whether an installed bundle's whole cache would still leave the room to upload and install its successor."""
        folder, size = self._bundle.cache_folder, sum(self._bundle.model_sizes)
        needed = (1 + _PACKED_PER_FILE_BYTE + 2) * size + _SPARE_BYTES
        return folder is not None and shutil.disk_usage(folder.parent).free >= needed

    def close(self) -> None:
        self._checked.clear()
        if self._scratch:
            self._scratch.cleanup()
            self._scratch = None

    @contextmanager
    def _locked(self) -> Iterator[Path]:
        """The daemon and a command may both be at work on it."""
        if (folder := self._bundle.cache_folder) is None:
            # On a Raspberry Pi, /tmp may be in memory.
            on_disk = "/var/tmp" if Path("/var/tmp").is_dir() else None
            self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="glucoedge-weights-", dir=on_disk)
            folder = Path(self._scratch.name)
        folder.mkdir(mode=0o700, exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield folder

    def _files(self, folder: Path, member: str) -> tuple[Path, Path]:
        """The TFLite file, which the runtime can map only as a file of its own, and its packed weights."""
        model = folder / member.replace("/", "-")
        packed, record = model.with_suffix(".packed"), model.with_suffix(".sha256")
        if member not in self._checked or self._checked[member] != _state(model, packed):
            if not self._is_whole(member, model, packed, record):
                self._make(member, model, packed, record)
            self._checked[member] = _state(model, packed)
        return model, packed

    def _is_whole(self, member: str, model: Path, packed: Path, record: Path) -> bool:
        with suppress(FileNotFoundError):
            expected = self._bundle.manifest.members[member].sha256
            return record.read_bytes() == self._record(member, packed) and _sha256(model) == expected
        return False

    def _make(self, member: str, model: Path, packed: Path, record: Path) -> None:
        for path in (record, packed, *model.parent.glob(f"*{model.name}*")):
            path.unlink(missing_ok=True)
        needed = (1 + _PACKED_PER_FILE_BYTE) * self._bundle.manifest.members[member].size
        if shutil.disk_usage(model.parent).free < needed + _SPARE_BYTES:
            raise OSError(f"{model.parent} has too little room")
        with replacing(model, mode=0o600) as file:
            file.write(self._bundle.read_member(member))
        CachedStage(model, packed, 1)
        with packed.open("rb") as file:
            os.fsync(file.fileno())  # Or the disk would be busy with it during the next round.
        record.write_bytes(self._record(member, packed))

    def _record(self, member: str, packed: Path) -> bytes:
        """Packed weights fit one model, runtime and kind of processor, and a card may move to another board."""
        made_for = (self._bundle.manifest.members[member].sha256, runtime_name(), platform.machine(), *cpu_features())
        return hashlib.sha256(" ".join((_sha256(packed), *made_for)).encode()).hexdigest().encode()


def cpu_features() -> list[str]:
    """The instruction sets that Linux lists for this processor."""
    with suppress(FileNotFoundError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith(("flags", "Features")):
                return sorted(line.partition(":")[2].split())
    return []


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _state(*paths: Path) -> object:
    with suppress(FileNotFoundError):
        return [(each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in map(Path.stat, paths)]
    return None
