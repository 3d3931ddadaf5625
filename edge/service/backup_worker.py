"""The idle job that makes the daily backup in a child process, and ends that when a visit begins.

A kiosk that is never idle for long enough must still be backed up. So a backup that has given way three times is left
to finish, at the lowest priority.
"""

import time
from collections.abc import Mapping
from pathlib import Path

from edge.backups import backup_daily, backup_files, backup_log
from edge.service.errors import log
from edge.service.idle_job import IdleJob

FIRST_AFTER_S = 300.0
"""Time for an operator to confirm the date, which a backup is named by."""
LOOK_EVERY_S = 20.0
AGAIN_AFTER_S = 3600.0
MOST_INTERRUPTIONS = 3


class BackupWorker(IdleJob):
    name, every_s, first_after_s, retry_s = "The daily backup", LOOK_EVERY_S, FIRST_AFTER_S, AGAIN_AFTER_S
    _interruptions = 0
    _failed_at_s: Mapping[Path, float] = {}

    def look(self) -> None:
        """Make the backups that are due. A folder that failed waits an hour, or until its stick is put in again."""
        if self.in_use():
            return
        backup_daily.forget_failures_of_the_absent(self.station)
        due, now_s = backup_daily.due(self.station), time.monotonic()
        self._failed_at_s = {
            folder: at_s for folder, at_s in self._failed_at_s.items() if folder in due and now_s - at_s < AGAIN_AFTER_S
        }
        if not (wanted := [each for each in due if each not in self._failed_at_s]):
            return
        # The key goes along, or settings that were damaged since the start would turn encryption off.
        given = [self.station.data, backup_files.public_key(self.station) or "", *wanted]
        status = self.run_child(
            "edge.station.daily_backup", *given, to_the_end=self._interruptions >= MOST_INTERRUPTIONS
        )
        if status != 0:
            backup_daily.clear_unfinished(self.station)
        if status is None:
            self._interruptions += 1
            return
        self._interruptions = 0
        for folder in set(wanted) & set(backup_daily.due(self.station)):
            self._failed_at_s = {**self._failed_at_s, folder: time.monotonic()}
            if status:
                backup_daily.note_failure(self.station, folder, f"It stopped unexpectedly, with status {status}.")
            if why := backup_log.read(self.station).failures.get(str(folder)):
                log.warning("The daily backup failed. %s", why)
