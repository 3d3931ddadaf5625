"""Changing some of a running station's settings, in its file and in effect."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from edge.backups.settings_file import one_at_a_time, write_settings
from edge.errors import InputError
from edge.messages import Message
from edge.settings import Settings
from edge.station.station import Station
from edge.units import Unit, written
from edge.yaml_file import mistakes_in_words

OF_THE_REGISTER = ("levels", "protocol", "overdue_days")
IN_THE_PAGES = (
    *("name", "unit", "language", "time_zone", "device", "register_only"),
    *("result_seconds", "learn", "battery_clock", "retention_days", "daily_backup", "backup_key"),
    *OF_THE_REGISTER,
)
"""The rest open the station to a network or show numbers without proof, and are set only in the file."""
_NAMED = ("name", "levels", "protocol", "overdue_days", "result_seconds", "retention_days")


def shown(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(IN_THE_PAGES))


def checked(station: Station, changes: Mapping[str, object]) -> dict[str, Any]:
    """The changes as they would be stored. A section, such as `levels`, keeps the keys that are left out of it."""
    now = shown(station.settings)
    merged = {
        key: now[key] | value if isinstance(value, dict) and isinstance(now.get(key), dict) else value
        for key, value in changes.items()
    }
    try:
        return Settings.model_validate(merged).model_dump(mode="json", include=set(changes))
    except ValidationError as refusal:
        mistake = refusal.errors()[0]
    field, words = ".".join(map(str, mistake["loc"])), _in_words(mistake, station.settings.unit)
    raise InputError("bad_settings", words or mistakes_in_words([mistake], Settings)).about(field)


def _in_words(mistake: ErrorDetails, unit: Unit) -> Message | None:
    """A mistake that the pages' fields allow, in the site's unit and ready to be translated."""
    key, limits = str(mistake["loc"][0]), mistake.get("ctx", {})
    if key not in _NAMED:
        return None
    what = Message(f"name.setting_{key}")

    def limit(value: float) -> str:
        return f"{written(value, unit)} {unit}" if key == "levels" else f"{value:g}"

    match mistake["type"]:
        case "greater_than_equal":
            return Message("error.at_least", what=what, least=limit(limits["ge"]))
        case "less_than_equal":
            return Message("error.at_most", what=what, most=limit(limits["le"]))
        case "string_too_long":
            return Message("error.too_long", what=what, most=limits["max_length"])
        case "int_parsing" | "int_from_float" | "int_type" | "int_parsing_size":
            return Message("error.whole_number", what=what)
        case "string_too_short" | "string_type":
            return Message("error.empty", what=what)
        case "value_error" if key == "levels":
            return Message("error.levels_order")
    return None


def change_settings(station: Station, changes: Mapping[str, object]) -> None:
    with one_at_a_time:
        write_settings(station, checked(station, changes))
