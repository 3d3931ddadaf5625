import shutil
import subprocess
import sys
from threading import Thread

import pytest

from edge.errors import FaultError
from edge.exports.upload import send_waiting
from edge.signal.recording import Recording
from edge.station import enrolment, upkeep
from edge.station.backup import back_up, restore
from edge.station.measuring import measure
from edge.station.pricks import enter_prick
from edge.station.station import Station
from tests.fhir_server import FhirServer
from tests.stations import LATER_ROUND

SHORT_ROUND = tuple(Recording(each.samples[:300], 250) for each in LATER_ROUND)


@pytest.fixture
def server():
    with FhirServer() as running:
        yield running


@pytest.fixture
def site(tmp_path, server):
    """Three rounds, with finger pricks of 101, 102 and 103, wait to be uploaded."""
    (folder := tmp_path / "site").mkdir()
    (folder / "token").write_text("let-me-in\n")
    (folder / "settings.yaml").write_text(f"upload:\n  url: {server.url}\n  token_file: token\n")
    with Station(folder) as station:
        enrolment.enrol(station, "ana", "oral")
        station.rounds = [measure(station, "ana", SHORT_ROUND).round.uuid for _ in range(3)]
        for value, name in enumerate(station.rounds, 101):
            enter_prick(station, name, value, "nurse")
        yield station


def values(server):
    return sorted(each.get("valueQuantity", {"value": 0})["value"] for each in server.of_type("Observation"))


def assert_exactly_once(site, server):
    assert values(server) == [0, 0, 0, 101, 102, 103]
    assert len(server.of_type("Patient")) == len(server.of_type("Device")) == 1
    assert upkeep.health(site)["uploads"] == {"waiting": 0, "refused": 0, "problem": None, "refusals": []}


def test_records_arrive_exactly_once_through_every_kind_of_failure(site, server):
    failures = [429, 500, 503, 401, 302, "sign-in page", "store, then 500", "store, then hang up", "store, then hang"]
    for failure in failures:
        server.script = [failure]
        report = send_waiting(site, timeout_s=1 if failure == "store, then hang" else 30)
        assert (report.sent, report.refused, report.setback.wait_s) == (0, 0, 7 if failure == 429 else 0)
        assert "upload_failing" in upkeep.health(site)["warnings"]
    assert send_waiting(site).sent == 6
    assert_exactly_once(site, server)
    assert set(server.tokens) == {"Bearer let-me-in"}


def test_a_kill_between_the_servers_write_and_ours_makes_no_duplicate(site, server):
    server.script = [None, "store, then hang"]
    with subprocess.Popen([sys.executable, "-m", "edge", "upload", "--data", site.data]) as uploader:
        assert server.holding.wait(120)
        uploader.kill()
    assert (len(values(server)), send_waiting(site).sent) == (2, 5)
    assert_exactly_once(site, server)


def test_a_card_restored_from_an_old_image_repeats_nothing_and_collides_with_nothing(site, server, tmp_path):
    site.database.empty_log()
    site.close()
    shutil.copytree(site.data, tmp_path / "image")
    with Station(tmp_path / "image") as restored:
        for station in (site, restored):
            measure(station, "ana", SHORT_ROUND)
            assert send_waiting(station).sent == 7
    assert values(server) == [0] * 5 + [101, 102, 103]


def test_one_refused_record_blocks_nothing_and_can_be_tried_again(site, server, cli):
    server.refuses = lambda resource: resource.get("valueQuantity", {}).get("value") == 101 and 422
    assert cli("upload", "--data", site.data).status == 3
    assert values(server) == [0, 0, 0, 102, 103]
    assert site.rounds[0][:8] in cli("status", "--data", site.data).out
    server.refuses = lambda _: None
    assert cli("upload", "--data", site.data, "--json").records == [{"sent": 0, "refused": 0}]
    assert cli("upload", "--retry", "--data", site.data).status == 0
    assert_exactly_once(site, server)


def test_a_record_that_always_crashes_the_server_blocks_nothing(site, server):
    server.refuses = lambda resource: resource.get("valueQuantity", {}).get("value") == 101 and 500
    assert [send_waiting(site).sent for _ in range(3)] == [3, 2, 0]
    assert values(server) == [0, 0, 0, 102, 103]


def test_a_correction_replaces_the_value_on_the_server(site, server):
    enter_prick(site, site.rounds[0], 110, "nurse")
    send_waiting(site)
    enter_prick(site, site.rounds[1], 120, "nurse")
    enter_prick(site, site.rounds[2], None, "nurse")
    send_waiting(site)
    assert values(server) == [0, 0, 0, 0, 110, 120]
    assert [each["status"] for each in server.of_type("Observation")[3:]] == ["corrected"] * 2 + ["entered-in-error"]


def test_two_uploaders_never_send_side_by_side(site, server):
    server.script = ["store, then hang"]
    first = Thread(target=send_waiting, args=[site])
    first.start()
    assert server.holding.wait(60)
    with pytest.raises(FaultError, match="Another"):
        send_waiting(site)
    server.release.set()
    first.join()


def test_an_erased_person_is_not_uploaded(site, server):
    enrolment.erase(site, "ana")
    assert (send_waiting(site).sent, server.resources) == (0, [])


def test_a_value_entered_after_a_restore_replaces_the_one_that_was_lost(site, server, tmp_path):
    lost = measure(site, "ana", SHORT_ROUND).round.uuid
    back_up(site, tmp_path / "before.zip")
    enter_prick(site, lost, 211, "nurse")
    send_waiting(site)
    restore(site, tmp_path / "before.zip", tmp_path / "kept.zip")
    enter_prick(site, lost, 121, "nurse")
    send_waiting(site)
    assert [value for value in values(server) if value] == [101, 102, 103, 121]
