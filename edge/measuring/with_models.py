"""The part of a station that measuring works on: its records, and the models that it can run."""

from typing import TYPE_CHECKING, Protocol

from edge.models.bundle import Bundle
from edge.models.bundle_store import BundleStore
from edge.records import Records

if TYPE_CHECKING:
    from edge.engine import Engine

LEARNED = "learned"
"""In the station's folder. It holds what the station trained itself."""


class WithModels(Records, Protocol):
    bundle_store: BundleStore
    learned: BundleStore

    def engine(self, bundle: Bundle, research: bool | None = None) -> "Engine": ...
