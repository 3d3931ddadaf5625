"""Finding the files of a station that a power cut or a failing card has emptied or damaged."""

from pathlib import Path

from edge.backups.whole_station import WholeStation
from edge.errors import InputError
from edge.settings import FILE_NAME as SETTINGS
from edge.settings import is_empty, read_settings

UNFINISHED_RESTORE = "restore-unfinished"
"""In the station's folder, from the first change that a restore makes until its last."""


def settings_damaged(folder: Path) -> bool:
    try:
        read_settings(folder)
    except InputError:
        return True
    return is_empty(folder)


def damaged_files(station: WholeStation, thorough: bool = False) -> list[str]:
    """Name the damaged files in the station's folder. The database has `problems` of its own.

    Unless `thorough`, a bundle need only be there and not empty, which is quick enough for every health report.
    """
    paths = [*station.bundle_store.damaged(thorough), *station.learned.damaged(thorough)]
    return [SETTINGS] * settings_damaged(station.data) + [each.relative_to(station.data).as_posix() for each in paths]
