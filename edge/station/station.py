"""A station's folder, opened."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from edge.atomic import make_private_folder
from edge.clock.clock import Clock, Moment
from edge.clock.system_clock import SystemClock
from edge.disk import SCRATCH
from edge.errors import FaultError, InputError
from edge.exports.destination import follow_destination
from edge.measuring import ledger
from edge.measuring.with_models import LEARNED
from edge.models.bundle import Bundle
from edge.models.bundle_store import BundleStore
from edge.register.unfinished_imports import take_back_unfinished
from edge.settings import Settings, note_settings, read_settings
from edge.store.database import FILE_NAME, Connection, Database
from edge.store.readings import Reading

if TYPE_CHECKING:
    from edge.engine import Engine

_RESERVE_BYTES = 1_000_000


def _mind_reserve(path: Path) -> None:
    """Keep a reserve of disk space.

    SQLite needs a little room even to read, so some is held back for the day when the disk is full.
    """
    free = shutil.disk_usage(path.parent).free
    with suppress(OSError):
        if free < _RESERVE_BYTES:
            path.unlink()
        elif free > 10 * _RESERVE_BYTES and not path.exists():
            path.touch(0o600)
            path.write_bytes(bytes(_RESERVE_BYTES))


class Station:
    """A station's records, models and settings. It may be shared between threads.

    Without `create`, a folder that holds no station is refused, so that a mistyped path is not taken for a new site.
    With `damaged_ok` it opens whatever state its settings and database are in, to be saved or restored.
    """

    def __init__(
        self,
        data: Path | str,
        settings: Settings | None = None,
        *,
        create: bool = True,
        system_clock: SystemClock | None = None,
        damaged_ok: bool = False,
    ) -> None:
        self.data = Path(data)
        if not create and not (self.data / FILE_NAME).exists():
            raise InputError(
                "no_station", f"{self.data} holds no records; check --data, or begin with 'glucoedge people add ID'."
            )
        try:
            self.settings = settings or read_settings(self.data)
        except InputError:
            if not damaged_ok:
                raise
            self.settings = Settings()
        make_private_folder(self.data)
        _mind_reserve(self.data / "reserve")
        note_settings(self.data)
        self.database = Database(self.data / FILE_NAME, damaged_ok)
        self.bundle_store = BundleStore(self.data)
        self.learned = BundleStore(self.data / LEARNED)
        """The bundles that the station trained itself. It trusts the station's own key, and not `bundle_store`'s."""
        self.clock = Clock(system_clock or SystemClock(), self.settings.battery_clock, self.settings.time_zone)
        take_back_unfinished(self)
        if self.database.upgraded_from and not damaged_ok:
            from edge.measuring.settling import STEPS_AT_OPENING, settle_all  # It brings in SciPy.

            with suppress(FaultError):
                settle_all(self, STEPS_AT_OPENING)
        if self.settings.upload:
            with suppress(FaultError):  # On a full disk the station still opens, and the next upload does this.
                follow_destination(self.database, self.settings.upload)

    def use(self, settings: Settings) -> None:
        """Go by these settings from now on."""
        self.settings, self.clock = settings, Clock(self.clock.system, settings.battery_clock, settings.time_zone)

    def open_copy(self, folder: Path) -> "Station":
        """Open an unpacked backup, in whatever state it is, with this station's clock."""
        return Station(folder, create=False, damaged_ok=True, system_clock=self.clock.system)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def now(self) -> Moment:
        with self.database.reading() as connection:
            return self.clock.now(connection)

    def score_reading(self, connection: Connection, reading: Reading) -> None:
        ledger.score_reading(connection, reading)

    def engine(self, bundle: Bundle, research: bool | None = None) -> "Engine":
        """Open an engine on a bundle. The caller has already decided whether demo models may be used."""
        from edge.engine import Engine  # It brings in SciPy, which listing records does without.

        research = self.settings.research if research is None else research
        return Engine(bundle, research=research, allow_demo=True, memory_budget_mb=self.settings.memory_budget_mb)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A private folder on the station's own disk. /tmp may be memory, and too small for a backup."""
        make_private_folder(self.data / SCRATCH)
        folder = Path(tempfile.mkdtemp(dir=self.data / SCRATCH))
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
