import ast
import importlib
import pkgutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from glucoedge_moved import table

ROOT = Path(__file__).parents[1]
PACKAGES = ("afe4490", "converter", "edge", "hw_sim")


def test_every_name_that_the_release_defined_can_still_be_imported():
    """A line of names.txt is a module of baa7694, then its public functions, classes, methods and constants."""
    gone = []
    for line in (ROOT / "tests/released/names.txt").read_text().splitlines():
        module, *names = line.split()
        for name in names:
            owner, _, last = name.rpartition(".")
            found = pkgutil.resolve_name(f"{module}:{owner}")
            if not hasattr(found, last) and last not in getattr(found, "__dataclass_fields__", ()):
                gone.append(f"{module}:{name}")
    assert gone == []


def test_every_moved_name_is_still_at_its_old_place():
    for module, names in table.MOVED.items():
        for name, place in names.items():
            assert getattr(importlib.import_module(module), name) is pkgutil.resolve_name(place)


def test_every_moved_module_is_still_at_its_old_place():
    for old, new in table.MOVED_MODULES.items():
        assert importlib.import_module(old) is importlib.import_module(new)


@pytest.mark.parametrize(
    "program",
    [
        "from afe4490.links.sketch import TextLink",
        "from hw_sim.cohort import Person",
        "from converter.evaluation import grids",
        "from edge.capture.doctor.host import check_host",
    ],
)
def test_an_old_import_works_as_a_programs_first_line(program):
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_renamed_attribute_answers_to_its_old_name(station):
    from edge.models.shelf import Shelf

    assert isinstance(station.shelf, Shelf)
    assert station.shelf is station.bundle_store
    assert station.shelf.unvouched() == []


def test_a_name_that_never_existed_is_still_an_error():
    assert not hasattr(importlib.import_module("edge.recordings.clinical"), "other")


def test_no_class_name_is_used_twice():
    trees = (ast.parse(path.read_text()) for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
