"""Cards and PINs, roles, the first start, settings and backups, through the daemon's routes."""

import io
import zipfile
from datetime import UTC, date, datetime, time

import pytest

from edge.access import operator_cards, operators
from edge.backups import drives
from edge.errors import InputError
from edge.register import enrolment
from edge.service import access
from edge.service.daemon import Daemon
from edge.settings import read_settings
from edge.station import first_start, upkeep
from edge.station.changing_settings import change_settings
from hw_sim.sensor import open_simulated
from tests.daemons import PASSWORD, eventually, in_thread, sign_in
from tests.stations import open_site

OPERATOR = "/api/v1/operator"
PIN = "2580"
ELSEWHERE = {"X-Forwarded-For": "192.0.2.1"}
ANSWERS = {"name": "Riverside", "unit": "mmol/L", "language": "en", "time_zone": "Africa/Nairobi", "device": "sim://"}
ANSWERS |= {"administrator": "Amina", "password": PASSWORD, "pin": PIN}


@pytest.fixture
def new(tmp_path, wall_clock, monkeypatch):
    monkeypatch.setattr(operators, "_COST", (16, 1, 1))
    (tmp_path / "stick").mkdir()
    with open_site(tmp_path / "new", wall_clock, listen={"port": 0}, backup_folder=tmp_path / "stick") as station:
        yield station


@pytest.fixture
def admin(new):
    """A client of a station that is set up, signed in by password. Its administrator's card is `admin.card`."""
    with in_thread(new, None) as client:
        client.card = client.post("/api/v1/setup", json=ANSWERS).json()["card"]["code"]
        sign_in(client, "amina")
        yield client


def by_card(client, code, pin=PIN, **options):
    return client.post(f"{OPERATOR}/session/card", json={"code": code, "pin": pin}, **options)


def refusal(response):
    return response.json()["error"]["code"] if response.is_error else None


def routes(client, wanted):
    paths = client.get("/openapi.json").json()["paths"]
    return [(method, path) for path in paths for method, each in paths[path].items() if wanted(path, each["tags"])]


def test_the_first_start_is_offered_once_and_only_here(new):
    with in_thread(new, None) as api:
        assert api.get("/").headers["location"] == "/operator?kiosk"
        assert api.get("/api/v1/station").json()["problem"] == "sensor"
        assert not api.get("/api/v1/entrance", headers=ELSEWHERE).json()["first_start"]
        assert refusal(api.post("/api/v1/setup", json=ANSWERS, headers=ELSEWHERE)) == "not_own_screen"
        for mistake, code in [
            ({"pin": "1234"}, "weak_pin"),
            ({"password": "short"}, "weak_password"),
            ({"administrator": " "}, "bad_name"),
            ({"time_zone": "../../etc/passwd"}, "bad_settings"),
            ({"time_zone": "Africa"}, "bad_settings"),
            ({"device": "sim://?colour=red"}, "bad_url"),
        ]:
            assert refusal(api.post("/api/v1/setup", json=ANSWERS | mistake)) == code
        assert not (new.data / "settings.yaml").exists()

        assert api.post("/api/v1/setup", json=ANSWERS).status_code == 201
        assert eventually(lambda: api.get("/api/v1/station").json()["problem"] is None)
        assert (read_settings(new.data).unit, api.get("/").status_code) == ("mmol/L", 200)
        operators.remove(new, "amina")
        assert refusal(api.post("/api/v1/setup", json=ANSWERS)) == "already_set_up"


def test_a_station_with_records_is_not_offered_to_a_passer_by(new):
    enrolment.enrol(new, "ana", "none")
    assert not first_start.is_due(new)
    with pytest.raises(InputError, match="No sensor is named"):
        Daemon(new)


def test_five_wrong_pins_block_a_card_across_a_restart_until_the_password_is_given(new):
    operators.set_password(new, "amina", PASSWORD)
    code = operator_cards.set_pin(new, "amina", PIN)
    with in_thread(new, open_simulated) as api:
        assert refusal(by_card(api, code, headers=ELSEWHERE)) == "not_own_screen"
        assert refusal(by_card(api, enrolment.enrol(new, "ana", "none")[1])) == "wrong_pin"
        assert [by_card(api, code, pin).status_code for pin in ("", PIN, "1", "2", "3")] == [401, 201, 401, 401, 401]
    with in_thread(new, open_simulated) as api:
        assert [refusal(by_card(api, code, pin)) for pin in ("4", "5", PIN)] == ["wrong_pin"] * 2 + ["pin_blocked"]
        sign_in(api, "amina")
        assert by_card(api, code).status_code == 201
        assert 429 in {by_card(api, str(number)).status_code for number in range(11)}


@pytest.mark.parametrize("way", ["card", "password"])
def test_a_sign_in_at_the_kiosk_gets_no_downloads_and_locks_after_a_minute(admin, way):
    if way == "card":
        by_card(admin, admin.card)
    else:
        admin.post(f"{OPERATOR}/session", json={"name": "amina", "password": PASSWORD, "kiosk": True})
    downloads = routes(admin, lambda path, _: "/exports/" in path)
    assert len(downloads) >= 5
    admin.post(f"{OPERATOR}/session/confirm", json={"password": PASSWORD}).raise_for_status()
    assert {refusal(admin.request(*route)) for route in downloads} == {"no_downloads"}
    session = list(admin.service.sessions._open.values())[-1]
    session.used_s -= 45
    assert admin.get(f"{OPERATOR}/people", headers={"X-Background": "1"}).status_code == 200
    session.used_s -= 16
    assert refusal(admin.get(f"{OPERATOR}/people")) == "signed_out"


def test_an_unlocked_screen_changes_nothing_of_the_station_without_the_password(admin):
    by_card(admin, admin.card)
    harmless = ("sensor-check", "/scope")  # They use the sensor for a while, and change no record or setting.
    guarded = routes(admin, lambda path, tags: "administrator" in tags and not any(each in path for each in harmless))
    assert {refusal(admin.request(*route)) for route in guarded if route[0] != "get"} == {"password_needed"}
    assert refusal(admin.post(f"{OPERATOR}/session/confirm", json={"password": PIN})) == "wrong_password"
    admin.post(f"{OPERATOR}/session/confirm", json={"password": PASSWORD})
    assert admin.patch(f"{OPERATOR}/settings", json={"learn": False}).status_code == 200
    list(admin.service.sessions._open.values())[-1].confirmed_s -= access.CONFIRMED_S + 1
    assert refusal(admin.patch(f"{OPERATOR}/settings", json={"learn": True})) == "password_needed"


def test_roles_and_the_last_administrator(admin):
    path, amina, ben = f"{OPERATOR}/operators", {"name": "amina"}, {"name": "b/en"}
    assert refusal(admin.delete(path, params=amina)) == "last_administrator"
    assert refusal(admin.patch(path, params=amina, json={"administrator": False})) == "last_administrator"
    assert refusal(admin.post(path, json={"name": "AMINA", "pin": PIN})) == "operator_exists"
    assert refusal(admin.post(path, json=ben)) == "no_way_in"
    old_card = admin.post(path, json=ben | {"pin": PIN}).json()["card"]["code"]
    assert refusal(admin.patch(path, params=ben, json={"administrator": True})) == "weak_password"
    assert admin.patch(path, params=amina, json={"pin": "1357"}).json()["card"] is None
    card = admin.patch(path, params=ben, json={"pin": PIN, "new_card": True}).json()["card"]["code"]
    assert (refusal(by_card(admin, old_card)), refusal(sign_in(admin, "b/en", ""))) == ("wrong_pin", "wrong_password")
    assert not by_card(admin, card).json()["administrator"]

    sign_in(admin, "amina")
    admin.patch(path, params=ben, json={"administrator": True, "password": PASSWORD})
    admin.patch(path, params=amina, json={"administrator": False}).raise_for_status()
    guarded = routes(admin, lambda path, tags: "administrator" in tags or path.endswith("backup.zip"))
    assert {refusal(admin.request(*route)) for route in guarded} == {"not_administrator"}
    assert admin.get(f"{OPERATOR}/people").status_code == 200


def test_the_command_makes_administrators_and_cards(new, cli, monkeypatch):
    def run(*arguments, typed):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\n"))
        return cli("operators", *arguments, "--data", new.data)

    run("add", "amina", typed=PASSWORD)
    run("add", "ben", "--no-administrator", typed=PASSWORD)
    assert [each.administrator for each in operators.accounts(new)] == [True, False]
    assert (run("card", "ben", typed="1111").status, run("card", "nobody", typed=PIN).status) == (2, 2)
    code = run("card", "ben", typed=PIN).out
    run("card", "ben", "--keep-card", typed="1357")
    run("add", "ben", typed=PASSWORD)
    assert operator_cards.verify(new, code, "1357").administrator


def test_settings_take_effect_and_bad_ones_change_nothing(admin, new):
    path, file = f"{OPERATOR}/settings", new.data / "settings.yaml"
    admin.patch(path, json={"name": "“No”: #1", "levels": {"low": 80}, "result_seconds": 9}).raise_for_status()
    admin.patch(path, json={"levels": {"high": 200}, "protocol": {"low": "Call\nthe doctor"}}).raise_for_status()
    stored = read_settings(new.data)
    assert (stored.name, stored.levels.low, stored.levels.high) == ("“No”: #1", 80, 200)
    assert (stored.protocol, stored.levels) == (new.settings.protocol, new.settings.levels)
    assert (admin.get("/api/v1/station").json()["name"], admin.service.measurement_worker.visits.result_s) == (
        stored.name,
        9,
    )
    before = file.read_bytes()
    for bad in ({"levels": {"low": 60}}, {"research": True}, {"name": None}, {"device": None}, {"device": "pigeon://"}):
        assert admin.patch(path, json={"learn": False} | bad).status_code == 422
    assert (file.read_bytes(), new.settings.learn) == (before, True)
    assert "probe" in [each["name"] for each in admin.post(f"{OPERATOR}/sensor-check").json()["checks"]]
    assert admin.get(f"{OPERATOR}/health").json()["sensor"]["ready"]


@pytest.mark.parametrize(
    "text",
    [
        "# Ours\nname: Old\nlevels:\n  low: 75\n# The server\nupload:\n  url: https://f.example\n  token_file: t",
        "name: |\r\n  Old\r\nlearn:\r\nlevels: {low: 75}\r\nupload: {url: 'https://f.example', token_file: t}\r\n",
        "{name: Old, levels: {low: 75}, upload: {url: 'https://f.example', token_file: t}}",
        "---\nname: &a t\nlevels: {low: 75}\nupload: {url: 'https://f.example', token_file: *a}\n...\n",
    ],
)
def test_a_change_keeps_the_files_other_keys_and_comments(new, text):
    (new.data / "settings.yaml").write_text(text)
    new.use(was := read_settings(new.data))
    change_settings(new, {"name": "New", "levels": {"high": 190}, "learn": False})
    now = read_settings(new.data)
    assert (now.name, now.levels.low, now.levels.high, now.learn, now.upload) == ("New", 75, 190, False, was.upload)
    assert (new.data / "settings.yaml").read_text().count("#") == text.count("#")


def test_the_clock_goes_by_the_stations_zone_through_summer_time(new, wall_clock):
    wall_clock.wall, wall_clock.source = datetime(2027, 3, 14, 3, tzinfo=UTC), False
    change_settings(new, {"time_zone": "America/New_York"})
    assert new.now().time.isoformat() == "2027-03-13T22:00:00-05:00"
    upkeep.confirm_date(new, date(2027, 3, 14), time(1, 30), "amina")
    wall_clock.run(hours=1)
    assert (new.now().time.isoformat(), new.now().certain) == ("2027-03-14T03:30:00-04:00", True)


def test_a_restore_can_be_undone_and_brings_no_removed_operator_back(admin, new):
    path = f"{OPERATOR}/backups"
    enrolment.enrol(new, "ana", "none")
    operators.set_password(new, "left", PASSWORD)
    made = admin.post(path, json={"path": str(new.settings.backup_folder)}).json()
    enrolment.enrol(new, "ben", "none")
    operators.remove(new, "left")
    assert refusal(admin.post(path, json={"path": str(new.data)})) == "no_such_drive"
    assert refusal(admin.post(f"{path}/restore", json={"path": str(new.data / "station.db")})) == "no_such_drive"
    assert refusal(admin.post(f"{path}/upload", content=bytes(20_000))) == "bad_backup"
    assert admin.post(f"{path}/restore", json={"path": made["path"]}).json()["people"] == 1
    assert list(operators.hashes(new)) == ["amina"]
    (kept,) = [each for each in admin.get(path).json()["backups"] if each["before_restore"]]
    assert admin.post(f"{path}/restore", json={"path": kept["path"]}).json()["people"] == 2


def test_a_replacement_station_takes_the_backups_operators_and_protocol(admin, site):
    change_settings(site, {"protocol": {"low": "Ours"}, "name": "Broken"})
    with in_thread(site, open_simulated) as old:
        sign_in(old)
        content = old.get(f"{OPERATOR}/exports/backup.zip").content
        for pseudonyms in (False, True):
            study = zipfile.ZipFile(
                io.BytesIO(old.get(f"{OPERATOR}/exports/study.zip", params={"pseudonyms": pseudonyms}).content)
            )
            (table,) = [name for name in study.namelist() if name.endswith(".csv") and name.count("/") == 1]
            assert (b"ana," in study.read(table)) != pseudonyms
    admin.post(f"{OPERATOR}/backups/upload", content=content).raise_for_status()
    settings = admin.get(f"{OPERATOR}/settings").json()["settings"]
    assert (settings["name"], settings["protocol"]["low"]) == ("Riverside", "Ours")
    assert [each["name"] for each in admin.get(f"{OPERATOR}/operators").json()] == ["amina", "nurse"]


def test_only_mounted_folders_are_drives(new, tmp_path, monkeypatch):
    for name in ("usb0/inner", "pi/STICK", "left-behind"):
        (tmp_path / "media" / name).mkdir(parents=True)
    monkeypatch.setattr(drives, "MOUNTED_UNDER", (tmp_path / "media", tmp_path / "absent"))
    monkeypatch.setattr(drives.os.path, "ismount", lambda path: path.name in ("usb0", "STICK"))
    assert [each.name for each in drives.drives(new)] == ["stick", "usb0", "STICK"]


def test_an_encrypted_backup_from_the_pages_restores_on_a_replacement(admin, new, site):
    path = f"{OPERATOR}/backups"
    with in_thread(site, open_simulated) as old:
        sign_in(old)
        key = old.post(f"{path}/key").json()
        assert refusal(old.patch(f"{OPERATOR}/settings", json={"backup_key": key["secret_key"]})) == "bad_settings"
        assert "glucoedge_backup_timestamp_seconds 0.0" in old.get("/metrics").text
        old.patch(f"{OPERATOR}/settings", json={"backup_key": key["public_key"]}).raise_for_status()
        download = old.get(f"{OPERATOR}/exports/backup.zip")
        assert "glucoedge_backup_timestamp_seconds 0.0" not in old.get("/metrics").text
        site.clock.system.run(days=4)
        assert "glucoedge_backup_old 1.0" in old.get("/metrics").text
    assert (b"Ana Secret" in download.content, ".zip.age" in download.headers["content-disposition"]) == (False, True)
    assert refusal(admin.post(f"{path}/upload", content=download.content)) == "backup_encrypted"
    typed = {"X-Backup-Key": key["secret_key"].lower()}
    assert admin.post(f"{path}/upload", content=download.content, headers=typed).json()["people"] == 1
    made = admin.post(path, json={"path": str(new.settings.backup_folder)}).json()
    assert made["name"].endswith(".zip.age")
    assert admin.post(f"{path}/restore", json={"path": made["path"], "key": key["secret_key"]}).json()["people"] == 1
    assert refusal(admin.delete(path, params={"path": made["path"]})) == "no_such_drive"
    for each in admin.get(path).json()["backups"][1:]:
        admin.delete(path, params={"path": each["path"]}).raise_for_status()
    assert [each["name"] for each in admin.get(path).json()["backups"]] == [made["name"]]
