"""Writing values into a station's settings file, and going by them."""

from collections.abc import Mapping
from threading import RLock

from edge.atomic import replacing
from edge.backups import backup_log
from edge.backups.whole_station import WholeStation
from edge.settings import FILE_NAME, Settings, note_settings, read_settings
from edge.yaml_file import read_yaml, with_values

one_at_a_time = RLock()


def write_settings(station: WholeStation, values: Mapping[str, object]) -> None:
    """The file's other keys and its comments stay. It is replaced only by one that has been read back."""
    path = (station.data / FILE_NAME).resolve()
    with one_at_a_time, station.scratch() as folder:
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
