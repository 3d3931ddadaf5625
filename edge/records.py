"""The part of a station that keeps records. A function that takes `Records` cannot touch models or backups."""

from pathlib import Path
from typing import Protocol

from edge.clock.clock import Clock, Moment
from edge.settings import Settings
from edge.store.database import Connection, Database
from edge.store.readings import Reading


class Records(Protocol):
    data: Path
    """The station's folder."""
    database: Database
    clock: Clock
    settings: Settings

    def now(self) -> Moment: ...

    def score_reading(self, connection: Connection, reading: Reading) -> None:
        """Hold a finger prick that has no round against that day's estimates. The register knows nothing of those."""
