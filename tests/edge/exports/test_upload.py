import shutil
import subprocess
import sys
from threading import Thread

import pytest

from edge.backups import backup_erasing
from edge.errors import FaultError
from edge.exports.upload import send_waiting
from edge.measuring.measuring import measure
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from edge.register.register import add_reading
from edge.service.maintenance_worker import MaintenanceWorker
from edge.settings import Settings
from edge.station import upkeep
from edge.station.station import Station
from tests.daemons import eventually
from tests.released.commands import begin_as_released
from tests.stations import SHORT_ROUND


@pytest.fixture
def site(tmp_path, server):
    """Three rounds, with finger pricks of 101, 102 and 103, wait to be uploaded."""
    (folder := tmp_path / "site").mkdir()
    (folder / "token").write_text("let-me-in\n")
    (folder / "settings.yaml").write_text(
        f"upload:\n  url: {server.url}\n  token_file: token\n  withheld: true\n  batch_size: 1\n"
    )
    with Station(folder) as station:
        enrolment.enrol(station, "ana", "oral")
        station.rounds = [measure(station, "ana", SHORT_ROUND).round.uuid for _ in range(3)]
        for value, name in enumerate(station.rounds, 101):
            enter_prick(station, name, value, "nurse")
        yield station


def assert_exactly_once(site, server):
    assert server.values() == [0, 0, 0, 101, 102, 103]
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
    assert (len(server.values()), send_waiting(site).sent) == (2, 5)
    assert_exactly_once(site, server)


def test_a_card_restored_from_an_old_image_repeats_nothing_and_collides_with_nothing(site, server, tmp_path):
    site.database.empty_log()
    site.close()
    shutil.copytree(site.data, tmp_path / "image")
    with Station(tmp_path / "image") as restored:
        for station in (site, restored):
            measure(station, "ana", SHORT_ROUND)
            assert send_waiting(station).sent == 7
    assert server.values() == [0] * 5 + [101, 102, 103]


def test_one_refused_record_blocks_nothing_and_can_be_tried_again(site, server, cli):
    server.refuses = lambda resource: resource.get("valueQuantity", {}).get("value") == 101 and 422
    assert cli("upload", "--data", site.data).status == 3
    assert server.values() == [0, 0, 0, 102, 103]
    assert site.rounds[0][:8] in cli("status", "--data", site.data).out
    server.refuses = lambda _: None
    assert cli("upload", "--data", site.data, "--json").records == [{"sent": 0, "refused": 0}]
    assert cli("upload", "--retry", "--data", site.data).status == 0
    assert_exactly_once(site, server)


def test_a_record_that_always_crashes_the_server_blocks_nothing(site, server):
    server.refuses = lambda resource: resource.get("valueQuantity", {}).get("value") == 101 and 500
    assert [send_waiting(site).sent for _ in range(3)] == [3, 2, 0]
    assert server.values() == [0, 0, 0, 102, 103]


def test_a_correction_replaces_the_value_on_the_server(site, server):
    enter_prick(site, site.rounds[0], 110, "nurse")
    send_waiting(site)
    enter_prick(site, site.rounds[1], 120, "nurse")
    enter_prick(site, site.rounds[2], None, "nurse")
    send_waiting(site)
    assert server.values() == [0, 0, 0, 0, 110, 120]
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
    backup_erasing.erase(site, "ana")
    assert (send_waiting(site).sent, server.resources) == (0, [])


def test_a_batch_with_one_refused_record_is_sent_one_by_one(clinic, server):
    for value in range(101, 108):
        add_reading(clinic, "ana", value, "nurse")
    server.refuses = lambda resource: resource.get("valueQuantity", {}).get("value") == 102 and 422
    report = send_waiting(clinic)
    assert (report.sent, report.refused, server.values()) == (6, 1, [101, 103, 104, 105, 106, 107])
    assert len(server.tokens) == 3 + 3  # Batches of three, three and one, and then the first three alone.


def test_the_servers_explanation_is_shown_but_not_logged_and_goes_with_the_person(clinic, server, caplog):
    add_reading(clinic, "ana", 137, "nurse")
    server.refuses = lambda resource: resource["resourceType"] == "Observation" and 503
    maintenance_worker = MaintenanceWorker(clinic, look_every_s=60)
    maintenance_worker.open()
    eventually(lambda: "answered 503" in caplog.text)
    maintenance_worker.close()
    assert "not welcome" not in caplog.text
    assert "137 is not welcome" in upkeep.health(clinic)["uploads"]["problem"]
    backup_erasing.erase(clinic, "ana")
    assert not any(b"not welcome" in each.read_bytes() for each in clinic.data.glob("station.db*"))


@pytest.mark.parametrize(("released", "asked", "sent"), [(0, None, 0), (0, True, 1), (1, None, 1), (1, False, 0)])
def test_a_round_with_no_estimate_is_sent_by_default_only_from_an_older_station(
    tmp_path, server, released, asked, sent
):
    if released:
        begin_as_released(tmp_path)
    with Station(tmp_path) as station:
        enrolment.enrol(station, "ana", "oral")
        measure(station, "ana", SHORT_ROUND)
    with Station(tmp_path, Settings(upload={"url": server.url, "withheld": asked})) as station:
        measure(station, "ana", SHORT_ROUND)
        assert upkeep.health(station)["uploads"]["waiting"] == send_waiting(station).sent == 2 * sent
    assert [each["status"] for each in server.of_type("Observation")] == ["cancelled"] * 2 * sent
