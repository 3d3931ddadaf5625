"""What backing up, restoring and erasing work on: everything in a station's folder."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from edge.measuring.with_models import WithModels
from edge.settings import Settings


class WholeStation(WithModels, Protocol):
    def use(self, settings: Settings) -> None: ...

    def scratch(self) -> AbstractContextManager[Path]: ...

    def open_copy(self, folder: Path) -> AbstractContextManager["WholeStation"]: ...
