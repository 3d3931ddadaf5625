"""Once the outbox is empty, the server has each of the station's records as it stands, and has lost none."""

import json

import pytest

from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.exports.upload import send_waiting
from edge.measuring.measuring import measure
from edge.measuring.pricks import correct_reading, enter_prick
from edge.register.register import add_reading, readings_of
from edge.service.maintenance_worker import MaintenanceWorker
from edge.station import upkeep
from tests.daemons import eventually
from tests.fhir_server import FhirServer
from tests.stations import LATER_ROUND, SHORT_ROUND, open_site, upload_to, with_pretest


@pytest.fixture(params=["in place", "onto a new card"])
def restored(request, clinic, server, wall_clock, tmp_path):
    """Restores before.zip, and returns the station that then holds it."""
    with open_site(tmp_path / "new card", wall_clock, upload={"url": server.url}) as new:

        def call():
            station = clinic if request.param == "in place" else new
            restore(station, tmp_path / "before.zip", tmp_path / "kept.zip")
            return station

        yield call


def test_a_value_entered_after_a_restore_replaces_the_one_that_was_lost(clinic, server, restored, tmp_path):
    round_id = measure(clinic, "ana", SHORT_ROUND).round.uuid
    back_up(clinic, tmp_path / "before.zip")
    enter_prick(clinic, round_id, 211, "nurse")
    send_waiting(clinic)
    station = restored()
    send_waiting(station)
    assert server.values() == [211]
    enter_prick(station, round_id, 121, "nurse")
    send_waiting(station)
    assert server.values() == [121]


def test_a_restore_brings_the_server_to_the_stations_values_and_retracts_nothing(clinic, server, restored, tmp_path):
    with_round = enter_prick(clinic, measure(clinic, "ana", SHORT_ROUND).round.uuid, 101, "nurse").reading
    loose = add_reading(clinic, "ana", 102, "nurse")
    send_waiting(clinic)
    back_up(clinic, tmp_path / "before.zip")
    correct_reading(clinic, with_round.uuid, None, "nurse")
    correct_reading(clinic, loose.uuid, 202, "nurse")
    add_reading(clinic, "ana", 103, "nurse")
    send_waiting(clinic)
    assert server.values() == [0, 103, 202]
    send_waiting(station := restored())
    # A restore in place keeps later corrections. A new card cannot know of them.
    assert server.values() == ([0, 103, 202] if station is clinic else [101, 102, 103])


def test_an_answer_that_comes_after_a_restore_strikes_nothing_from_the_outbox(clinic, server, tmp_path):
    send_waiting(clinic)  # The backup then knows its server, so no change of server queues the record again.
    round_id = measure(clinic, "ana", SHORT_ROUND).round.uuid
    back_up(clinic, tmp_path / "before.zip")
    enter_prick(clinic, round_id, 211, "nurse")

    def restore_meanwhile(request):
        restore(clinic, tmp_path / "before.zip", tmp_path / "kept.zip")
        enter_prick(clinic, round_id, 121, "nurse")  # It gets the outbox row's number that 211 had.
        request.answer(200, json.dumps(server.respond(request)[1]).encode())

    server.script = [restore_meanwhile]
    send_waiting(clinic)
    assert server.values() == [121]


def test_a_correction_made_while_its_record_is_on_the_way_follows_it(clinic, server):
    reading = add_reading(clinic, "ana", 211, "nurse")

    def correct_meanwhile(request):
        correct_reading(clinic, reading.uuid, 121, "nurse")
        request.answer(200, json.dumps(server.respond(request)[1]).encode())

    server.script = [correct_meanwhile]
    send_waiting(clinic)
    assert server.values() == [121]


def test_a_new_server_gets_every_kind_of_record_and_the_old_one_catches_up(clinic, server, wall_clock):
    with_pretest(clinic, "ben")
    wall_clock.run(days=1)
    assert measure(clinic, "ben", LATER_ROUND).result.status == "estimated"
    corrected, withdrawn = (add_reading(clinic, "ana", value, "nurse") for value in (45, 102))
    correct_reading(clinic, withdrawn.uuid, None, "nurse")
    send_waiting(clinic)
    with FhirServer() as other:
        upload_to(clinic, other.url)
        maintenance_worker = MaintenanceWorker(clinic, look_every_s=0.01)
        maintenance_worker.open()
        eventually(lambda: len(other.values()) == 4)
        eventually(lambda: not upkeep.health(clinic)["uploads"]["waiting"])
        maintenance_worker.close()
        assert sorted(map(json.dumps, other.resources)) == sorted(map(json.dumps, server.resources))
        correct_reading(clinic, corrected.uuid, 54, "nurse")
        send_waiting(clinic)
        upload_to(clinic, server.url)
        send_waiting(clinic)
        assert (server.values(), server.values()[:2]) == (other.values(), [0, 54])


def test_retention_waits_for_a_new_server_and_then_retracts_nothing(clinic, server, wall_clock):
    add_reading(clinic, "ana", 101, "nurse")
    send_waiting(clinic)
    for _ in range(13):
        wall_clock.run(days=10)
        upkeep.tidy(clinic)
    with (
        FhirServer() as other,
        open_site(clinic.data, wall_clock, retention_days=120, upload={"url": other.url}) as moved,
    ):
        upkeep.tidy(moved)
        assert upkeep.health(moved)["uploads"]["waiting"] == send_waiting(moved).sent == 1
        upkeep.tidy(moved)
        assert (readings_of(moved, "ana"), send_waiting(moved).sent, other.values()) == ([], 0, [101])


def test_a_new_record_goes_before_those_that_are_sent_again(clinic):
    for value in range(101, 110):
        add_reading(clinic, "ana", value, "nurse")
    send_waiting(clinic)
    with FhirServer() as other:
        with open_site(clinic.data, clinic.clock.system, upload={"url": other.url}) as moved:
            add_reading(moved, "ana", 45, "nurse")
            send_waiting(moved)
        assert other.of_type("Observation")[0]["valueQuantity"]["value"] == 45


def test_everything_is_sent_again_on_request_and_only_then(clinic, server, cli):
    (clinic.data / "settings.yaml").write_text(f"upload:\n  url: {server.url}\n")
    add_reading(clinic, "ana", 101, "nurse")
    send_waiting(clinic)
    server.resources.clear()
    assert cli("upload", "--data", clinic.data, "--json").records == [{"sent": 0, "refused": 0}]
    assert (cli("upload", "--all", "--data", clinic.data).status, server.values()) == (0, [101])
