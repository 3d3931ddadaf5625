"""Stores the daemon's audit events without holding up an answer."""

from collections import deque
from threading import Condition, Thread

from edge.access import audit
from edge.service.errors import log_failure
from edge.station.station import Station
from edge.store.audit import AuditEvent

_PATIENCE_S = 1.0
_MOST_WAITING = 10_000


class AuditWriter:
    """A queue of events, in which they wait while the disk is full or the database is busy."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._waiting = deque[AuditEvent]()
        self._ended = Condition()
        self._writing = self.stalled = False

    def add(self, event: AuditEvent | None) -> None:
        """Queue an event. A change waits a moment for it to be stored, and a view does not wait at all."""
        if event and len(self._waiting) < _MOST_WAITING:
            self._waiting.append(event)
        self.flush(_PATIENCE_S if event and event.kind != "view" else 0)

    def flush(self, patience_s: float = _PATIENCE_S) -> None:
        with self._ended:
            if self._waiting and not self._writing:
                Thread(target=self._write, name="audit", daemon=True).start()
                self._writing = True
            self._ended.wait_for(lambda: not self._writing, 0 if self.stalled else patience_s)

    def _write(self) -> None:
        batch = list(self._waiting)
        try:
            audit.store(self._station, *batch)
            for _ in batch:
                self._waiting.popleft()
            self.stalled = False
        except Exception as error:  # noqa: BLE001  It is tried again with the next request.
            if not self.stalled:
                log_failure("The audit trail", error)
            self.stalled = True
        with self._ended:
            self._writing = False
            if not self.stalled:
                self.flush(0)  # Those that came meanwhile.
            self._ended.notify_all()
