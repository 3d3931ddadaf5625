"""Two blinded stations whose models say opposite things must look the same, by every route, command and export."""

import json
import math
import re

import pytest

from edge.access import operators
from edge.exports import upload
from edge.measuring import history, measuring, pricks
from edge.models.runtime import Ensemble
from edge.register import alerts, enrolment
from edge.service.views import ResultView
from edge.signal.recording import Recording
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER, finger_at
from hw_sim.sensor import open_simulated
from tests.daemons import PASSWORD, in_thread
from tests.fhir_server import FhirServer
from tests.stations import LATER, LATER_ROUND, PRETEST, PRETEST_ROUND, upload_to

SHORT_ROUND = tuple(Recording(each.samples[:300], 250, simulated=True) for each in LATER_ROUND)
ROOT = "/api/v1/operator"
_NOT_OF_PEOPLE = (
    "/backups",
    "/exports/backup.zip",
    "/exports/study.zip",
    "/health",
    "/study",
    "/audit",
    "/models",
    "/imports",
    "/scope",
)


def alike(text):
    """Without the random IDs."""
    return re.sub(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\b[0-9a-f]{8}\b", "", text)


def all_that_is_shown(trip, station):
    (station.data / "settings.yaml").write_text("research: true\n")
    newest = history.history(station, "ana")[0].round.uuid
    commands = [("history", "ana"), ("people", "show", "ana"), ("alerts",), ("evidence",), ("recompute", newest)]
    commands += [("evidence", "--person", "ana"), ("summary",), ("follow-up",)]
    shown = {}
    for words in commands:
        for more in ((), ("--json",)):
            outcome = trip.cli(*words, *more, "--data", station.data)
            shown[words[0], len(words), more] = alike(outcome.out + outcome.err)
    with in_thread(station, lambda: open_simulated(finger_at(LATER))) as api:
        api.post(f"{ROOT}/session", json={"name": "nurse", "password": PASSWORD})
        paths = api.get("/openapi.json").json()["paths"]
        ids = {"uuid": enrolment.find(station, "ana").uuid, "reading_id": newest}
        for path in paths:
            if (
                path.startswith(ROOT)
                and "get" in paths[path]
                and not path.removeprefix(ROOT).startswith(_NOT_OF_PEOPLE)
            ):
                shown[path] = alike(api.get(path.format(**ids)).text)
        shown["kiosk"] = {
            **api.post("/api/v1/visits", json={"code": station.code}).json(),
            "token": None,
            "clears_in_s": None,
        }
    return shown


def lived_in(trip, name, blinded):
    """A pretest, an unusable round, and a clear one with its finger prick."""
    station = trip.site(name, research=True, listen={"port": 0})
    station.use(station.settings.model_copy(update={"name": "site"}))
    station.bundle_store.install(IMPLICIT_BUNDLE)
    operators.set_password(station, "nurse", PASSWORD)
    station.code = enrolment.enrol(station, "ana", "none")[1]
    if blinded:
        trip.join(station)
    measuring.calibrate(station, "ana", PRETEST_ROUND, PRETEST.references_mgdl[0], "nurse")
    measuring.measure(station, "ana", SHORT_ROUND)
    entry = measuring.measure(station, "ana", LATER_ROUND)
    pricks.enter_prick(station, entry.round.uuid, round(LATER.glucose_mgdl), "nurse")
    return station


@pytest.mark.parametrize("blinded", [True, False])
def test_what_the_models_say_changes_nothing_that_a_blinded_site_sees(trip, monkeypatch, blinded):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    trip.new("--blinded")
    with lived_in(trip, "right", blinded) as station:
        right = all_that_is_shown(trip, station)
    estimate = Ensemble.estimate
    monkeypatch.setattr(Ensemble, "estimate", lambda *given: estimate(*given) * 2.5)
    with lived_in(trip, "wrong", blinded) as station:
        wrong = all_that_is_shown(trip, station)
    assert len(right) > 30
    assert ({name for name in right if right[name] != wrong[name]} == set()) == blinded


def test_numbers_from_before_the_study_are_hidden_too_and_none_is_uploaded(trip, monkeypatch):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    trip.new("--blinded")
    with lived_in(trip, "hill", blinded=False) as station, FhirServer() as server:
        estimate = history.history(station, "ana")[0].result.glucose_mgdl
        assert f"{estimate:.1f}" in str(all_that_is_shown(trip, station))
        trip.join(station)
        shown = str(all_that_is_shown(trip, station))
        assert not re.search(rf"{estimate:.1f}|ppg-glucose-estimate|estimates_mgdl.: ?\[\d", shown)
        upload_to(station, server.url)
        assert upload.send_waiting(station).sent == 2
        assert "estimate" not in json.dumps(
            [each for each in server.resources if each["resourceType"] == "Observation"]
        )


def test_every_round_asks_for_a_prick_and_the_office_gets_the_estimates(trip, monkeypatch):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    trip.new("--blinded", "--check-days", "0")
    with lived_in(trip, "hill", blinded=True) as station:
        trip.clock.run(days=1)
        entry = measuring.measure(station, "ana", NEWCOMER.visit_at(LATER.glucose_mgdl + 1).round())
        for each in (entry, measuring.measure(station, "ana", SHORT_ROUND)):
            assert ResultView.of(each.result, "mg/dL").finger_prick
        assert [each["kind"] for each in alerts.open_alerts(station)] == ["check"]
        pricks.enter_prick(station, entry.round.uuid, round(LATER.glucose_mgdl), "nurse")
        trip.at(station, "people", "consent", "ana")
        packet = trip.packet(station)
    (estimate,) = trip.records(packet, "round")[3]["estimates"]
    assert math.exp(estimate["level"]) == pytest.approx(LATER.glucose_mgdl, rel=0.2)
    assert trip.report(packet)["rounds_scored"] == 1
