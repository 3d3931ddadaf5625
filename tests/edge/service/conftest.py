import pytest

from edge.access import operators
from edge.service import daemon
from hw_sim.demo import finger_at
from hw_sim.sensor import open_simulated
from tests.daemons import PASSWORD, in_thread
from tests.stations import LATER, open_site, with_pretest


@pytest.fixture
def site(tmp_path, wall_clock, monkeypatch):
    """One operator, and one person with a pretest, whose code is `site.code`."""
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    monkeypatch.setattr(daemon, "CHECK_EVERY_S", 0)
    listen = {"port": 0, "origins": ["http://localhost:3000"]}
    with open_site(tmp_path / "site", wall_clock, listen=listen) as station:
        operators.set_password(station, "nurse", PASSWORD)
        station.code, _ = with_pretest(station, name="Ana Secret")
        yield station


@pytest.fixture
def sensor():
    return open_simulated(finger_at(LATER))


@pytest.fixture
def api(site, sensor):
    with in_thread(site, lambda: sensor) as client:
        yield client
