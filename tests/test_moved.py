import importlib
import pkgutil
import sys

import pytest

from edge import moved


def test_every_moved_name_is_still_at_its_old_place():
    for module, names in moved.MOVED.items():
        for name, place in names.items():
            assert getattr(importlib.import_module(module), name) is pkgutil.resolve_name(place)


def test_every_moved_module_is_still_at_its_old_place():
    for old, new in moved.MOVED_MODULES.items():
        assert importlib.import_module(old) is importlib.import_module(new)


@pytest.mark.parametrize("module", ["edge.locking", "edge.long_gone"])
def test_a_name_is_found_whether_or_not_its_old_module_remains(module, monkeypatch):
    monkeypatch.setitem(moved.MOVED, module, {"old": "edge.units:to_mgdl"})
    monkeypatch.setitem(sys.modules, module, None)
    del sys.modules[module]
    found = importlib.import_module(module)
    assert found.old(1, "mmol/L") == 18.016
    assert hasattr(found, "alone") == (module == "edge.locking")
    assert not hasattr(found, "other")
