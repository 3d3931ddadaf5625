"""A round that is drawn for a check gives its number to nobody, by any way, until its finger prick is in."""

import io
import json
import re
import zipfile

import pytest

from edge.grades import Levels
from edge.measuring.history import history
from edge.register import enrolment
from hw_sim.demo import finger_at
from hw_sim.sensor import open_simulated
from tests.daemons import READY, begin, events, in_thread, sign_in
from tests.fhir_server import FhirServer
from tests.villages import PEOPLE, enrol_all, live_a_day

DAYS = 4
NUMBER = re.compile(r"(?<![\w.:+/-])\d+(?:\.\d+)?(?![\w:/-]|\.\d)")
"""Not a part of a time or an ID."""
NOT_OF_A_ROUND = ("/events", "backup.zip", "/metrics", "/texts", "/setup")
"""The stream is followed apart, a backup is the database itself, and metrics hold the process's changing figures."""


def count_of(estimate_mgdl, text):
    return sum(abs(float(each) - estimate_mgdl) <= 0.55 for each in NUMBER.findall(text))


def text_of(content):
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content.decode()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "\n".join(archive.read(name).decode(errors="replace") for name in archive.namelist())


@pytest.mark.parametrize("levels", [Levels(), Levels(low=175)], ids=["ordinary", "unusual"])
def test_no_route_stream_export_upload_or_command_has_the_number_before_the_prick(
    site, wall_clock, cli, tmp_path, monkeypatch, draw, levels
):
    enrol_all(site)
    for day in range(1, DAYS + 1):
        live_a_day(site, wall_clock, day)
    wall_clock.run(days=1)
    site.use(site.settings.model_copy(update={"research": True, "levels": levels}))
    today, code = PEOPLE["p2"].visits(DAYS + 1)[-1], enrolment.replace_code(site, "p2")
    monkeypatch.setattr("edge.station.station.SystemClock", lambda: wall_clock)
    draw(True)

    with FhirServer() as server, in_thread(site, lambda: open_simulated(finger_at(today))) as api:
        upload = {"url": server.url, "withheld": True}
        (site.data / "settings.yaml").write_text(json.dumps({"research": True, "upload": upload}))
        sign_in(api)
        visit = begin(api, code)
        paths = [path for path, methods in api.get("/openapi.json").json()["paths"].items() if "get" in methods]
        ids = {"uuid": enrolment.find(site, "p2").uuid, "token": visit.rpartition("/")[2], "language": "en"}

        def everything():
            newest = history(site, "p2")[0].round.uuid
            said = {
                path: text_of(api.get(path.format(**ids, reading_id=newest, import_id="none")).content)
                for path in paths
                if not any(each in path for each in NOT_OF_A_ROUND)
            }
            commands = ["history p2", "readings p2", "people show p2", "people list", "alerts", "follow-up", "summary"]
            for command in [*commands, "evidence --person p2", "audit", "status", "upload", f"recompute {newest}"]:
                outcomes = [cli(*command.split(), "--data", site.data, *form) for form in ([], ["--json"])]
                said[command.replace(newest, "ROUND")] = "\n".join(each.out + each.err for each in outcomes)
            for kind in ("csv", "readings", "fhir"):
                assert cli("export", kind, "--out", tmp_path / kind, "--data", site.data).status == 0
                said[f"export {kind}"] = (tmp_path / kind).read_text()
                (tmp_path / kind).unlink()
            return said | {"server": json.dumps(server.resources)}

        before = everything()
        api.post(f"{visit}/start", json=READY).raise_for_status()
        stream = []
        for event in events(api, visit):
            stream.append(event | {"trace": None, "clears_in_s": None})
            if event["result"]:
                break
        result, blind = stream[-1]["result"], everything()
        assert (result["reason"], result["finger_prick"], result["check_asked"]) == ("check", True, levels == Levels())
        prick = {"value": 333, "unit": "mg/dL"}
        entered = api.put(f"/api/v1/operator/rounds/{history(site, 'p2')[0].round.uuid}/prick", json=prick).json()
        estimate_mgdl, after = entered["glucose_mgdl"], everything()

    def gained(said):
        return {name for name in said if count_of(estimate_mgdl, said[name]) > count_of(estimate_mgdl, before[name])}

    assert (gained(blind), count_of(estimate_mgdl, json.dumps(stream))) == (set(), 0)
    routes = {f"/api/v1/operator/{each}" for each in ("rounds", "people/{uuid}/rounds", "exports/rounds.csv")}
    assert gained(after) >= {*routes, "history p2", "recompute ROUND", "export csv", "export fhir", "server"}
