"""The thread that uploads and tidies, so that neither can hold up a measurement."""

import random
import time
from threading import Event, Thread

from edge.access import audit
from edge.exports.destination import is_followed
from edge.service.errors import log, log_failure
from edge.settings import Upload
from edge.station import upkeep
from edge.station.station import Station
from edge.store import outbox

LOOK_EVERY_S = 5.0
LONGEST_WAIT_S = 900.0
TIDY_EVERY_S = 3600.0


class MaintenanceWorker:
    def __init__(self, station: Station, look_every_s: float = LOOK_EVERY_S) -> None:
        self._station = station
        self._look_every_s = look_every_s
        self._stop = Event()
        self._thread = Thread(target=self._run, name="maintenance", daemon=True)
        self._upload_at_s = self._tidy_at_s = 0.0
        self._failures = 0
        self._warnings: dict[str, str] = {}
        self.upload_problem: str | None = None
        """Why no upload could be tried at all."""

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """End the thread. An upload under way is left behind. Sending it again is harmless."""
        self._stop.set()
        self._thread.join(2)

    def upload_soon(self) -> None:
        self._upload_at_s = self._failures = 0

    def _run(self) -> None:
        while not self._stop.is_set():
            if time.monotonic() >= self._tidy_at_s:
                self._tidy_at_s = time.monotonic() + TIDY_EVERY_S
                self._tidy()
            if (upload := self._station.settings.upload) and time.monotonic() >= self._upload_at_s:
                self._upload(upload)
            self._stop.wait(self._look_every_s)

    def _tidy(self) -> None:
        try:
            warnings = upkeep.health(self._station)["warnings"]
            for warning, words in warnings.items():
                if warning not in self._warnings:
                    log.warning(words)
            self._warnings = warnings
            if deleted := upkeep.tidy(self._station):
                log.info("Deleted %d rounds past the retention limit.", deleted)
        except Exception as error:  # noqa: BLE001  It is tried again in an hour.
            log_failure("Tidying", error)

    def _upload(self, upload: Upload) -> None:
        from edge.exports.upload import send_waiting  # A station with no server does without the HTTP client.

        try:
            with self._station.database.reading() as connection:
                if outbox.next_item(connection) is None and is_followed(connection, upload):
                    return
            report = send_waiting(self._station, self._stop)
        except Exception as error:  # noqa: BLE001  It is tried again.
            log_failure("Uploading", error)
            self.upload_problem = getattr(error, "message", None)
            self._back_off(0)
            return
        self.upload_problem = None
        if report.sent:
            audit.note_own(self._station, "upload")
        if report.refused:
            log.warning("The FHIR server refused %d records.", report.refused)
        if report.sent or not report.setback:
            self._failures = 0
        if report.setback:
            if not self._failures:
                log.warning("Uploads are waiting. %s", report.setback.problem)
            self._back_off(report.setback.wait_s)

    def _back_off(self, at_least_s: float) -> None:
        """Uneven, so that stations which lost the network together do not all return together."""
        self._failures = min(self._failures + 1, 20)
        wait_s = min(self._look_every_s * 2**self._failures, LONGEST_WAIT_S) * random.uniform(0.75, 1)
        self._upload_at_s = time.monotonic() + max(wait_s, at_least_s)
