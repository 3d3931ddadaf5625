"""The part of a station that keeps records. A function that takes `Records` cannot touch models or backups."""

from pathlib import Path
from typing import Protocol

from edge.clock.clock import Clock, Moment
from edge.settings import Settings
from edge.store.database import Database


class Records(Protocol):
    data: Path
    """The station's folder."""
    database: Database
    clock: Clock
    settings: Settings

    def now(self) -> Moment: ...
