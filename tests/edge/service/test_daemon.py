import os
import socket
import subprocess
from pathlib import Path
from threading import Event

import pytest

from afe4490.source import Relay
from edge.service.maintenance_worker import MaintenanceWorker
from edge.station import upkeep
from tests.daemons import eventually, in_process, in_thread, sign_in, visit
from tests.fhir_server import FhirServer
from tests.stations import open_site


@pytest.mark.parametrize("abstract", [False, True])
def test_systemd_hears_readiness_and_pings_that_stop_when_the_loop_hangs(site, sensor, tmp_path, monkeypatch, abstract):
    running, hung = Event(), Event()

    class Hanging(Relay):
        def diagnose(self):
            if not running.is_set():
                hung.set()
                running.wait(120)
            return ()

    address = f"@glucoedge-test-{os.getpid()}" if abstract else os.path.relpath(tmp_path / "notify", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    monkeypatch.setenv("WATCHDOG_USEC", "400000")
    running.set()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:

        def heard(seconds):
            systemd.settimeout(seconds)
            try:
                return systemd.recv(4096).decode().split("\n")[0]
            except TimeoutError:
                return None

        systemd.bind(address.replace("@", "\0"))
        with in_thread(site, lambda: Hanging(sensor)) as api:
            assert [heard(60) for _ in range(3)] == ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
            running.clear()
            assert hung.wait(60)
            # A working loop would ping twice a second for ever, so these would all be pings.
            assert None in (heard(1.5) for _ in range(20))
            assert api.get("/healthz").status_code == 200
            running.set()
            assert heard(60) == "WATCHDOG=1"
        assert "STOPPING=1" in iter(lambda: heard(0.1), None)


def test_the_demo_says_how_to_get_in_measures_and_leaves_nothing_behind(cli):
    with in_process("--demo", "--speed", 10000, stderr=subprocess.PIPE) as api:
        way_in = api.announced
        assert sign_in(api, way_in["operator"], way_in["password"]).status_code == 201
        visits = [visit(api, person["code"]) for person in way_in["people"]]
        assert [(each["obstacle"], each["result"]["demo"]) for each in visits] == [(None, 1), (None, 1), ("pretest", 1)]
        assert "already serves" in cli("serve", "--data", way_in["data"], "--device", "sim://").err
        api.process.terminate()
        assert (api.process.wait(60), api.process.stderr.read()) == (0, "")
    assert not Path(way_in["data"]).exists()


def test_serve_names_what_is_wrong(site, cli):
    assert "--device" in cli("serve", "--data", site.data).err
    assert cli("serve", "--device", "sim://?colour=red", "--port", 0, "--data", site.data).status == 2
    refused = cli("serve", "--demo", "--data", site.data)
    assert (refused.status, "not a demo's folder" in refused.err) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", "--device", "sim://", "--data", site.data, "--port", taken.getsockname()[1])
    assert (outcome.status, "another program has that port" in outcome.err) == (1, True)


def test_uploads_go_by_themselves_once_the_server_answers(site, wall_clock):
    with FhirServer() as server, open_site(site.data, wall_clock, upload={"url": server.url}) as station:
        server.script = [500, "store, then hang up", 503]
        maintenance_worker = MaintenanceWorker(station, look_every_s=0.01)
        maintenance_worker.open()
        eventually(lambda: upkeep.health(station)["uploads"]["waiting"] == 0)
        maintenance_worker.close()
        assert (len(server.tokens), len(server.of_type("Observation"))) == (5, 1)


def test_the_demos_days_pass_until_the_site_model_is_proven():
    with in_process("--demo", "--speed", 10_000) as api:
        sign_in(api, "demo", api.announced["password"])

        def proven_after_a_day():
            api.post("/api/v1/demo/next-day").raise_for_status()
            return api.get("/api/v1/operator/evidence").json()[0]["proven"]

        assert not any(proven_after_a_day() for _ in range(4))
        assert any(proven_after_a_day() for _ in range(10))
        assert api.post("/api/v1/demo/story-stop").json()["error"]["code"] == "story_begun"
        villager = api.get("/api/v1/demo").json()["people"][-1]

        def range_of_a_round():
            """That of a check is told only once its finger prick is in."""
            if (result := visit(api, villager["code"])["result"])["reason"] != "check":
                return result["range"]
            newest = api.get("/api/v1/operator/rounds?limit=1").json()[0]["round"]
            prick = {"value": api.get("/api/v1/demo").json()["finger_prick"]["glucose_mgdl"], "unit": "mg/dL"}
            return api.put(f"/api/v1/operator/rounds/{newest}/prick", json=prick).json()["range_mgdl"]

        assert any(range_of_a_round() for _ in range(3))
