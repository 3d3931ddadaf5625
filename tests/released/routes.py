"""Calls every released route of a real daemon, in success and in failure. Each scenario notes what it was answered."""

import shutil
from datetime import date
from pathlib import Path

from tests.daemons import PASSWORD, READY, events, in_process
from tests.released.commands import PERSONAL_BUNDLE, Commands, new_station, redescribed
from tests.released.shapes import shape_of

OPERATOR = "/api/v1/operator"
VISIT = "/api/v1/visits/{token}"


class Routes:
    """Call it with a case's name: the method and the route and then, after a colon, what is special about the case."""

    def __init__(self, client, answers):
        self.client, self.answers, self.names = client, answers, {}

    def __call__(self, case, body=None, *, names=None, **request):
        method, route = case.partition(":")[0].split()
        reply = self.client.request(method, route.format(**self.names | (names or {})), json=body, **request)
        media = reply.headers.get("content-type", "").partition(";")[0]
        records = [reply.json()] if media == "application/json" and reply.content else []
        self.note(case, reply.status_code, media, records)
        return records[0] if records else reply

    def note(self, case, status, media, records):
        assert case not in self.answers
        self.answers[case] = {"status": status, "media": media, "shape": shape_of(records)}

    def visit(self, code, case):
        """A whole visit. Only its last event is pinned, since those before it depend on the machine's pace."""
        self.names["token"] = self(f"POST /api/v1/visits: {case}", {"code": code})["token"]
        path = VISIT.format(**self.names)
        self.client.post(f"{path}/start", json=READY).raise_for_status()
        last = next(event for event in events(self.client, path) if event["state"] in ("done", "stopped"))
        self.note(f"GET {VISIT}/events: {case}", 200, "text/event-stream", [last])
        self(f"GET {VISIT}: {case}")


def station(folder):
    cli, data = Commands(), new_station(folder / "site")
    cli.unpinned("demo", "--install", *data)
    cli.unpinned("operators", "add", "nurse", *data, typed=f"{PASSWORD}\n")
    with in_process("--device", "sim://", *data) as client:
        cli.note("serve", 0, [client.announced])
        call = Routes(client, cli.answers)
        _public(call)
        call(f"POST {OPERATOR}/session: wrong password", {"name": "nurse", "password": "a wrong guess"})
        call(f"POST {OPERATOR}/session", {"name": "nurse", "password": PASSWORD})
        call(f"GET {OPERATOR}/session")
        _one_persons_visits(call)
        _upkeep(call, folder)
        call(f"DELETE {OPERATOR}/people/{{uuid}}")
        for route in ("GET ", "DELETE ", "GET /rounds", "POST /card"):
            method, rest = route.split(" ")
            call(f"{method} {OPERATOR}/people/{{uuid}}{rest}: erased")
        call(f"DELETE {OPERATOR}/session")
        for route in ("session", "people", "rounds", "health", "models", "exports/backup.zip", "exports/study.zip"):
            call(f"GET {OPERATOR}/{route}: signed out")
        for _ in range(10):
            client.post("/api/v1/visits", json={"code": "0000"})
        call("POST /api/v1/visits: too many wrong codes", {"code": "0000"})
    return cli.answers


def _public(call):
    for route in ("/", "/operator", "/healthz", "/metrics", "/api/v1/station"):
        call(f"GET {route}")
    metrics = [line.split()[2] for line in call.client.get("/metrics").text.splitlines() if line.startswith("# TYPE")]
    call.note("GET /metrics: names", 200, "text/plain", [{name: 0 for name in metrics if "glucoedge" in name}])
    # The page's own wording may come and go. Other screens look up only the codes' texts.
    for language in ("en", "zh-Hant"):
        reply = call.client.get(f"/api/v1/texts/{language}")
        texts = {key: text for key, text in reply.json().items() if key.startswith(("reason.", "problem."))}
        call.note(f"GET /api/v1/texts/{{language}}: {language}", reply.status_code, "application/json", [texts])
    call("GET /api/v1/texts/{language}: unknown", names={"language": "tlh"})
    call("GET /api/v1/demo: no demo")
    call("GET /api/v1/station: wrong host", headers={"Host": "elsewhere.example"})
    call("GET /api/v1/station: wrong origin", headers={"Origin": "https://elsewhere.example"})
    call("POST /api/v1/visits: unknown code", {"code": "0000"})
    call("POST /api/v1/visits: no code", {})
    call("POST /api/v1/visits: too large", {"code": "0" * 20_000})


def _one_persons_visits(call):
    people, prick = f"{OPERATOR}/people", f"{OPERATOR}/rounds/{{round_id}}/prick"
    new = {"id": "p-17", "medication": "none", "name": "Ana", "language": "en", "hba1c_percent": 5.6}
    call.names["uuid"] = call(f"POST {people}", new)["uuid"]
    call(f"POST {people}: twice", new)
    call(f"POST {people}: no medication", {"id": "p-18"})
    call(f"PATCH {people}/{{uuid}}", {"name": "Ana Lin"})
    call(f"PATCH {people}/{{uuid}}: unknown field", {"colour": "red"})
    code = call(f"POST {people}/{{uuid}}/card")["code"]
    call.visit(code, "no pretest")
    call.names["round_id"] = call(f"GET {people}/{{uuid}}/rounds: withheld")[0]["round"]
    call(f"DELETE {prick}: there is none")
    call(f"PUT {prick}: impossible value", {"value": 5000.0, "unit": "mg/dL"})
    call(f"PUT {prick}: no unit", {"value": 118.0})
    call(f"PUT {prick}: unknown round", {"value": 118.0, "unit": "mg/dL"}, names={"round_id": "0123abcd"})
    call(f"PUT {prick}: pretest", {"value": 118.0, "unit": "mg/dL"})
    call.visit(code, "estimated")
    call(f"POST {VISIT}/start: finished", READY)
    call(f"DELETE {VISIT}")
    for route in (f"GET {VISIT}", f"GET {VISIT}/events", f"DELETE {VISIT}"):
        call(f"{route}: over")
    call.names["round_id"] = call(f"GET {OPERATOR}/rounds")[0]["round"]
    call(f"PUT {prick}", {"value": 6.5, "unit": "mmol/L"})
    call(f"GET {people}")
    call(f"GET {people}: bad limit", params={"limit": 0})
    call(f"GET {people}/{{uuid}}")
    call(f"GET {people}/{{uuid}}/rounds")
    call(f"GET {OPERATOR}/exports/rounds.csv")
    fhir = call.client.get(f"{OPERATOR}/exports/fhir.json")
    # No release had HbA1c values there, and they alone have decimals.
    released = [each for each in fhir.json()["entry"] if each["resource"].get("valueQuantity", {}).get("code") != "%"]
    call.note(
        f"GET {OPERATOR}/exports/fhir.json",
        fhir.status_code,
        fhir.headers["content-type"],
        [fhir.json() | {"entry": released}],
    )
    for name in ("study.zip", "backup.zip"):
        call(f"GET {OPERATOR}/exports/{name}")
    call(f"GET {OPERATOR}/exports/rounds.csv: unknown person", params={"person": "nobody"})
    heading = call.client.get(f"{OPERATOR}/exports/rounds.csv").content.decode("utf-8-sig").splitlines()[0]
    call.note(f"GET {OPERATOR}/exports/rounds.csv: columns", 200, "text/csv", [dict.fromkeys(heading.split(","), "")])
    call(f"DELETE {prick}")


def _upkeep(call, folder):
    call(f"GET {OPERATOR}/health")
    call(f"POST {OPERATOR}/clock", {"day": date.today().isoformat(), "sure": True})
    call(f"POST {OPERATOR}/clock: surprising", {"day": "2021-01-01"})
    call(f"POST {OPERATOR}/uploads/retry")
    call(f"POST {OPERATOR}/models/rollback: nothing earlier", {"method": "implicit"})
    call(f"POST {OPERATOR}/models: no bundle", content=b"no bundle")
    call(f"POST {OPERATOR}/models", content=Path(redescribed(shutil.copy(PERSONAL_BUNDLE, folder))).read_bytes())
    call(f"GET {OPERATOR}/models")
    call(f"POST {OPERATOR}/models/rollback", {"method": "deduction", "person": "sim-001"})


def demo(folder):
    """It runs in real time, so that a visit can be seen under way."""
    cli = Commands()
    with in_process("--demo", "--speed", 1, "--data", folder / "demo") as client:
        cli.note("serve: demo", 0, [client.announced])
        call, card = Routes(client, cli.answers), {"code": client.announced["people"][0]["code"]}
        call.names["token"] = client.post("/api/v1/visits", json=card).json()["token"]
        call(f"POST {VISIT}/start: not fasting", READY | {"fasting": False})
        call(f"POST {VISIT}/start: not rested", READY | {"rested": False})
        started = client.post(f"{VISIT}/start".format(**call.names), json=READY)
        call.note(f"POST {VISIT}/start", started.status_code, "application/json", [started.json() | {"state": None}])
        during = (each for each in events(client, VISIT.format(**call.names)) if each["state"] == "recording")
        event = next(each for each in during if each["trace"] and None not in each["trace"] and each["fraction"])
        call.note(f"GET {VISIT}/events: recording", 200, "text/event-stream", [event])
        call("POST /api/v1/visits: busy", card)
        call("GET /api/v1/demo")
        call("POST /api/v1/demo/{action}", names={"action": "shake"})
        call("POST /api/v1/demo/{action}: unknown", names={"action": "dance"})
    return cli.answers
