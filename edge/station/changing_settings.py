"""Changing some of a running station's settings, in its file and in effect."""

from collections.abc import Mapping
from typing import Any

from edge.backups.settings_file import one_at_a_time, write_settings
from edge.settings import Settings
from edge.station.station import Station
from edge.yaml_file import validated

OF_THE_REGISTER = ("levels", "protocol", "overdue_days")
IN_THE_PAGES = (
    *("name", "unit", "language", "time_zone", "device", "register_only"),
    *("result_seconds", "learn", "battery_clock", "retention_days", "daily_backup", "backup_key"),
    *OF_THE_REGISTER,
)
"""The rest open the station to a network or show numbers without proof, and are set only in the file."""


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
    with one_at_a_time:
        write_settings(station, checked(station, changes))
