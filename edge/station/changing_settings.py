"""Changing some of a running station's settings, in its file and in effect."""

from collections.abc import Mapping
from threading import Lock
from typing import Any

from edge.atomic import replacing
from edge.backups import backup_log
from edge.settings import FILE_NAME, Settings, note_settings, read_settings
from edge.station.station import Station
from edge.yaml_file import read_yaml, validated, with_values

OF_THE_REGISTER = ("levels", "protocol", "overdue_days")
IN_THE_PAGES = (
    *("name", "unit", "language", "time_zone", "device"),
    *("result_seconds", "learn", "battery_clock", "retention_days", "daily_backup", "backup_key"),
    *OF_THE_REGISTER,
)
"""The rest open the station to a network or show numbers without proof, and are set only in the file."""

_one_at_a_time = Lock()


def shown(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(IN_THE_PAGES))


def checked(station: Station, changes: Mapping[str, object]) -> dict[str, Any]:
    """The changes as they would be stored. A section, such as `levels`, keeps the keys that are left out of it."""
    now = shown(station.settings)
    merged = {
        key: now[key] | value if isinstance(value, dict) and isinstance(now.get(key), dict) else value
        for key, value in changes.items()
    }
    return validated(merged, Settings, "bad_settings").model_dump(mode="json", include=set(changes))


def change_settings(station: Station, changes: Mapping[str, object]) -> None:
    """The file's other keys and its comments stay. It is replaced only by one that has been read back."""
    path = (station.data / FILE_NAME).resolve()
    with _one_at_a_time, station.scratch() as folder:
        values = checked(station, changes)
        read_settings(station.data)  # A mistake that was made by hand is named with its line.
        content = with_values(path, values).encode()
        (folder / FILE_NAME).write_bytes(content)
        written = read_yaml(folder / FILE_NAME, Settings, "bad_settings")
        with replacing(path, 0o600) as file:
            file.write(content)
        note_settings(station.data)
        station.use(station.settings.model_copy(update={key: getattr(written, key) for key in values}))
        if "backup_key" in values:
            with backup_log.changing(station) as log:
                log.key = written.backup_key
