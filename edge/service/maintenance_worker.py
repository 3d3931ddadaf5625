"""The daemon's background work: the table of its jobs, and the two of them that go on during a visit."""

from collections.abc import Callable, Collection

from edge.access import audit
from edge.exports.destination import is_followed
from edge.service.backup_worker import BackupWorker
from edge.service.errors import log
from edge.service.idle_job import IdleJob
from edge.service.learner import Learner, Settler, SiteFitter
from edge.station import upkeep
from edge.station.station import Station
from edge.store import outbox

LOOK_EVERY_S = 5.0
TIDY_EVERY_S = 3600.0


class Tidier(IdleJob):
    """Logs new warnings, and applies the retention limit."""

    name, every_s, first_after_s, retry_s, waits_for_visits = "Tidying", TIDY_EVERY_S, 0, TIDY_EVERY_S, False
    _warned: Collection[str] = ()

    def look(self) -> None:
        warnings = upkeep.health(self.station)["warnings"]
        for warning, words in warnings.items():
            if warning not in self._warned:
                log.warning(words)
        self._warned = warnings
        if deleted := upkeep.tidy(self.station):
            log.info("Deleted %d rounds past the retention limit.", deleted)


class Uploader(IdleJob):
    """Sends what waits in the outbox."""

    name, every_s, first_after_s, waits_for_visits = "Uploading", LOOK_EVERY_S, 0, False
    problem: str | None = None

    def look(self) -> None:
        if not (upload := self.station.settings.upload):
            return
        from edge.exports.upload import send_waiting  # A station with no server does without the HTTP client.

        try:
            with self.station.database.reading() as connection:
                if outbox.next_item(connection) is None and is_followed(connection, upload):
                    return
            report = send_waiting(self.station, self.stopping)
        except Exception as error:
            self.problem = getattr(error, "message", None)
            raise
        self.problem = None
        if report.sent:
            audit.note_own(self.station, "upload")
            self.failures = 0
        if report.refused:
            log.warning("The FHIR server refused %d records.", report.refused)
        if report.setback:
            if not self.failures:
                log.warning("Uploads are waiting. %s", report.setback.problem)
            self.back_off(report.setback.wait_s)


JOBS: tuple[type[IdleJob], ...] = (Settler, SiteFitter, Learner, BackupWorker, Tidier)
"""With `Uploader`, all that the daemon does in the background."""


class MaintenanceWorker:
    """Runs the background jobs. Those that wait for visits run only if `in_use` says when anyone is at the kiosk."""

    def __init__(
        self, station: Station, look_every_s: float = LOOK_EVERY_S, in_use: Callable[[], bool] | None = None
    ) -> None:
        at_kiosk = in_use or (lambda: False)
        self._uploader = Uploader(station, at_kiosk, look_every_s)
        self._jobs = [job(station, at_kiosk) for job in JOBS if in_use or not job.waits_for_visits]

    @property
    def upload_problem(self) -> str | None:
        """Why no upload could be tried at all."""
        return self._uploader.problem

    def upload_soon(self) -> None:
        self._uploader.soon()

    def open(self) -> None:
        for job in (*self._jobs, self._uploader):
            job.open()

    def close(self) -> None:
        """End the jobs. An upload under way is left behind. Sending it again is harmless."""
        for job in (*self._jobs, self._uploader):
            job.close(0)
        for job in self._jobs:
            job.close()
        self._uploader.close(2)
