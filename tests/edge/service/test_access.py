import re
import shutil
import ssl
import subprocess

import pytest

from edge.access import operators
from edge.errors import InputError
from edge.register import enrolment
from edge.service import access
from edge.service.daemon import Daemon
from tests.daemons import PASSWORD, begin, in_thread, sign_in
from tests.stations import open_site

KEY = "0123456789abcdef0123"
HEALTH = "/api/v1/operator/health"


def test_every_operator_route_needs_a_session(site, api):
    token = begin(api, site.code).rpartition("/")[2]
    routes = [
        (method, re.sub(r"\{.*?\}", enrolment.find(site, "ana").uuid, path))
        for path, methods in api.get("/openapi.json").json()["paths"].items()
        for method in methods
        if "/operator/" in path and (method == "get" or not path.endswith(("/session", "/session/card")))
    ]
    assert len(routes) > 15
    for headers in ({}, {"Authorization": f"Bearer {token}"}):
        assert {api.request(*route, headers=headers).status_code for route in routes} == {401}


def test_a_session_works_as_a_cookie_or_a_token_and_ends_on_signing_out(api):
    response = sign_in(api, " Nurse")
    assert {"httponly", "samesite=strict"} <= set(response.headers["set-cookie"].lower().split("; "))
    assert api.get(HEALTH).status_code == 200
    bearer = {"Authorization": f"Bearer {response.json()['token']}"}
    api.cookies.clear()
    assert api.get(HEALTH, headers=bearer).status_code == 200
    api.delete("/api/v1/operator/session", headers=bearer)
    assert api.get(HEALTH, headers=bearer).status_code == 401


def test_a_session_ends_with_a_new_password_or_idleness(site, api):
    sign_in(api)
    operators.set_password(site, "nurse", PASSWORD)
    assert api.get(HEALTH).status_code == 401
    sign_in(api)
    session = list(api.service.sessions._open.values())[-1]
    session.used_s -= access.IDLE_S - 100
    assert api.get(HEALTH, headers={"X-Background": "1"}).status_code == 200
    session.used_s -= 101
    assert api.get(HEALTH).status_code == 401


def test_five_wrong_passwords_bar_even_the_right_one_for_a_while(site, api):
    assert [sign_in(api, name, "guess").status_code for name in ("nurse", "NURSE") * 3] == [401] * 5 + [429]
    assert sign_in(api).status_code == 429
    operators.set_password(site, "doctor", PASSWORD)
    assert sign_in(api, "doctor").status_code == 201
    assert 429 in {sign_in(api, f"name {number}").status_code for number in range(20)}


def test_attempts_are_allowed_again_after_the_window(monkeypatch):
    attempts = access.Attempts(1, 60)
    monkeypatch.setattr(access.time, "monotonic", iter([0, 59.5, 60]).__next__)
    attempts.begin()
    with pytest.raises(access.DeniedError, match="wait 1 second"):
        attempts.begin()
    attempts.begin()


def test_passwords_are_salted_hashes_and_there_is_no_default(station):
    assert operators.hashes(station) == {}
    for name in ("a", "b"):
        operators.set_password(station, name, PASSWORD)
    first, second = operators.hashes(station).values()
    assert (first != second, first.startswith("scrypt:16384:8:5:"), PASSWORD in first) == (True, True, False)
    assert [bool(operators.verify(station, *pair)) for pair in (("a", PASSWORD), ("a", ""), ("c", ""))] == [1, 0, 0]
    with pytest.raises(InputError, match="10 to"):
        operators.set_password(station, "c", "short")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "rebound.example"}, 421),
        ({"Host": "localhost.example"}, 421),
        ({"Host": "a@localhost"}, 421),
        ({"Host": "["}, 421),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"X-Forwarded-For": "192.0.2.1"}, 401),
    ],
)
def test_host_and_origin_are_checked(bare_api, headers, status):
    assert bare_api.get("/api/v1/station", headers=headers).status_code == status


@pytest.fixture(scope="module")
def bare_api(tmp_path_factory):
    from hw_sim.sensor import open_simulated

    with (
        open_site(tmp_path_factory.mktemp("bare"), None, listen={"port": 0}) as station,
        in_thread(station, open_simulated) as client,
    ):
        yield client


def test_a_listed_origin_gets_the_kiosks_api_and_no_more(api):
    sign_in(api)
    origin = {"Origin": "http://localhost:3000"}
    assert api.options("/api/v1/visits", headers=origin).headers["Access-Control-Allow-Origin"] == origin["Origin"]
    assert api.get("/api/v1/station", headers=origin).status_code == 200
    assert api.get(HEALTH, headers=origin).status_code == 403


def test_bad_requests_get_a_cause(bare_api):
    as_json = {"Content-Type": "application/json"}
    for content, status in ((b"x" * 20_000, 413), (iter([b"{}"]), 411), (b"{", 422), (b'{"code": "\\ud800"}', 422)):
        response = bare_api.post("/api/v1/visits", content=content, headers=as_json)
        assert (response.status_code, set(response.json()["error"])) == (status, {"code", "message"})
    assert bare_api.get("/pages/%2e%2e/app.py").status_code == bare_api.get("/api/v1/demo").status_code == 404
    assert sign_in(bare_api).json()["error"]["code"] == "no_operator"
    assert "default-src 'self'" in bare_api.get("/healthz").headers["Content-Security-Policy"]


@pytest.fixture
def tls(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a certificate")
    files = {name: tmp_path / name for name in ("certificate", "private_key", "kiosk_key_file")}
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=station -addext subjectAltName=IP:127.0.0.1"
    outputs = ["-out", files["certificate"], "-keyout", files["private_key"]]
    subprocess.run([*command.split(), *outputs], check=True, capture_output=True)
    files["kiosk_key_file"].write_text(f"{KEY}\n")
    return {"port": 0, "names": ["station.example"], **files}


def test_under_another_name_the_kiosks_api_needs_the_key(site, sensor, tls):
    trust = ssl.create_default_context(cafile=tls["certificate"])
    with (
        open_site(site.data, None, listen=tls) as station,
        in_thread(station, lambda: sensor, verify=trust, headers={"Host": "station.example"}) as client,
    ):
        assert client.base_url.scheme == "https"
        for key, statuses in ((KEY[1:], {401}), (KEY, {200, 201})):
            shown = {"Authorization": f"Bearer {key}"}
            responses = [client.get(path, headers=shown) for path in ("/metrics", "/api/v1/station")]
            responses.append(client.post("/api/v1/visits", json={"code": site.code}, headers=shown))
            assert {each.status_code for each in responses} == statuses
        assert client.get(HEALTH, headers=shown).status_code == 401
        assert "Secure" in sign_in(client).headers["set-cookie"]


def test_listening_elsewhere_needs_an_operator_a_strong_key_and_a_certificate(tmp_path, tls):
    with open_site(tmp_path / "site", None, device="sim://", listen=tls | {"host": "0.0.0.0"}) as station:
        with pytest.raises(InputError, match="needs an operator"):
            Daemon(station)
        operators.set_password(station, "nurse", PASSWORD)
        tls["certificate"].write_text("not one")
        with pytest.raises(InputError, match="PEM"):
            Daemon(station)
        tls["kiosk_key_file"].write_text("short")
        with pytest.raises(InputError, match="20 or more"):
            Daemon(station)
