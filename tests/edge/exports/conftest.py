import os

import pytest

from edge.register import enrolment
from tests.fhir_server import FhirServer
from tests.stations import upload_to


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def server():
    with FhirServer() as running:
        yield running


@pytest.fixture
def clinic(station, server):
    """A station that uploads to `server`, with Ana enrolled and no records."""
    upload_to(station, server.url)
    enrolment.enrol(station, "ana", "oral")
    return station
