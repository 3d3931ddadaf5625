"""Every route and command is called, and its event read from the trail. A new one fails here until it is listed."""

import io
import shutil

import typer

from converter.office.folder import make_office
from edge.access import audit, operator_cards
from edge.backups import drives
from edge.cli.main import build_app
from edge.exports.upload import Report
from edge.measuring.history import history
from edge.register import enrolment
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE
from tests.daemons import PASSWORD, in_thread
from tests.stations import open_site

ROOT = "/api/v1/operator"
PRICK = {"value": 45, "unit": "mg/dL"}

KIOSK_ROUTES = """station begin_visit take_called_visit read_trend start_visit read_visit follow_visit end_visit
    answer_visit"""
ROUTES_THAT_SHOW_NOBODY_AND_CHANGE_NOTHING = """healthz read_metrics entrance read_setup list_languages texts
    read_operator_texts read_session health list_models month_summary list_operators read_site_settings run_sensor_check
    list_backups make_backup_key read_answer preview_retention list_imports preview_undo
    read_study list_invitations check_invitation read_meters read_scope leave_scope set_scope_gain list_scope_drives"""
UNAUDITED_COMMANDS = (
    "status, summary, retention, serve, doctor, support, demo, learn, models list, models keys, operators list, "
    "study show"
)


def events_of(site, wall_clock, act):
    """What `act` returned, and the events that it left. An hour passes first, so that no view counts as a repeat."""
    wall_clock.run(minutes=61)
    known = {each["id"] for each in audit.trail(site)}
    outcome = act()
    return outcome, [each for each in audit.trail(site) if each["id"] not in known and each["place"] != "station"]


def test_every_route(api, site, wall_clock, tmp_path, monkeypatch):
    paths = api.get("/openapi.json").json()["paths"]
    routes = {each["operationId"]: (method, path) for path in paths for method, each in paths[path].items()}
    ids = {"uuid": enrolment.find(site, "ana").uuid, "round_id": history(site, "ana")[0].round.uuid}
    (stick := tmp_path / "stick").mkdir()
    monkeypatch.setattr(drives, "drives", lambda _: [stick])
    called = set()

    def call(name, action, person=None, **options):
        def send():
            method, path = routes[name]
            answer = api.request(method, path.format(**ids), **options).raise_for_status()
            api.service.audit.flush()
            return answer

        answer, events = events_of(site, wall_clock, send)
        told = [(each["action"], each["person"], each["operator"], each["failed"]) for each in events]
        assert told == [(action, person, "nurse", False)], name
        called.add(name)
        return answer

    card = operator_cards.set_pin(site, "nurse", "2580")
    call("sign_in_by_card", "sign_in_by_card", json={"code": card, "pin": "2580"})
    call("confirm_password", "confirm_password", json={"password": PASSWORD})
    call("sign_out", "sign_out")
    call("sign_in", "sign_in", json={"name": "nurse", "password": PASSWORD})
    for name in ("read_person", "person_rounds", "list_readings", "person_alerts", "read_this_visit", "call_to_kiosk"):
        call(name, "view_person", "ana")
    call("read_evidence", "view_person", "ana", params={"person": ids["uuid"]})
    for name in ("list_people", "all_rounds", "list_alerts", "find_duplicates", "people_to_see", "most_urgent_first"):
        call(name, "list_people")
    call("read_audit", "view_audit")
    for name in ("export_table", "export_readings", "export_hba1c", "export_fhir", "export_study"):
        call(name, "export")
    call("enrol", "enrol", "bo", json={"id": "bo", "medication": "none"})
    call("correct_person", "edit_person", "ana", json={"name": "Ana"})
    call("replace_card", "new_card", "ana")
    call("set_prick", "enter_prick", "ana", json=PRICK)
    call("add_second_prick", "enter_prick", "ana", json=PRICK | {"value": 90})
    call("withdraw_prick", "change_prick", "ana")
    ids["reading_id"] = call("add_reading", "enter_prick", "ana", json=PRICK).json()["id"]
    call("read_reading", "view_person", "ana")
    call("correct_reading", "change_prick", "ana", json=PRICK | {"value": 54})
    call("move_reading", "move_prick", "ana", json={"time": "2020-01-02"})
    call("move_reading_back", "move_prick", "ana")
    call("withdraw_reading", "change_prick", "ana")
    call("add_hba1c", "add_hba1c", "ana", json={"percent": 6.5})
    call("withdraw_hba1c", "withdraw_hba1c", "ana", params={"day": str(site.now().time.date())})
    ana, bo = ids["uuid"], enrolment.find(site, "bo").uuid
    call("merge_people", "merge_people", "ana", json={"other": bo})
    ids["uuid"] = bo
    call("unmerge_people", "unmerge_people", "ana")
    ids["uuid"] = ana
    ids["alert_id"] = api.get(f"{ROOT}/alerts").json()[0]["id"]
    api.service.audit.flush()
    call("close_alert", "close_alert", "ana", json={"action": "Juice"})
    listed = {"params": {"store": True, "medication": "oral"}, "content": b"id,name\ncy,Cy\n"}
    ids["import_id"] = call("import_spreadsheet", "import", **listed).json()["import_id"]
    call("undo_import", "undo_import")
    call("confirm_date", "confirm_date", json={"day": str(site.now().time.date()), "sure": True})
    call("change_site_settings", "change_settings", json={"name": "Hill"})
    call("add_operator", "save_operator", json={"name": "ben", "pin": "2580"})
    call("change_operator", "save_operator", params={"name": "ben"}, json={"pin": "1470"})
    call("remove_operator", "remove_operator", params={"name": "ben"})
    call("retry_uploads", "upload")
    call("install_models", "install_models", content=PERSONAL_BUNDLE.read_bytes())
    backup = call("export_backup", "back_up").content
    path = call("back_up_to_drive", "back_up", json={"path": str(stick)}).json()["path"]
    call("restore_from_drive", "restore", json={"path": path})
    kept = call("restore_from_upload", "restore", content=backup).json()["kept"]
    call("mark_review_read", "read_review")
    call("delete_backup", "delete_backup", params={"path": str(site.data / "before-restore" / kept)})
    terms = make_office(tmp_path / "office", "Pulse")
    invitation = str(shutil.copy(tmp_path / "office/invitation", stick))
    call("join_study", "join_study", json={"path": invitation, "fingerprint": terms.fingerprint})
    call("give_consent", "give_consent", "ana", json={})
    call("withdraw_consent", "withdraw_consent", "ana")
    control = PRICK | {"meter": "A", "level": "low", "low": 30, "high": 60}
    ids["control_id"] = call("add_control", "add_control", json=control).json()["id"]
    call("withdraw_control", "withdraw_control")
    call("write_packet", "export", json={"path": str(stick)})
    call("leave_study", "leave_study")
    ids["kind"] = "trace"
    site.use(site.settings.model_copy(update={"device": "sim://"}))
    call("save_from_scope", "export")
    call("erase_person", "erase_person")
    assert api.post(routes["roll_back"][1], json={"method": "implicit"}).is_client_error
    assert (audit.trail(site)[0]["action"], audit.trail(site)[0]["failed"]) == ("roll_back_models", True)

    unaudited = {*KIOSK_ROUTES.split(), *ROUTES_THAT_SHOW_NOBODY_AND_CHANGE_NOTHING.split()}
    assert set(routes) - called - {"roll_back", "set_up"} == unaudited


def test_the_first_start_is_put_down_to_its_administrator(tmp_path, wall_clock, sensor):
    answers = {"name": "Hill", "unit": "mg/dL", "language": "en", "time_zone": "UTC", "device": "sim://"}
    with open_site(tmp_path, wall_clock, listen={"port": 0}) as new, in_thread(new, lambda: sensor) as api:
        api.post("/api/v1/setup", json=answers | {"administrator": "Ama", "password": PASSWORD, "pin": "2580"})
        assert [(each["action"], each["operator"]) for each in audit.trail(new, kind="change")] == [("set_up", "ama")]


def test_every_command_on_a_station(cli, site, wall_clock, tmp_path, monkeypatch):
    def walk(command, name):
        if any(each.name == "data" for each in command.params):
            yield name
        for word, inner in getattr(command, "commands", {}).items():
            yield from walk(inner, f"{name} {word}".strip())

    monkeypatch.setattr("edge.station.station.SystemClock", lambda: wall_clock)
    called = set()

    def run(command, *words, action, person=None, failed=False, typed=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        outcome, events = events_of(
            site, wall_clock, lambda: cli(*command.split(), *words, "--data", site.data, "--json")
        )
        told = [(each["action"], each["person"], each["failed"]) for each in events]
        assert told == [(action, person, failed)], (command, outcome)
        called.add(command)
        return outcome.records

    round_id = history(site, "ana")[0].round.uuid
    for command in ("people show", "history", "readings"):
        run(command, "ana", action="view_person", person="ana")
    run("recompute", round_id, action="view_person", person="ana")
    run("evidence", "--person", "ana", action="view_person", person="ana")
    for command in ("people list", "alerts", "follow-up"):
        run(command, action="list_people")
    run("audit", action="view_audit")
    run("people add", "bo", action="enrol", person="bo")
    run("people edit", "bo", "--name", "Bo", action="edit_person", person="bo")
    run("people code", "bo", action="new_card", person="bo")
    run("measure", "bo", "--device", "sim://", action="measure", person="bo")
    run("calibrate", "bo", "--reference", "99", "--device", "sim://", action="measure", person="bo")
    run("reading", "bo", "45", action="enter_prick", person="bo")
    run("prick", round_id, "101", action="enter_prick", person="ana")
    run("hba1c", "bo", "6.5", action="add_hba1c", person="bo")
    run("people merge", "ana", "bo", action="merge_people", person="ana")
    run("people unmerge", "bo", action="unmerge_people", person="ana")
    run("alerts close", run("alerts list", action="list_people")[0]["id"], "Juice", action="close_alert", person="bo")
    (tmp_path / "people.csv").write_text("id,name\ncy,Cy\n")
    run("import", tmp_path / "people.csv", "--medication", "oral", "--yes", action="import")
    run("operators add", "ben", typed=PASSWORD, action="save_operator")
    run("operators card", "ben", typed="2580", action="save_operator")
    run("operators remove", "ben", action="remove_operator")
    run("export", "csv", "--out", tmp_path / "rounds.csv", action="export")
    bundle = run("models install", IMPLICIT_BUNDLE, action="install_models")[0]["sha256"]
    run("models rollback", "--method", "implicit", action="roll_back_models", failed=True)
    run("models remove", bundle, action="remove_models")
    key = cli("models", "keygen", tmp_path / "lab.key", "--json").records[0]
    run("models trust", key["public_key"], action="trust_key")
    run("models untrust", key["fingerprint"], action="untrust_key")
    run("backup-key", tmp_path / "secret", action="change_settings")
    run("backup", tmp_path / "backup", action="back_up")
    keeping = ("--keep-current", tmp_path / "kept", "--key", tmp_path / "secret")
    run("restore", tmp_path / "backup", *keeping, action="restore")
    run("review", "--done", action="read_review")
    make_office(tmp_path / "office", "Pulse")
    run("study join", tmp_path / "office/invitation", action="join_study")
    run("people consent", "bo", action="give_consent", person="bo")
    control = run("study control", "low", "45", "--range", "30", "60", "--meter", "A", action="add_control")[0]
    run("study withdraw-control", control["id"], action="withdraw_control")
    run("study leave", "--yes", action="leave_study")
    run("people erase", "bo", "--yes", action="erase_person")
    run("clock confirm", site.now().time.date(), "--sure", action="confirm_date")
    monkeypatch.setattr("edge.exports.upload.send_waiting", lambda _: Report(0, 0, None))
    run("upload", action="upload")

    assert set(walk(typer.main.get_command(build_app()), "")) - called == set(UNAUDITED_COMMANDS.split(", "))
