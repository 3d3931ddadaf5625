"""The import hook that keeps released names at their old places. `table` lists them."""

import importlib
import importlib.machinery
import pkgutil
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from glucoedge_moved.table import MOVED, MOVED_MODULES, RENAMED


def _add_old_names(module: ModuleType) -> None:
    for old, new in RENAMED.get(module.__name__, {}).items():
        owner, _, name = old.rpartition(".")
        if owner:
            setattr(getattr(module, owner), name, _alias(new))
        else:
            setattr(module, name, getattr(module, new))


def _alias(name: str) -> property:
    return property(lambda self: getattr(self, name), lambda self, value: setattr(self, name, value))


def _forward(module: ModuleType) -> None:
    names, own = MOVED.get(module.__name__, {}), vars(module).get("__getattr__")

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
        _add_old_names(module)
        _forward(module)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, _target: ModuleType | None = None, /
    ) -> importlib.machinery.ModuleSpec | None:
        if name not in MOVED and name not in MOVED_MODULES and name not in RENAMED:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path) or importlib.machinery.ModuleSpec(name, None)
        spec.loader = _ForwardingLoader(name, spec.origin or "")
        return spec


def install() -> None:
    """Make the old names importable. Each of the four packages calls this when it is imported."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
