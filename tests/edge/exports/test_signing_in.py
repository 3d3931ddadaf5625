import json
import time
from base64 import b64decode
from urllib.parse import parse_qsl, unquote_plus

import pytest

from edge.backups.backup import back_up
from edge.errors import InputError
from edge.exports.upload import send_waiting
from edge.register.register import add_reading
from edge.station import upkeep
from tests.fhir_server import FhirServer, outcome
from tests.stations import upload_to

SECRET = "s3cr3t+/: é&=%41"


class Authority(FhirServer):
    """An OAuth2 token endpoint for one client, which takes the secret by Basic or else in the form."""

    def __init__(self):
        super().__init__()
        self.issued, self.in_the_form = [], False

    def respond(self, request):
        form = dict(parse_qsl(request.body.decode()))
        pair = b64decode(request.headers.get("Authorization", "")[6:]).decode().split(":")
        given = [form.get("client_id"), form.get("client_secret")] if self.in_the_form else [*map(unquote_plus, pair)]
        if given != ["station:1", SECRET]:
            return 401, {"error": "invalid_client", "error_description": f"{request.body.decode()} is wrong"}
        assert (form["grant_type"], form["scope"]) == ("client_credentials", "system/*.write openid")
        self.issued.append(f"token-{len(self.issued) + 1}")
        return 200, {"access_token": self.issued[-1], "token_type": "Bearer", "expires_in": 3600}


@pytest.fixture
def secret(tmp_path):
    (path := tmp_path / "secret").write_text(f"{SECRET}\r\n", "utf-8-sig")
    return path


@pytest.fixture
def authority(clinic, server, secret):
    with Authority() as running:
        grant = {"token_url": running.url, "client_id": "station:1", "scope": "system/*.write openid"}
        upload_to(clinic, server.url, client_secret_file=secret, **grant)
        yield running


def send_one(clinic):
    add_reading(clinic, "ana", 101, "nurse")
    return send_waiting(clinic)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_basic(clinic, server, secret, encoding):
    secret.write_text("123£", encoding)
    upload_to(clinic, server.url, username="test", password_file=secret)
    assert (send_one(clinic).sent, server.tokens) == (1, ["Basic dGVzdDoxMjPCow=="])  # The example of RFC 7617.


@pytest.mark.parametrize("in_the_form", [False, True])
def test_a_token_serves_until_shortly_before_it_expires(clinic, server, authority, monkeypatch, in_the_form):
    authority.in_the_form, real = in_the_form, time.monotonic
    for later_s in (0, 3000, 3500):
        monkeypatch.setattr(time, "monotonic", lambda later_s=later_s: real() + later_s)
        assert send_one(clinic).sent == 1
    assert server.tokens == ["Bearer token-1", "Bearer token-1", "Bearer token-2"]


def test_a_token_that_is_turned_down_is_renewed_once(clinic, server, authority):
    server.script = [401]
    assert (send_one(clinic).sent, server.tokens) == (1, ["Bearer token-1", "Bearer token-2"])
    server.script = [401] * 9
    report = send_one(clinic)
    assert (report.refused, report.setback.problem, len(authority.issued)) == (0, "The server answered 401.", 3)


@pytest.mark.parametrize(
    "step", [400, 429, "sign-in page", lambda asked: asked.answer(200, b'{"access_token": "a\\nb"}')]
)
def test_a_failed_sign_in_refuses_no_record_and_sends_none(clinic, server, authority, step):
    authority.script = [step, step]
    report = send_one(clinic)
    assert (report.refused, "token_url" in report.setback.problem, server.tokens) == (0, True, [])
    assert report.setback.wait_s == (7 if step == 429 else 0)


def test_a_wrong_secret_is_explained_but_never_repeated(clinic, authority, secret):
    secret.write_text("an old/secret")
    said = send_one(clinic).setback.in_full
    assert ("invalid_client" in said, "client_secret=[secret]" in said, "old" in said) == (True, True, False)
    secret.write_text(SECRET)
    assert send_waiting(clinic).sent == 1


@pytest.mark.parametrize("way", ["token", "basic", "oauth2"])
def test_no_secret_reaches_a_page_or_a_backup_though_the_server_repeats_it(
    clinic, server, authority, secret, tmp_path, way
):
    if way != "oauth2":
        secret.write_text("hunter2")
        upload_to(
            clinic,
            server.url,
            **({"token_file": secret} if way == "token" else {"username": "a", "password_file": secret}),
        )

    def repeat(request):
        words = f"\x1b[2J{request.headers['Authorization']} ({secret.read_text('utf-8-sig')})\n{'x' * 9000}"
        request.answer(422, json.dumps(outcome(words)).encode())

    server.script = [repeat]
    assert send_one(clinic).refused == 1
    (problem,) = (each["problem"] for each in upkeep.health(clinic)["uploads"]["refusals"])
    assert (problem.count("[secret]"), problem.isprintable(), len(problem) < 400) == (2, True, True)
    back_up(clinic, tmp_path / "backup.zip")
    kept = (tmp_path / "backup.zip").read_bytes() + problem.encode()
    assert not any(each.encode() in kept for each in ("hunter2", SECRET, server.tokens[0].split()[1]))


@pytest.mark.parametrize("content", [None, b"", b"two\nlines", b"caf\xe9", b"x" * 20_000])
def test_a_secrets_file_that_cannot_be_used_is_named(clinic, server, tmp_path, content):
    if content is not None:
        (tmp_path / "password").write_bytes(content)
    upload_to(clinic, server.url, username="a", password_file=tmp_path / "password")
    with pytest.raises(InputError, match="password cannot be read as one line"):
        send_one(clinic)
