"""Changing the installed bundles and the trusted keys."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from edge.errors import GlucoedgeError
from edge.measuring.settling import settle_all
from edge.models.bundle_store import BundleStore
from edge.station.operations.acting import Actor, recorded
from edge.station.station import Station

Change = Literal["install_models", "roll_back_models", "remove_models", "trust_key", "untrust_key"]
_SHORT_HASH = 12


@contextmanager
def changing(station: Station, by: Actor, action: Change) -> Iterator[BundleStore]:
    """Lend the station's bundles for one change. Its event says what came into use and what left, even if it fails."""
    before = bundle_store_state(station.bundle_store)
    try:
        with recorded(station, by, action) as entry:
            try:
                yield station.bundle_store
            finally:
                entry.detail = bundle_store_change(before, bundle_store_state(station.bundle_store))
    finally:
        if entry.detail:
            with suppress(GlucoedgeError):  # The change stands, and the idle daemon settles what is left.
                settle_all(station)


def bundle_store_state(bundle_store: BundleStore) -> set[str]:
    """The bundles in use and the trusted keys, to tell afterwards what an install changed."""
    with suppress(GlucoedgeError, OSError):
        return {each.sha256 for each in bundle_store.installed() if each.state == "in_use"} | set(
            bundle_store.keys.fingerprints()
        )
    return set()


def bundle_store_change(before: set[str], after: set[str]) -> str:
    """Such as `+3f2a… -91bc…`, for what came into use and what left it."""
    changes = [("+", after - before), ("-", before - after)]
    return " ".join(sign + each[:_SHORT_HASH] for sign, hashes in changes for each in sorted(hashes)[:20])
