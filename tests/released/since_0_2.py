"""Runs the commands and routes that release 0.2 added, in success and in failure. Each scenario notes its answers."""

from datetime import date, timedelta

from tests.daemons import PASSWORD, in_process
from tests.released.commands import Commands, new_station
from tests.released.routes import OPERATOR, VISIT, Routes

PIN = "4821"
LOGBOOK = "ID,Name,Medication,Date,Glucose (mg/dL)\np-20,Bo Chen,oral,2024-03-14,131\np-20,Bo Chen,oral,2024-04-15,48\n"
FLAWED_LOGBOOK = f"{LOGBOOK}p-21,Cy,none,2024-04-16,much\n"


def register(folder):
    cli, data, yesterday = Commands(), new_station(folder / "site"), date.today() - timedelta(1)
    for command in ("alerts", "follow-up", "summary", "evidence", "audit", "learn"):
        cli(f"{command}: no station", "--data", folder / "nowhere")
    cli.unpinned("demo", "--install", *data)
    cli.unpinned("people", "add", "p-17", "--name", "Ana Lin", *data)
    cli("people add: likely duplicate", "p-18", "--name", "Ana Lin", *data)
    cli("people edit: target", "p-17", "--target", 80, 140, *data)
    cli("people edit: bad target", "p-17", "--target", 140, 80, *data)
    cli("people edit: since", "p-18", "--medication", "insulin", "--since", date.today(), *data)
    cli("people edit: since with no medication", "p-18", "--since", date.today(), *data)

    earlier = cli("reading: earlier", "p-17", "5,8", "--unit", "mmol/L", "--at", yesterday, "--not-fasting", *data)
    cli("reading", "p-17", 104, *data)
    low = cli("reading: low", "p-18", 45, *data)
    cli("reading: HI", "p-18", "HI", *data)
    cli("reading: impossible value", "p-17", 5000, *data)
    cli("reading: no number", "p-17", "much", *data)
    cli("reading: in the future", "p-17", 104, "--at", "2999-01-01", *data)
    cli("reading: unknown person", "nobody", 104, *data)
    cli("prick: of a reading", low["id"], 54, *data)
    cli("prick: a reading as a pretest", low["id"], 54, "--pretest", *data)
    cli("prick: a reading withdrawn", earlier["id"], "--withdraw", *data)
    taken = cli.unpinned("calibrate", "p-17", "--reference", 118, "--device", "sim://", *data)[1][-1]["round"]
    cli("prick: LO", taken, "LO", *data)
    cli("prick: own finger", taken, 118, "--own-finger", *data)
    cli("readings", "p-17", *data)
    cli("readings: unknown person", "nobody", *data)
    cli("hba1c", "p-17", 5.9, "--day", yesterday, *data)
    cli("hba1c: in mmol/mol", "p-17", 48, *data)
    cli("hba1c: in the future", "p-17", 5.9, "--day", "2999-01-01", *data)
    cli("hba1c: unknown person", "nobody", 5.9, *data)

    cli("alerts", *data)
    alert = cli("alerts list", *data)["id"]
    cli("alerts close: no action", alert, " ", *data)
    cli("alerts close", alert, "Seen by the nurse.", *data)
    cli("alerts close: twice", alert, "Seen again.", *data)
    cli("alerts close: unknown", "0123abcd", "Seen.", *data)

    (folder / "logbook.csv").write_text(LOGBOOK)
    (folder / "flawed.csv").write_text(FLAWED_LOGBOOK)
    (folder / "empty.csv").write_text("")
    cli("import: preview", folder / "logbook.csv", *data)
    cli("import: a flawed row", folder / "flawed.csv", *data)
    cli("import: empty", folder / "empty.csv", *data)
    cli("import: no file", folder / "missing.csv", *data)
    cli("import", folder / "logbook.csv", "--yes", "--fasting", *data)
    cli("import: again", folder / "flawed.csv", "--yes", "--fasting", "--skip-problems", *data)

    cli("people list: search", "--search", "Lin", *data)
    cli("people show: with a register", "p-17", *data)
    cli("follow-up", *data)
    cli("summary", *data)
    cli("summary: bad month", "March", *data)
    cli("evidence", *data)
    cli("evidence: of one person", "--person", "p-17", *data)
    cli("evidence: unknown person", "--person", "nobody", *data)
    cli("export: readings", "readings", "--out", folder / "readings.csv", *data)
    cli.note("export: readings, columns", 0, [_columns((folder / "readings.csv").read_bytes())])
    cli("export: pseudonyms", "study", "--pseudonyms", "--out", folder / "study", *data)
    cli("export: pseudonyms in a table", "csv", "--pseudonyms", "--out", folder / "never.csv", *data)
    cli("export: split", "fhir", "--split", "--out", folder / "split", *data)
    cli("status: with alerts", *data)
    cli("audit", *data)
    cli("audit: of one person", "--person", "p-18", "--kind", "change", *data)
    cli("audit: unknown person", "--person", "nobody", *data)
    return cli.answers


def _columns(table):
    return dict.fromkeys(table.decode("utf-8-sig").splitlines()[0].split(","), "")


def administration(folder):
    cli, data = Commands(), new_station(folder / "site")
    cli.unpinned("people", "add", "p-17", *data)
    cli("operators add: plain", "nurse", "--no-administrator", *data, typed=f"{PASSWORD}\n")
    cli("operators card", "nurse", *data, typed=f"{PIN}\n")
    cli("operators card: kept", "nurse", "--keep-card", *data, typed=f"{PIN}\n")
    cli("operators card: short PIN", "nurse", *data, typed="1\n")
    cli("operators card: unknown", "nobody", *data, typed=f"{PIN}\n")
    cli("backup: bad key", folder / "never.zip", "--encrypt-to", "pigeon", *data)
    cli("backup-key", folder / "secret.key", *data)
    cli("backup-key: twice", folder / "secret.key", *data)
    cli.unpinned("backup-key", folder / "other.key", *data)
    cli("backup: encrypted", backup := folder / "backup.zip.age", *data)
    cli("restore: no key", backup, "--data", folder / "second")
    cli("restore: wrong key", backup, "--key", folder / "secret.key", "--data", folder / "second")
    cli("restore: on a replacement", backup, "--key", folder / "other.key", "--data", folder / "second")
    cli("restore: encrypted", backup, "--key", folder / "other.key", "--keep-current", folder / "kept.zip.age", *data)
    cli("support", folder / "support.txt", *data)
    cli("support: twice", folder / "support.txt", *data)
    cli("learn: nobody is due", *data)
    cli("audit: administration", *data)
    return cli.answers


def learning(folder):
    from edge.station.learning_due import ROUNDS_TO_TRAIN

    from tests.stations import SettableClock, open_site
    from tests.villages import PEOPLE, enrol_all, live_a_day

    cli, data, clock, regular = Commands(), new_station(folder / "site"), SettableClock(), {"p1": PEOPLE["p1"]}
    clock.wall = clock.wall.combine(date.today() - timedelta(ROUNDS_TO_TRAIN + 1), clock.wall.timetz())
    with open_site(folder / "site", clock) as station:
        enrol_all(station, regular)
        for number in range(1, ROUNDS_TO_TRAIN + 1):
            live_a_day(station, clock, number, regular)
    cli("learn", *data)
    return cli.answers


def site_routes(folder):
    (folder / "stick").mkdir()
    cli, data = Commands(), new_station(folder / "site", f"daily_backup: false\nbackup_folder: {folder / 'stick'}\n")
    with in_process("--device", "sim://", *data) as client:
        call = Routes(client, cli.answers)
        card = _first_start(call)
        _operators(call)
        _register(call)
        _settings_and_backups(call, folder / "stick")
        call(f"GET {OPERATOR}/audit", params={"limit": 200})
        call(f"GET {OPERATOR}/audit: unknown person", params={"person": "nobody"})
        call(f"POST {OPERATOR}/session/card: wrong PIN", {"code": card, "pin": "9713"})
        call(f"POST {OPERATOR}/session/card", {"code": card, "pin": PIN})
        call(f"PATCH {OPERATOR}/settings: by card alone", {"name": "Lakeside"})
        call(f"GET {OPERATOR}/exports/readings.csv: on the kiosk")
        call(f"POST {OPERATOR}/session: plain operator", {"name": "nurse", "password": PASSWORD})
        for route in ("audit", "backups", "operators", "settings"):
            call(f"GET {OPERATOR}/{route}: no administrator")
        client.delete(f"{OPERATOR}/session")
        for route in ("alerts", "duplicates", "evidence", "follow-up", "summary", "audit", "exports/readings.csv"):
            call(f"GET {OPERATOR}/{route}: signed out")
    return cli.answers


def _first_start(call):
    """Return the administrator's card, with them signed in by password."""
    call("GET /api/v1/texts")
    # The wording may come and go, so only the parts of the catalogue are pinned.
    reply = call.client.get("/api/v1/texts/es/operator")
    parts = {part: {} if isinstance(texts, dict) else texts for part, texts in reply.json().items()}
    call.note("GET /api/v1/texts/{language}/operator", reply.status_code, "application/json", [parts])
    call("GET /api/v1/texts/{language}/operator: unknown", names={"language": "tlh"})
    call("GET /api/v1/entrance")
    call("GET /api/v1/setup")
    site = {"name": "Hillside", "unit": "mg/dL", "language": "en", "time_zone": "UTC", "device": "sim://"}
    answers = site | {"administrator": "doctor", "password": PASSWORD, "pin": PIN}
    call("POST /api/v1/setup: short password", answers | {"password": "no"})
    call("POST /api/v1/setup: bad time zone", answers | {"time_zone": "Atlantis"})
    card = call("POST /api/v1/setup", answers)["card"]["code"]
    call("POST /api/v1/setup: twice", answers)
    call("GET /api/v1/setup: done")
    call(f"POST {OPERATOR}/session: administrator", {"name": "doctor", "password": PASSWORD})
    call(f"POST {OPERATOR}/session/confirm: wrong password", {"password": "a wrong guess"})
    _confirm(call, "")
    return card


def _confirm(call, case):
    """It holds for two minutes only, so each group of changes begins with it."""
    call(f"POST {OPERATOR}/session/confirm{case}", {"password": PASSWORD})


def _operators(call):
    operators, nurse = f"{OPERATOR}/operators", {"name": "nurse", "password": PASSWORD, "pin": PIN}
    call(f"POST {operators}", nurse)
    call(f"POST {operators}: twice", {"name": "nurse", "pin": PIN})
    call(f"POST {operators}: no way in", {"name": "clerk"})
    call(f"POST {operators}: card only", {"name": "clerk", "pin": PIN})
    call(f"PATCH {operators}", {"pin": "7305", "new_card": True}, params={"name": "clerk"})
    call(f"PATCH {operators}: card with no PIN", {"new_card": True}, params={"name": "clerk"})
    call(f"PATCH {operators}: last administrator", {"administrator": False}, params={"name": "doctor"})
    call(f"GET {operators}")
    call(f"DELETE {operators}", params={"name": "clerk"})
    call(f"DELETE {operators}: unknown", params={"name": "clerk"})
    call(f"DELETE {operators}: last administrator", params={"name": "doctor"})


def _register(call):
    person, reading = f"{OPERATOR}/people/{{uuid}}", f"{OPERATOR}/readings/{{reading_id}}"
    new = {"id": "p-17", "medication": "none", "name": "Ana Lin"}
    call.names["uuid"] = call.client.post(f"{OPERATOR}/people", json=new).json()["uuid"]
    call(f"PATCH {person}: target", {"target_low_mgdl": 80.0, "target_high_mgdl": 140.0})
    call(f"GET {OPERATOR}/duplicates", params={"name": "Ana Lin", "id": "p-18"})
    call(f"POST {person}/readings: earlier", {"value": 5.8, "unit": "mmol/L", "fasting": False, "time": "2025-01-02"})
    call(f"POST {person}/readings: impossible value", {"value": 5000.0, "unit": "mg/dL"})
    call(f"POST {person}/readings: bad time", {"value": 104.0, "unit": "mg/dL", "time": "Monday"})
    call(f"POST {person}/readings: unknown person", {"value": 104.0, "unit": "mg/dL"}, names={"uuid": "nobody"})
    call.names["reading_id"] = call(f"POST {person}/readings", {"value": 104.0, "unit": "mg/dL"})["id"]
    call(f"PUT {reading}", {"value": 140.0, "unit": "mg/dL"})
    call(f"PUT {reading}: unknown", {"value": 140.0, "unit": "mg/dL"}, names={"reading_id": "0123abcd"})
    call(f"DELETE {reading}")
    call(f"DELETE {reading}: unknown", names={"reading_id": "0123abcd"})
    call(f"POST {person}/readings: LO", {"value": "LO", "unit": "mg/dL"})
    call(f"POST {person}/readings: low", {"value": 45.0, "unit": "mg/dL"})
    call(f"GET {person}/readings")
    call(f"POST {person}/hba1c", {"percent": 5.9, "day": "2025-01-02"})
    call(f"POST {person}/hba1c: in mmol/mol", {"percent": 48.0})

    call("POST /api/v1/visits/called: nobody was called")
    call(f"POST {person}/visit")
    call("GET /api/v1/station: called")
    call.names["token"] = call("POST /api/v1/visits/called")["token"]
    call(f"GET {VISIT}/trend")
    call.client.delete(VISIT.format(**call.names))
    call(f"GET {VISIT}/trend: over")

    close = f"POST {OPERATOR}/alerts/{{alert_id}}/close"
    call.names["alert_id"] = call(f"GET {OPERATOR}/alerts")[0]["id"]
    call(f"{close}: no action", {"action": " "})
    call(close, {"action": "Seen by the nurse."})
    call(f"{close}: twice", {"action": "Seen again."})
    call(f"{close}: unknown", {"action": "Seen."}, names={"alert_id": "0123abcd"})
    call(f"GET {person}/alerts")

    call(f"POST {OPERATOR}/imports: preview", content=LOGBOOK)
    call(f"POST {OPERATOR}/imports: a flawed row", content=FLAWED_LOGBOOK)
    call(f"POST {OPERATOR}/imports: empty", content=b"")
    call(f"POST {OPERATOR}/imports", content=LOGBOOK, params={"store": True})
    call(f"GET {OPERATOR}/follow-up")
    call(f"GET {OPERATOR}/follow-up: out of range", params={"who": "out_of_range"})
    call(f"GET {OPERATOR}/summary")
    call(f"GET {OPERATOR}/summary: bad month", params={"month": "March"})
    call(f"GET {OPERATOR}/evidence", params={"person": call.names["uuid"]})
    call(f"GET {OPERATOR}/evidence: unknown person", params={"person": "nobody"})
    table = call(f"GET {OPERATOR}/exports/readings.csv").content
    call.note(f"GET {OPERATOR}/exports/readings.csv: columns", 200, "text/csv", [_columns(table)])


def _settings_and_backups(call, stick):
    backups = f"{OPERATOR}/backups"
    call(f"POST {OPERATOR}/sensor-check")
    _confirm(call, ": again")
    call(f"GET {OPERATOR}/settings")
    call(f"PATCH {OPERATOR}/settings: not from here", {"research": True})
    call(f"PATCH {OPERATOR}/settings: bad value", {"unit": "grains"})
    call(f"POST {backups}: unknown drive", {"path": str(stick / "elsewhere")})
    plain = call(f"POST {backups}", {"path": str(stick)})["path"]
    call(f"POST {backups}/restore: unknown", {"path": str(stick / "missing.zip")})
    call(f"POST {backups}/restore", {"path": plain})
    key = call(f"POST {backups}/key")
    call(f"PATCH {OPERATOR}/settings", {"backup_key": key["public_key"]})
    encrypted = call(f"GET {OPERATOR}/exports/backup.zip: encrypted").content
    call(f"POST {backups}/upload: no backup", content=b"no backup")
    call(f"POST {backups}/upload: no key", content=encrypted)
    call(f"POST {backups}/upload", content=encrypted, headers={"X-Backup-Key": key["secret_key"]})
    kept = next(each for each in call(f"GET {backups}")["backups"] if each["before_restore"])
    call(f"DELETE {backups}: on a stick", params={"path": plain})
    call(f"DELETE {backups}", params={"path": kept["path"]})
