"""The thread that starts the daily backup in a child process while the kiosk is idle, and ends it when a visit begins.

A kiosk that is never idle for long enough must still be backed up. So a backup that has given way three times is left
to finish, at the lowest priority.
"""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from threading import Event, Thread

from edge.backups import backup_daily, backup_files, backup_log
from edge.service.errors import log, log_failure
from edge.station.station import Station

FIRST_AFTER_S = 300.0
"""Time for an operator to confirm the date, which a backup is named by."""
LOOK_EVERY_S = 20.0
AGAIN_AFTER_S = 3600.0
MOST_INTERRUPTIONS = 3
_WATCH_EVERY_S = 0.05


class BackupWorker:
    """Runs the daily backup. `in_use` says whether anyone is at the kiosk."""

    def __init__(self, station: Station, in_use: Callable[[], bool]) -> None:
        self._station = station
        self._in_use = in_use
        self._stop = Event()
        self._thread = Thread(target=self._run, name="backups", daemon=True)
        self._interruptions = 0
        self._failed_at_s: dict[Path, float] = {}

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(10)

    def _run(self) -> None:
        wait_s = FIRST_AFTER_S
        while not self._stop.wait(wait_s):
            wait_s = LOOK_EVERY_S
            try:
                self.look()
            except Exception as error:  # noqa: BLE001  It is tried again.
                log_failure("The daily backup", error)
                wait_s = AGAIN_AFTER_S

    def look(self) -> None:
        """Make the backups that are due. A folder that failed waits an hour, or until its stick is put in again."""
        if self._in_use():
            return
        backup_daily.forget_failures_of_the_absent(self._station)
        due, now_s = backup_daily.due(self._station), time.monotonic()
        self._failed_at_s = {
            folder: at_s for folder, at_s in self._failed_at_s.items() if folder in due and now_s - at_s < AGAIN_AFTER_S
        }
        if not (wanted := [each for each in due if each not in self._failed_at_s]):
            return
        status = self._back_up(wanted)
        if status != 0:
            backup_daily.clear_unfinished(self._station)
        if status is None:
            self._interruptions += 1
            return
        self._interruptions = 0
        for folder in set(wanted) & set(backup_daily.due(self._station)):
            self._failed_at_s[folder] = time.monotonic()
            if status:
                backup_daily.note_failure(self._station, folder, f"It stopped unexpectedly, with status {status}.")
            if why := backup_log.read(self._station).failures.get(str(folder)):
                log.warning("The daily backup failed. %s", why)

    def _back_up(self, folders: list[Path]) -> int | None:
        """The child's status, or None if it was ended."""
        # The key goes along, or settings that were damaged since the start would turn encryption off.
        given = [self._station.data, backup_files.public_key(self._station) or "", *folders]
        command = [sys.executable, "-P", "-m", "edge.station.daily_backup", *map(str, given)]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as child:
            while child.poll() is None:
                if self._stop.wait(_WATCH_EVERY_S) or (self._interruptions < MOST_INTERRUPTIONS and self._in_use()):
                    child.kill()
                    return None
        return child.returncode
