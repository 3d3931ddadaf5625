import json
import os
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from edge.cli.main import run
from edge.measuring import estimating

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

SLOW = (
    # Installs and whole sites. The longest come first, so that no worker is left with one of them at the end.
    "tests/install/",
    "tests/edge/service/pages/test_first_number.py",
    "tests/test_site_life.py",
    "tests/released/",
    "tests/test_random_lives.py",
    "tests/test_walks.py::test_a_",
    "tests/test_walks.py::test_the_",
    "tests/converter/as_station/",
    "tests/edge/store/test_power_cuts.py",
    # Whatever drives a browser.
    "tests/edge/service/pages/test_busy_morning.py",
    "tests/edge/service/pages/test_checks.py",
    "tests/edge/service/pages/test_every_screen.py",
    "tests/edge/service/pages/test_first_day.py",
    "tests/edge/service/pages/test_first_start.py",
    "tests/edge/service/pages/test_import.py",
    "tests/edge/service/pages/test_kiosk.py",
    "tests/edge/service/pages/test_kiosk_screens.py",
    "tests/edge/service/pages/test_mending.py",
    "tests/edge/service/pages/test_operator.py",
    "tests/edge/service/pages/test_register.py",
    "tests/edge/service/pages/test_saving.py",
    "tests/edge/service/pages/test_scope.py",
    "tests/edge/service/pages/test_translated.py",
    "tests/edge/service/pages/test_stopping.py",
    "tests/edge/service/pages/test_study.py",
    "tests/edge/system/test_screen.py",
    # Whatever trains networks or loads TensorFlow.
    "tests/converter/evaluation/test_evaluate_command.py",
    "tests/converter/evaluation/test_sites.py",
    "tests/converter/importing/",
    "tests/converter/learning/",
    "tests/converter/loading/",
    "tests/converter/quantizing/",
    "tests/converter/training/",
    "tests/converter/test_profile.py",
    "tests/test_moved.py",
    # Sweeps over many simulated rounds, and daemons that run in real time.
    "tests/converter/scoring/test_pulse_free.py",
    "tests/edge/capture/test_fault_table.py",
    "tests/edge/capture/test_round.py",
    "tests/edge/methods/test_broken_screens.py",
    "tests/edge/service/test_blind_checks.py",
    "tests/edge/service/test_daemon.py",
    "tests/edge/service/test_guided_visits.py",
    "tests/edge/service/test_kiosk_api.py",
    "tests/edge/store/test_durability.py",
    "tests/hw_sim/test_demo.py",
    # Other people's programs, which have to be installed first.
    "tests/afe4490/test_firmware.py",
    "tests/edge/exports/test_medplum.py",
)
"""How the IDs of the tests in `make test-slow` begin. `make test` has all the others."""


def pytest_addoption(parser):
    parser.addoption("--public-data", type=Path, metavar="DIR", help="run only the tests on the public data sets there")
    parser.addoption("--part", choices=["quick", "slow"], help="run only the tests of make test, or of make test-slow")


@pytest.fixture(scope="session")
def public_data(request):
    """Real recordings and models, which are not part of the project. `make test-data` runs the tests on them."""
    return request.config.invocation_params.dir / request.config.getoption("--public-data")


@pytest.fixture(autouse=True)
def draw(monkeypatch):
    """No round of this process is drawn for a check by chance. After `draw(True)`, every one is."""

    def always(drawn):
        monkeypatch.setattr(estimating, "secrets", SimpleNamespace(randbelow=lambda _: int(not drawn)))

    always(False)
    return always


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


def pytest_ignore_collect(collection_path, config):
    """The quick part does not even import the slow files, some of which load TensorFlow."""
    if config.getoption("--part") == "quick" and any(collection_path == config.rootpath / each for each in SLOW):
        return True
    return None


def pytest_collection_modifyitems(config, items):
    on_data, part = config.getoption("--public-data") is not None, config.getoption("--part")

    def is_wanted(item):
        in_part = part is None or item.nodeid.startswith(SLOW) == (part == "slow")
        return in_part and ("public_data" in item.fixturenames) == on_data

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW[:3]))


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
