import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from edge.cli.main import run

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--public-data", type=Path, metavar="DIR", help="run only the tests on the public data sets there")


@pytest.fixture(scope="session")
def public_data(request):
    """Real recordings and models, which are not part of the project. `make test-data` runs the tests on them."""
    return request.config.invocation_params.dir / request.config.getoption("--public-data")


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes, and gives the path."""

    def save(content, name="recording.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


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


def pytest_collection_modifyitems(config, items):
    on_data = config.getoption("--public-data") is not None
    config.hook.pytest_deselected(items=[item for item in items if ("public_data" in item.fixturenames) != on_data])
    items[:] = [item for item in items if ("public_data" in item.fixturenames) == on_data]
    # The longest files go first, so that no worker is left with one of them at the end.
    items.sort(key=lambda item: item.path.name not in ("test_install.py", "test_first_number.py", "test_site_life.py"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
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
