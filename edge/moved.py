"""The tables of names that have moved since a release, and the import hook that keeps them at their old places."""

import importlib
import importlib.machinery
import pkgutil
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any

MOVED: dict[str, dict[str, str]] = {
    "edge.exports.fhir": {"write_bundle": "edge.exports.fhir_files:write_bundle"},
    "edge.exports.upload": {"Setback": "edge.exports.sending.errors:NotSentError"},
    "edge.station.backup": {"restore": "edge.station.restoring:restore"},
    "edge.station.calibrations": {
        name: f"edge.station.suspension:{name}"
        for name in ("MISSES_AMONG", "MISSES_TO_SUSPEND", "agrees", "keeps_missing")
    },
    "edge.station.course": {"is_bundle_fault": "edge.station.methods.bundled:is_bundle_fault"},
    "edge.recordings.clinical": {
        "is_edf": "edge.recordings.formats.edf:is_edf",
        "read_edf": "edge.recordings.formats.edf:read",
        "read_wfdb": "edge.recordings.formats.wfdb:read",
        "wfdb_header": "edge.recordings.formats.wfdb:wfdb_header",
    },
    "edge.recordings.columns": {"unread_time": "edge.recordings.parsing.parser:unread_time"},
    "edge.recordings.delimited": {"read_delimited": "edge.recordings.formats.delimited:read"},
    "edge.recordings.table": {
        **{name: f"edge.tables.table:{name}" for name in ("Names", "Row", "Table", "read_table")},
        "LARGEST_BYTES": "edge.tables.grid:LARGEST_BYTES",
    },
    "edge.recordings.preamble": {name: f"edge.recordings.formats.native:{name}" for name in ("Facts", "read_facts")},
}
"""By old module and old name: the present place, as `module:name`. The old module need not exist any more."""

MOVED_MODULES: dict[str, str] = {
    "edge.recordings.recording": "edge.signal.recording",
    **{
        f"edge.recordings.{name}": f"edge.tables.{name}"
        for name in ("cells", "dates", "spreadsheet", "text", "wrapping")
    },
    **{
        f"edge.recordings.{name}": f"edge.recordings.parsing.{name}" for name in ("dialect", "header", "layout", "rows")
    },
}
"""Modules that have moved whole: the present name, by the old one."""


def _forward(module: ModuleType) -> None:
    names, own = MOVED[module.__name__], vars(module).get("__getattr__")

    def find(name: str) -> Any:
        if name in names:
            return pkgutil.resolve_name(names[name])
        if own:
            return own(name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


class _ForwardingLoader(importlib.machinery.SourceFileLoader):
    """Loads an old module, if its file is still there, and adds the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        if self.name in MOVED_MODULES:
            sys.modules[self.name] = importlib.import_module(MOVED_MODULES[self.name])
            return
        if self.path:
            super().exec_module(module)
        _forward(module)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, _target: ModuleType | None = None, /
    ) -> importlib.machinery.ModuleSpec | None:
        if name not in MOVED and name not in MOVED_MODULES:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path) or importlib.machinery.ModuleSpec(name, None)
        spec.loader = _ForwardingLoader(name, spec.origin or "")
        return spec


def install() -> None:
    """Make the old names importable. Each top-level package that has lost a name calls this when it is imported."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
