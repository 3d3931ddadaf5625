"""Which of a backup's settings a restore takes, and telling the administrator of the others."""

from pathlib import Path

from edge.atomic import replacing
from edge.backups import damage
from edge.backups.joining import Origin
from edge.backups.review import Review
from edge.backups.settings_file import write_settings
from edge.backups.whole_station import WholeStation
from edge.settings import FILE_NAME, Settings, read_settings

_OF_THE_RECORDS = ("levels", "protocol", "overdue_days", "backup_key", "register_only")
"""A station that replaces another must raise the same alerts, with the same protocol, and go on encrypting."""
_WARNED_OF = {"upload": "upload_not_taken", "retention_days": "retention_not_taken", "backup_key": "key_not_taken"}


def sound_settings(folder: Path) -> Settings | None:
    return read_settings(folder) if (folder / FILE_NAME).exists() and not damage.settings_damaged(folder) else None


def take_settings(station: WholeStation, folder: Path, origin: Origin, review: Review) -> None:
    """The settings here stay if they are sound. A replacement also takes those of the records that it has not set."""
    path, theirs = station.data / FILE_NAME, sound_settings(folder)
    if not sound_settings(station.data):
        if theirs and not origin.lends_only_records:
            review.note("settings_replaced", path.exists())
            with replacing(path, 0o600) as file:
                file.write((folder / FILE_NAME).read_bytes())
        elif path.exists() or (not theirs and (folder / FILE_NAME).exists()):
            path.unlink(missing_ok=True)
            review.note("settings_lost")
    if theirs is None:
        return
    if origin.replaces and not origin.made_elsewhere:
        ours, default = _plain(station.settings), _plain(Settings())
        wanted = {
            key: _plain(theirs)[key] for key in _OF_THE_RECORDS if ours[key] == default[key] != _plain(theirs)[key]
        }
        if wanted:
            write_settings(station, wanted)
    _name_the_rest(_plain(theirs), _plain(sound_settings(station.data) or station.settings), review)


def _name_the_rest(theirs: dict[str, object], ours: dict[str, object], review: Review) -> None:
    default = _plain(Settings())
    left = [key for key, value in theirs.items() if value not in (ours[key], default[key])]
    review.note("settings_not_taken", left, settings=left)
    for key, code in _WARNED_OF.items():
        review.note(code, key in left and ours[key] is None)


def _plain(settings: Settings) -> dict[str, object]:
    """The settings with each file by its name alone, since a backup's are read in another folder."""

    def plain(value: object) -> object:
        if isinstance(value, dict):
            return {key: plain(inner) for key, inner in value.items()}
        return value.name if isinstance(value, Path) else value

    return {key: plain(value) for key, value in settings.model_dump().items()}
