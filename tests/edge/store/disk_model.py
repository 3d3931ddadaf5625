"""What a folder may hold after a power cut. It needs watched_syncs.c preloaded.

A file's content is safe once the file is synced, and its name once its folder is. Of the rest, any mix may survive:
each block of a file, its length, and each name in a folder is the synced one or the present one.
"""

import ctypes
import os
import stat
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

BLOCK = 4096


@dataclass(frozen=True)
class Instant:
    """By inode, a file's bytes or a folder's names with their inodes."""

    root: int
    synced: dict
    present: dict
    finished: bool

    def write_remains(self, path, chance):
        """How much of what was not synced survives is drawn anew for each cut."""
        share = chance.choice([0, 0.2, 0.5, 0.8, 1])
        self._write(self.root, path, lambda: chance.random() < share)

    def _write(self, inode, path, survives):
        present = self.present[inode]
        synced = self.synced.get(inode, type(present)())
        if isinstance(present, dict):
            path.mkdir()
            names = {name: (present if survives() else synced).get(name) for name in sorted({*synced, *present})}
            for name, child in names.items():
                if child:
                    self._write(child, path / name, survives)
        elif present == synced:
            path.write_bytes(present)
        else:
            size = len(present if survives() else synced)
            blocks = [(present if survives() and at < len(present) else synced, at) for at in range(0, size, BLOCK)]
            path.write_bytes(b"".join(each[at : at + BLOCK].ljust(BLOCK, b"\0") for each, at in blocks)[:size])


@contextmanager
def watching(root, ignores=lambda path: False):
    """Yield a list that gets the instant before each sync, and last the one after the block.

    A sync of a file whose name `ignores` accepts is not carried out.
    """
    instants, held, present = [], {}, {}

    def read(path):
        facts = path.stat()
        if facts.st_ino not in held:  # Held open, so that no later file gets its number.
            held[facts.st_ino] = os.open(path, os.O_RDONLY)
        if stat.S_ISDIR(facts.st_mode):
            now = {each.name: read(each) for each in path.iterdir()}
        else:
            now = os.pread(held[facts.st_ino], facts.st_size, 0)
        if present.get(facts.st_ino) != now:
            present[facts.st_ino] = now
        return facts.st_ino

    def on_sync(descriptor):
        instants.append(Instant(read(root), dict(synced), dict(present), False))
        inode = os.fstat(descriptor).st_ino
        if inode in present and not ignores(Path(f"/proc/self/fd/{descriptor}").readlink().name):
            synced[inode] = present[inode]

    read(root)
    synced, callback = dict(present), ctypes.CFUNCTYPE(None, ctypes.c_int)(on_sync)
    ctypes.CDLL(None).watch_syncs(callback)
    try:
        yield instants
        instants.append(Instant(read(root), synced, present, True))
    finally:
        ctypes.CDLL(None).watch_syncs(None)
        for descriptor in held.values():
            os.close(descriptor)
