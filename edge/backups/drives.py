"""Where backups are written and found with no shell: USB sticks, the settings' folder, and the station's own disk."""

import os
from datetime import datetime
from itertools import count
from pathlib import Path

from edge.errors import InputError
from edge.messages import Message
from edge.records import Records

MOUNTED_UNDER = (Path("/media"), Path("/run/media"), Path("/mnt"))
BEFORE_RESTORE = "before-restore"
"""In the station's folder. It holds the records that each restore from the pages replaced."""
DAILY = "backups"
"""In the station's folder. It holds the latest daily backups."""
_MOST_BACKUPS = 100
_BY_SERIAL = Path("/dev/disk/by-uuid")


def _inside(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def drives(station: Records) -> list[Path]:
    """List the drives that are there now. A desktop mounts a stick one level down, in a folder of its user's."""
    near = [each for root in MOUNTED_UNDER for each in (root, *_inside(root))]
    deeper = [each for folder in near if not os.path.ismount(folder) for each in _inside(folder)]
    mounted = [each for each in dict.fromkeys(near + deeper) if os.path.ismount(each)]
    named = [station.settings.backup_folder] if station.settings.backup_folder else []
    return [each for each in dict.fromkeys(named + mounted) if os.access(each, os.R_OK) and each.is_dir()]


def volume(folder: Path) -> str:
    """The serial number of the folder's file system, where udev knows one."""
    device = folder.stat().st_dev
    return next((each.name for each in _inside(_BY_SERIAL) if each.exists() and each.stat().st_rdev == device), "")


def own_folders(station: Records) -> tuple[Path, Path]:
    return station.data / DAILY, station.data / BEFORE_RESTORE


def backups(station: Records) -> list[Path]:
    """The ZIP and age files at the top of each drive, and the station's own copies. The last by name come first."""
    return [
        path
        for folder in (*drives(station), *own_folders(station))
        for path in [each for each in _inside(folder)[::-1] if _may_be_a_backup(each)][:_MOST_BACKUPS]
    ]


def _may_be_a_backup(path: Path) -> bool:
    named_so = path.suffix.lower() in (".zip", ".age") and path.name.isprintable() and path.name[0] != "."
    return named_so and os.access(path, os.R_OK)


def tables(station: Records) -> list[Path]:
    """The spreadsheets at the top of each drive."""
    return [
        path
        for folder in drives(station)
        for path in _inside(folder)
        if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") and path.name.isprintable()
        if path.name[0] not in ".~" and path.is_file() and not path.is_symlink() and os.access(path, os.R_OK)
    ]


def chosen(offered: list[Path], path: str) -> Path:
    """Check a chosen path. Only what was offered can be chosen, so a request reaches no other file."""
    if Path(path) not in offered:
        raise InputError("no_such_drive", Message("error.no_such_drive"))
    return Path(path)


def new_backup_path(folder: Path, now: datetime, ending: str = ".zip") -> Path:
    return free_path(folder, f"glucoedge-{now:%Y-%m-%d-%H%M%S}", ending)


def free_path(folder: Path, stem: str, ending: str) -> Path:
    """A file that is not there yet. Where the name is taken, it gets a number."""
    paths = (folder / (f"{stem}_{number}{ending}" if number > 1 else f"{stem}{ending}") for number in count(1))
    return next(path for path in paths if not path.exists())
