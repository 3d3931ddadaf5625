"""One site's life, through the installed command and the running daemon, as a Pi with no time source would live it.

It runs in virtual time, unless GLUCOEDGE_SITE_BOARD names a simulated serial board to run it on in real time.
"""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from datetime import date, timedelta
from pathlib import Path

import pytest

from edge import Recording, write_recording
from hw_sim.cohort import Cohort
from tests.daemons import PASSWORD, eventually, in_process, sign_in, visit
from tests.fhir_server import FhirServer

COMMAND = Path(sys.executable).with_name("glucoedge")
BOARD = os.environ.get("GLUCOEDGE_SITE_BOARD")
OPERATOR = "/api/v1/operator"
NO_TIME_SOURCE = "from edge.station import system_clock\nsystem_clock.has_time_source = lambda: False\n"


def glucoedge(*arguments, typed=None):
    done = subprocess.run([COMMAND, *map(str, arguments), "--json"], input=typed, stdout=subprocess.PIPE, text=True)
    assert done.returncode == 0, done.stdout
    return [json.loads(line) for line in done.stdout.splitlines()]


def in_virtual_time(api, code):
    return visit(api, code), api.get("/api/v1/demo").json()["finger_prick"]["glucose_mgdl"]


@contextmanager
def board_with(simulated_visit):
    wave = simulated_visit.wave(150)
    write_recording("finger.csv", Recording(wave.samples, wave.rate_hz, "pulse"))
    serving = [COMMAND, "sim", "--board", BOARD, "--link", "board", "--replay", "finger.csv", "--json"]
    with subprocess.Popen(serving, stdout=subprocess.PIPE) as board:
        try:
            yield board.stdout.readline()
        finally:
            board.terminate()


def over_serial(visits):
    def sit(api, code):
        """The board is plugged in anew for each visit."""
        with board_with(simulated_visit := next(visits)):
            eventually(lambda: api.get("/api/v1/station").json()["problem"] is None)
            return visit(api, code), simulated_visit.references_mgdl[0]

    return sit


def test_one_sites_life(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("GLUCOEDGE_DATA", "site")
    Path("sitecustomize.py").write_text(NO_TIME_SOURCE)
    sit, sensor = in_virtual_time, ["--demo", "--speed", 10_000]
    if BOARD:
        sit, sensor = over_serial(iter(Cohort().person(4).visits(30))), ["--device", f"{BOARD}://{tmp_path}/board"]
        glucoedge("demo", "--install")

    with ExitStack() as stack:
        server = stack.enter_context(FhirServer())
        glucoedge("operators", "add", "nurse", typed=PASSWORD)
        # Eleven held-out rounds show skill for only some people, and this test is about the path.
        Path("site/settings.yaml").write_text(f"research: true\nupload:\n  url: {server.url}\n  withheld: true\n")
        api = stack.enter_context(in_process(*sensor, "--data", "site", command=[COMMAND]))
        code = glucoedge("people", "add", "p-17", "--medication", "none")[0]["code"]
        days = (date.today() + timedelta(week * 7) for week in range(30))

        def come_next_week():
            sign_in(api).raise_for_status()
            api.post(f"{OPERATOR}/clock", json={"day": str(next(days))}).raise_for_status()
            shown, prick_mgdl = sit(api, code)
            assert shown["state"] == "done", shown
            prick = f"{OPERATOR}/rounds/{api.get(f'{OPERATOR}/rounds').json()[0]['round']}/prick"
            stored = api.put(prick, json={"value": prick_mgdl, "unit": "mg/dL"}).raise_for_status().json()
            if shown["result"]["reason"] != "check":
                assert (shown["result"]["glucose"] or 0) - (stored["glucose_mgdl"] or 0) == pytest.approx(0, abs=0.55)
            return stored

        rounds = [come_next_week() for _ in range(12)]
        assert rounds[0]["reason"] == "pretest"
        assert "calibrated" in [each["pretest"]["status"] for each in rounds if each["pretest"]]
        assert {each["method"] for each in rounds if each["status"] == "estimated"} == {"implicit"}
        assert glucoedge("people", "show", "p-17")[0]["course"]["training_rounds"] == 12

        glucoedge("export", "study", "--person", "p-17", "--out", "study")
        bundle = glucoedge("train", "study", "--method", "deduction", "--out", "bundles")[0]["bundle"]
        glucoedge("models", "keygen", "site.key")
        glucoedge("models", "trust", "site.pub")
        glucoedge("models", "sign", bundle, "--key", "site.key")
        installed = glucoedge("models", "install", bundle)[0]
        later = (come_next_week() for _ in range(8))
        estimate = next(each for each in later if each["status"] == "estimated")
        assert (estimate["method"], estimate["bundle_sha256"]) == ("deduction", installed["sha256"])
        assert (estimate["demo"], [each["samples"] for each in estimate["replicates"]]) == (True, [15_000] * 2)

        eventually(lambda: api.get(f"{OPERATOR}/health").json()["uploads"]["waiting"] == 0)
        history = glucoedge("history", "p-17")
        subjects = [server.by_link[each["subject"]["reference"]] for each in server.of_type("Observation")]
        assert sum(each["identifier"][1]["value"] == "p-17" for each in subjects) == 2 * len(history)
        glucoedge("backup", "backup.zip")

    monkeypatch.setenv("GLUCOEDGE_DATA", "new-station")
    glucoedge("restore", "backup.zip")
    assert glucoedge("history", "p-17") == history
    again = glucoedge("recompute", estimate["round"])[0]
    assert (again["glucose_mgdl"], again["replicates"]) == (estimate["glucose_mgdl"], estimate["replicates"])
