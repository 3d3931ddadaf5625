"""The audit trail, as the routes and the commands write it."""

import json
import re
import sqlite3
from contextlib import closing

from edge import encryption
from edge.access import audit, operator_cards, operators
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import FaultError
from edge.register import enrolment
from edge.service.app import PAGES
from edge.store import audit as stored
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE
from tests.daemons import PASSWORD, eventually, sign_in
from tests.stations import open_site

ROOT = "/api/v1/operator"
PRICK = {"value": 137.5, "unit": "mg/dL"}


def told(events, *keys):
    """Oldest first."""
    return [tuple(each[key] for key in keys) for each in reversed(events)]


def rows(station):
    with station.database.reading() as connection:
        return json.dumps([tuple(row)[3:] for row in connection.execute("SELECT * FROM audit")])


def test_a_days_work_in_the_pages(api, site):
    sign_in(api)
    uuid = api.post(f"{ROOT}/people", json={"id": "zed-77", "name": "Xiomara", "medication": "oral"}).json()["uuid"]
    api.get(f"{ROOT}/people/{uuid}?person=ana")
    reading = api.post(f"{ROOT}/people/{uuid}/readings", json=PRICK).json()
    api.delete(f"{ROOT}/readings/{reading['id']}")
    api.patch(f"{ROOT}/people/{uuid}", json={"name": "Xiomara Quispe"})
    api.patch(f"{ROOT}/people/{uuid}", json={"medication": "Xiomara"})
    api.get(f"{ROOT}/exports/readings.csv?person=zed-77")
    for store in ("false", "true"):
        api.post(f"{ROOT}/imports?store={store}&medication=oral", content=b"id,name\nzed-78,Yan\n").raise_for_status()
    bundle = api.post(f"{ROOT}/models", content=PERSONAL_BUNDLE.read_bytes()).json()["sha256"]
    api.patch(f"{ROOT}/settings", json={"unit": "mmol/L"})
    api.post(f"{ROOT}/operators", json={"name": "Ben", "pin": "2580"})
    api.get(f"{ROOT}/exports/backup.zip")
    api.post(f"{ROOT}/backups/upload", content=b"Xiomara")
    api.delete(f"{ROOT}/session")
    events = audit.trail(site)
    assert told(events, "action", "person", "detail") == [
        ("sign_in", None, ""),
        ("enrol", "zed-77", ""),
        ("view_person", "zed-77", ""),
        ("enter_prick", "zed-77", ""),
        ("change_prick", "zed-77", ""),
        ("edit_person", "zed-77", "name"),
        ("export", "zed-77", "readings.csv"),
        ("import", None, ""),
        ("install_models", None, f"+{bundle[:12]}"),
        ("change_settings", None, "unit"),
        ("save_operator", None, "ben: pin"),
        ("back_up", None, "backup.zip"),
        ("restore", None, "bad_backup"),
        ("sign_out", None, ""),
    ]
    assert set(told(events, "operator", "place")) == {("nurse", "127.0.0.1")}
    assert [each["action"] for each in events if each["failed"]] == ["restore"]
    assert not re.search(r"Xiomara|zed-7|137\.5|\b2580\b", rows(site))

    sign_in(api)
    api.delete(f"{ROOT}/people/{uuid}")
    answer = api.get(f"{ROOT}/audit")
    assert told(answer.json()[:1], "action", "person", "person_gone") == [("erase_person", None, True)]
    assert not re.search(f"Xiomara|zed-77|{uuid}", answer.text)
    assert not any(re.search(b"Xiomara|zed-77", path.read_bytes()) for path in site.data.glob("station.db*"))


def test_failed_sign_ins_keep_no_typed_text_and_a_flood_is_one_event(api, site):
    card = operator_cards.set_pin(site, "nurse", "2580")
    sign_in(api, PASSWORD, "typed in the wrong field")
    api.post(f"{ROOT}/session/card", json={"code": card, "pin": "9999"})
    api.post(f"{ROOT}/session/card", json={"code": card, "pin": "2580"})
    api.cookies.clear()
    for _ in range(12):
        sign_in(api, "Nurse", "wrong")
        api.get(f"{ROOT}/exports/backup.zip")
    assert told(audit.trail(site), "action", "operator", "failed") == [
        ("sign_in", None, True),
        ("sign_in_by_card", "nurse", True),
        ("sign_in_by_card", "nurse", False),
        *[("sign_in", "nurse", True)] * 5,
        ("barred", None, True),
    ]
    assert PASSWORD not in rows(site)


def test_polling_adds_an_event_an_hour_and_saying_so_hides_none(api, site, wall_clock):
    sign_in(api)
    uuid = enrolment.find(site, "ana").uuid
    for _ in range(8):
        for path in ("health", "alerts", "rounds", f"people/{uuid}/rounds", f"people/{uuid}/readings"):
            api.get(f"{ROOT}/{path}", headers={"X-Background": "1"}).raise_for_status()
        api.service.audit.flush()
        wall_clock.run(minutes=10)
    assert told(audit.trail(site, kind="view"), "action") == [("list_people",), ("view_person",)] * 2


def test_only_an_administrator_reads_it_a_page_at_a_time(api, site):
    operators.set_password(site, "ben", PASSWORD, administrator=False)
    sign_in(api, "ben")
    assert (api.get(f"{ROOT}/audit").status_code, api.get(f"{ROOT}/exports/backup.zip").status_code) == (403, 403)
    sign_in(api)
    first, second = api.get(f"{ROOT}/audit?limit=2").json()
    assert (first["operator"], second["detail"]) == ("nurse", "not_administrator")
    assert told(api.get(f"{ROOT}/audit?before={second['id']}").json(), "action", "operator") == [("sign_in", "ben")]
    assert len(api.get(f"{ROOT}/audit?operator=ben&kind=backup").json()) == 1
    assert api.get(f"{ROOT}/audit?since=2099-01-01").json() == []


def test_care_goes_on_while_the_trail_cannot_be_written_and_it_catches_up(api, site, monkeypatch):
    def full(*_):
        raise FaultError("disk_full", "The disk is full.")

    uuid = enrolment.find(site, "ana").uuid
    with monkeypatch.context() as patch:
        patch.setattr(stored, "add", full)
        assert sign_in(api).status_code == 201
        assert api.post(f"{ROOT}/people/{uuid}/readings", json=PRICK).status_code == 201
        assert "audit_stalled" in api.get(f"{ROOT}/health").json()["warnings"]
    with closing(sqlite3.connect(site.database.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert api.get(f"{ROOT}/people/{uuid}/readings").status_code == 200
    assert eventually(lambda: not api.service.audit.stalled)
    assert told(audit.trail(site), "action") == [("sign_in",), ("enter_prick",), ("view_person",)]


def test_the_commands(cli, tmp_path, monkeypatch):
    def run(*words):
        return cli(*words, "--data", tmp_path / "site", "--json")

    monkeypatch.setenv("SUDO_USER", "amina")
    run("people", "add", "zed-77", "--name", "Xiomara")
    run("backup", tmp_path / "before.zip")
    run("reading", "ZED-77", "41")
    run("reading", "zed-77", "nonsense")
    run("alerts", "close", run("alerts").records[0]["id"], "Gave Xiomara juice")
    for _ in range(2):
        run("history", "zed-77")
    run("export", "csv", "--out", tmp_path / "zed-77.csv")
    bundle = run("models", "install", IMPLICIT_BUNDLE).records[0]["sha256"]
    run("restore", tmp_path / "before.zip", "--keep-current", tmp_path / "current.zip")
    assert told(run("audit", "--person", "zed-77").records[::-1], "action") == [
        ("enrol",),
        ("enter_prick",),
        ("close_alert",),
        ("view_person",),
    ]
    run("people", "erase", "zed-77")
    run("people", "erase", "zed-77", "--yes")
    events = run("audit").records
    assert [(each["action"], each["detail"]) for each in events if not each["person_gone"]] == [
        ("back_up", ""),
        ("list_people", ""),
        ("export", "csv"),
        ("install_models", f"+{bundle[:12]}"),
        ("restore", ""),
    ]
    assert [each["action"] for each in events[-2:]] == ["view_audit", "erase_person"]
    assert set(told(events, "operator", "place")) == {("amina (command line)", "command")}
    assert "amina (command line): erase person (a person who" in cli("audit", "--data", tmp_path / "site").out
    assert not any(re.search(b"Xiomara|zed-77", path.read_bytes()) for path in tmp_path.glob("site/station.db*"))


def test_a_command_that_cannot_be_recorded_is_done_and_says_so(cli, station, monkeypatch):
    def full(*_):
        raise FaultError("disk_full", "The disk is full.")

    enrolment.enrol(station, "ana", "oral")
    monkeypatch.setattr(stored, "add", full)
    outcome = cli("reading", "ana", "41", "--data", station.data, "--json")
    assert (outcome.status, outcome.records[0]["alert"]) == (0, "very_low")
    assert "missing from the audit trail" in outcome.err


def test_a_restore_unites_both_trails_and_repeats_nothing(station, wall_clock, tmp_path):
    audit.note_own(station, "back_up", "1")
    back_up(station, tmp_path / "first.zip")
    audit.note_own(station, "back_up", "2")
    back_up(station, tmp_path / "second.zip")
    with open_site(tmp_path / "new card", wall_clock) as new:
        audit.note_own(new, "back_up", "3")
        for name, expected in (("first", "13"), ("second", "123"), ("first", "123")):
            restore(new, tmp_path / f"{name}.zip")
            assert "".join(each["detail"] for each in reversed(audit.trail(new))) == expected


def test_a_flood_of_one_kind_is_bounded_and_pushes_out_no_other(station, monkeypatch):
    monkeypatch.setattr(stored, "MOST_OF_A_KIND", 10)
    audit.note_own(station, "sign_in")
    audit.store(station, *[audit.event(station, "sign_in", None, "192.0.2.1", failed=True)] * 999)
    assert told(audit.trail(station), "failed") == [(False,)] + [(True,)] * 10


def test_an_operators_role_is_recorded_as_it_was_stored(api, site):
    sign_in(api)
    api.post(f"{ROOT}/operators", json={"name": "Ben", "administrator": False, "password": PASSWORD})
    for changes in ({"administrator": False, "pin": "2580"}, {"administrator": True}, {"administrator": False}):
        api.patch(f"{ROOT}/operators?name=ben", json=changes).raise_for_status()
    assert told(audit.trail(site, kind="change"), "detail") == [
        ("ben: password",),
        ("ben: pin",),
        ("ben: administrator",),
        ("ben: no longer administrator",),
    ]


def test_being_asked_for_a_backups_key_is_no_failed_restore_but_a_wrong_key_is(api, site):
    sign_in(api)
    secret_key, public_key = encryption.new_key()
    api.patch(f"{ROOT}/settings", json={"backup_key": public_key})
    backup = api.get(f"{ROOT}/exports/backup.zip").content
    assert api.post(f"{ROOT}/backups/upload", content=backup).json()["error"]["code"] == "backup_encrypted"
    api.post(f"{ROOT}/backups/upload", content=backup, headers={"X-Backup-Key": secret_key}).raise_for_status()
    assert told(audit.trail(site, kind="restore"), "failed") == [(False,)]
    api.post(f"{ROOT}/backups/upload", content=backup, headers={"X-Backup-Key": encryption.new_key()[0]})
    assert told(audit.trail(site, kind="restore"), "failed") == [(False,), (True,)]


def test_installing_models_makes_no_station(cli, tmp_path):
    assert cli("models", "install", IMPLICIT_BUNDLE, "--data", tmp_path).status == 0
    assert cli("audit", "--data", tmp_path, "--json").records[0]["error"]["code"] == "no_station"


def test_the_page_has_words_for_every_action():
    script = (PAGES / "operator/views/audit.js").read_text("utf-8").partition("const actions")[2].partition("});")[0]
    assert set(audit.KIND_OF) == set(re.findall(r"^  (\w+):", script, re.MULTILINE))
