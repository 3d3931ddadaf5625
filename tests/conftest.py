import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from edge.cli.main import run

SHARED = Path(os.environ.get("GLUCOEDGE_SHARED", Path(__file__).parents[2] / "shared"))
NO_DATA = f"no real test data at {SHARED / 'data'}; set GLUCOEDGE_SHARED"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Real recordings, which are not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip(NO_DATA)
    return SHARED / "data"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys):
    """Runs a `glucoedge` command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left with one of them at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_install.py", "test_site_life.py"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and NO_DATA not in report.longrepr[-1]:
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr[-1]}"
    return report


@pytest.fixture
def wall_clock():
    from tests.stations import SettableClock

    return SettableClock()


@pytest.fixture
def station(tmp_path, wall_clock):
    """An empty station whose clock is `wall_clock`."""
    from tests.stations import open_site

    with open_site(tmp_path / "station", wall_clock) as opened:
        yield opened
