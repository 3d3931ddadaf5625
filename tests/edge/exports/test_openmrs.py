"""Against a mock of OpenMRS's FHIR module, written from its source. No OpenMRS is run."""

import json
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest

from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.exports.upload import send_waiting
from edge.measuring.measuring import measure
from edge.measuring.moving import move_back, move_reading
from edge.measuring.pricks import correct_reading
from edge.register import enrolment, merging
from edge.register.register import add_reading
from edge.station import upkeep
from tests.fhir_server import FhirServer, outcome
from tests.stations import ANCHOR_DAY, LATER_ROUND, open_site, upload_to, with_pretest

LAST_MONTH = ANCHOR_DAY - timedelta(30)


class OpenMrs(FhirServer):
    """It has two patients. Its search for observations is generous, so the client must pick its own."""

    def respond(self, request):
        match request.command, *request.route.split("/")[2:]:
            case "GET", "Patient":
                charts = {"ana": "p1", "ana-2": "p2"}
                known = [each for each in charts if request.query["identifier"] == f"OpenMRS ID|{each}"]
                return self._found(
                    [{"resourceType": "Patient", "id": charts[each], "identifier": [{"value": each}]} for each in known]
                )
            case "GET", "Observation" if "identifier" not in request.query:
                return self._found(self.resources)
            case "POST", "Observation":
                return 201, self.keep(json.loads(request.body))
            case "DELETE", "Observation", name:
                self.resources = [each for each in self.resources if each["id"] != name]
                return 200, outcome("Deleted")
        return 400, outcome("The FHIR endpoint on this server does not know how to handle this")

    def keep(self, given):
        time = datetime.fromisoformat(given["effectiveDateTime"])
        kept = {key: given[key] for key in ("resourceType", "code", "subject")} | {
            "id": str(uuid4()),
            "valueQuantity": {"value": float(given["valueQuantity"]["value"])},
            "effectiveDateTime": (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)).isoformat(),
        }
        self.resources.append(kept)
        return kept

    def _found(self, resources):
        return 200, {"resourceType": "Bundle", "type": "searchset", "entry": [{"resource": each} for each in resources]}


@pytest.fixture
def server():
    with OpenMrs() as running:
        yield running


@pytest.fixture(autouse=True)
def settings(clinic, server):
    upload_to(clinic, server.url, mode="openmrs", patient_system="OpenMRS ID")


def test_a_reading_is_stored_once_and_then_corrected_and_withdrawn(clinic, server, wall_clock):
    add_reading(clinic, "ana", 211, "nurse")
    wall_clock.run(minutes=5)
    reading = add_reading(clinic, "ana", 211, "nurse")
    server.script = [None, None, "store, then hang up", None, None, "sign-in page"]
    assert [send_waiting(clinic).sent for _ in range(3)] == [0, 0, 2]
    assert server.values() == [211, 211]
    for value, held in ((121, [121, 211]), (None, [211])):
        correct_reading(clinic, reading.uuid, value, "nurse")
        assert (send_waiting(clinic).sent, server.values()) == (1, held)


def test_a_correction_that_a_new_card_lacks_is_undone_there_too(clinic, server, wall_clock, tmp_path):
    reading = add_reading(clinic, "ana", 121, "nurse")
    back_up(clinic, tmp_path / "before.zip")
    correct_reading(clinic, reading.uuid, 211, "nurse")
    send_waiting(clinic)
    with open_site(tmp_path / "new card", wall_clock, upload=clinic.settings.upload) as new:
        restore(new, tmp_path / "before.zip")
        send_waiting(new)
    assert server.values() == [121]


def test_a_logbooks_readings_of_one_day_stay_apart_and_nobody_elses_entry_is_deleted(clinic, server):
    first, *_ = (add_reading(clinic, "ana", value, "nurse", time=LAST_MONTH, imported=True) for value in (99, 99, 140))
    send_waiting(clinic)
    model = server.resources[0]
    server.keep(model | {"valueQuantity": {"value": 77}})
    server.keep(model | {"subject": {"reference": "Patient/p2"}})
    server.keep(model | {"code": {"coding": [{"system": "http://loinc.org", "code": "8867-4"}]}})
    correct_reading(clinic, first.uuid, 88, "nurse")
    send_waiting(clinic)
    assert server.values() == [77, 88, 99, 99, 99, 140]


def test_no_number_goes_without_what_qualifies_it(clinic, server, wall_clock):
    with_pretest(clinic, "ben")  # A simulated finger prick, and then an estimate.
    wall_clock.run(days=1)
    assert measure(clinic, "ben", LATER_ROUND).result.status == "estimated"
    add_reading(clinic, "ben", 101, "nurse")
    high = add_reading(clinic, "ana", 300, "nurse")
    send_waiting(clinic)
    correct_reading(clinic, high.uuid, "HI", "nurse")
    wall_clock.reboot_offline()
    wall_clock.run(minutes=5)
    add_reading(clinic, "ana", 102, "nurse")
    send_waiting(clinic)
    uploads = upkeep.health(clinic)["uploads"]
    assert (server.resources, uploads["waiting"]) == ([], 0)
    assert sorted(each["problem"].partition(";")[0] for each in uploads["refusals"]) == [
        "OpenMRS cannot mark a time as uncertain",
        "OpenMRS cannot store HI or LO",
        "OpenMRS has no patient with this ID",
    ]


def test_a_search_that_gives_someone_else_is_not_believed(clinic, server):
    add_reading(clinic, "ana", 101, "nurse")
    _, found = server._found([{"resourceType": "Patient", "id": "p2", "identifier": [{"value": "banana"}]}])
    server.script = [lambda request: request.answer(200, json.dumps(found).encode())]
    assert ("gave others" in send_waiting(clinic).setback.problem, server.resources) == (True, [])


def test_a_reading_leaves_the_chart_and_the_time_that_it_was_moved_from(clinic, server):
    enrolment.enrol(clinic, "ana-2", "oral")
    reading = add_reading(clinic, "ana", 131, "nurse")
    today, earlier = str(ANCHOR_DAY), str(LAST_MONTH)
    for mend, charted in (
        (lambda: None, ("p1", today)),
        (lambda: move_reading(clinic, reading.uuid, "nurse", "ana-2"), ("p2", today)),
        (lambda: move_reading(clinic, reading.uuid, "nurse", time=LAST_MONTH), ("p2", earlier)),
        (lambda: merging.merge(clinic, "ana", "ana-2", "nurse"), ("p1", earlier)),
        (lambda: merging.unmerge(clinic, "ana-2", "nurse"), ("p2", earlier)),
        (lambda: move_back(clinic, reading.uuid, "nurse"), ("p2", today)),
    ):
        mend()
        assert send_waiting(clinic).refused == 0
        assert [(each["subject"]["reference"][-2:], each["effectiveDateTime"][:10]) for each in server.resources] == [
            charted
        ]
