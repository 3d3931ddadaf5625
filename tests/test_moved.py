import ast
import importlib
import json
import pkgutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from glucoedge_moved import table
from tests.released.names import PACKAGES, look_up, parameters_of, refusal

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = {
    module: dict.fromkeys(names)
    for module, *names in map(str.split, (ROOT / "tests/released/names.txt").read_text().splitlines())
}
"""A line of names.txt is a module of baa7694, then its public functions, classes, methods and constants."""
SECOND_RELEASE = json.loads((ROOT / "tests/released/0.2.0/names.json").read_text())
"""The same of 196ff44, each with its parameters."""


def places_of(release):
    """Each module and `module:name`, with its parameters."""
    return dict.fromkeys(release) | {
        f"{module}:{name}": was for module in release for name, was in release[module].items()
    }


def is_within(place, removed):
    """A module takes its names with it, and a class its methods."""
    return place == removed or place.startswith(f"{removed}." if ":" in removed else f"{removed}:")


def what_broke(place, parameters=None):
    module, _, name = place.partition(":")
    try:
        found = look_up(module, name) if name else importlib.import_module(module)
    except (ImportError, AttributeError):
        return "gone"
    return None if parameters is None else refusal(parameters, found)


@pytest.mark.parametrize("release", [FIRST_RELEASE, SECOND_RELEASE], ids=["0.1.0", "0.2.0"])
def test_every_name_that_a_release_defined_can_still_be_imported_and_called_as_then(release):
    broken = {place: why for place, was in places_of(release).items() if (why := what_broke(place, was))}
    unlisted = [place for place in broken if not any(is_within(place, each) for each in table.REMOVED)]
    assert not unlisted, "\n".join(f"{place}: {broken[place]}" for place in unlisted)


@pytest.mark.parametrize("removed", table.REMOVED)
def test_only_inner_workings_of_the_second_release_are_removed(removed):
    lines = (ROOT / "tests/surface.txt").read_text().splitlines()
    offered = [line.removeprefix("python ").partition("(")[0] for line in lines if line.startswith("python ")]
    assert [place for place in (*offered, *places_of(FIRST_RELEASE)) if is_within(place, removed)] == []
    assert removed in places_of(SECOND_RELEASE), "Name it by the module that defined it in release 0.2."
    assert table.REMOVED[removed]


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        (lambda a, b=1, *, c=2: None, True),
        (lambda a, b=1, more=0, c=2, **others: None, True),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b, *, c=2: None, False),
        (lambda a, more=0, b=1, *, c=2: None, False),
        (lambda renamed, b=1, *, c=2: None, False),
        (lambda a, b=1: None, False),
        (lambda a, b=1, *, c=2, needed: None, False),
        ("no function", False),
    ],
)
def test_what_counts_as_accepting_the_same_calls(now, accepted):
    assert parameters_of(lambda a, b=1, *, c=2: None) == "a b= * c="
    assert (refusal("a b= * c=", now) is None) == accepted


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
