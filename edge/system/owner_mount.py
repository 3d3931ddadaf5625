"""Making one user's folder appear to be another's, for this process and its children, with Linux's ID-mapped mounts."""

import ctypes
import errno
import os
import signal
import struct
from contextlib import suppress
from pathlib import Path

_libc = ctypes.CDLL(None, use_errno=True)

_CLONE_NEWNS, _CLONE_NEWUSER = 0x20000, 0x10000000
_MS_REC, _MS_SLAVE = 0x4000, 0x80000
_AT_FDCWD, _AT_EMPTY_PATH, _AT_RECURSIVE = -100, 0x1000, 0x8000
_OPEN_TREE_CLONE, _MOVE_MOUNT_F_EMPTY_PATH, _MOUNT_ATTR_IDMAP = 1, 4, 0x100000
_ALL_IDS = 2**32 - 1

Swap = tuple[int, int]


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _swapping(pair: Swap) -> str:
    """The lines of a uid_map or gid_map in which two IDs change places, and all others stay."""
    low, high = sorted(pair)
    ranges = {(0, 0, low), (low, high, 1), (high, low, 1), (high + 1, high + 1, _ALL_IDS - high - 1)}
    ranges.add((low + 1, low + 1, high - low - 1))
    return "".join(f"{inside} {outside} {count}\n" for inside, outside, count in sorted(ranges) if count > 0)


def _user_namespace(users: Swap, groups: Swap) -> int:
    """A descriptor of one that holds the swaps. Only a process can make one, so a child does, and stops."""
    if not (child := os.fork()):
        if _libc.unshare(_CLONE_NEWUSER) == 0:
            os.kill(os.getpid(), signal.SIGSTOP)
        os._exit(ctypes.get_errno())
    if os.WIFEXITED(status := os.waitpid(child, os.WUNTRACED)[1]):
        raise OSError(os.WEXITSTATUS(status), os.strerror(os.WEXITSTATUS(status)))
    try:
        Path(f"/proc/{child}/uid_map").write_text(_swapping(users))
        Path(f"/proc/{child}/gid_map").write_text(_swapping(groups))
        return os.open(f"/proc/{child}/ns/user", os.O_RDONLY)
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


def mount_as_own(folder: Path, users: Swap, groups: Swap) -> None:
    """Make a folder appear to be the caller's own.

    Within `folder`, let the two users change places, and the two groups, both in what is read and what is written.

    It needs root, and a file system that allows it, as ext4, XFS, Btrfs and F2FS do. Otherwise it raises OSError.
    """
    if not hasattr(_libc, "mount_setattr"):
        raise OSError(errno.ENOSYS, "its C library is older than Debian 12's")
    namespace = _user_namespace(users, groups)
    _checked(_libc.unshare(_CLONE_NEWNS))
    _checked(
        _libc.mount(None, b"/", None, ctypes.c_ulong(_MS_REC | _MS_SLAVE), None)
    )  # Nobody else sees the new mount.
    tree = _checked(_libc.open_tree(_AT_FDCWD, bytes(folder), _OPEN_TREE_CLONE | _AT_RECURSIVE | os.O_CLOEXEC))
    attributes = struct.pack("4Q", _MOUNT_ATTR_IDMAP, 0, 0, namespace)
    _checked(_libc.mount_setattr(tree, b"", _AT_EMPTY_PATH, attributes, ctypes.c_size_t(len(attributes))))
    _checked(_libc.move_mount(tree, b"", _AT_FDCWD, bytes(folder), _MOVE_MOUNT_F_EMPTY_PATH))
    with suppress(OSError):
        os.chdir(Path.cwd())  # A working folder inside the station would still lead under the new mount.
