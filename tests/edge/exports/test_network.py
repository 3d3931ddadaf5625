"""Slow, huge and odd answers, private authorities and proxies. Every connection is to a server of the test's own."""

import gzip
import json
import select
import socket
import ssl
import subprocess
import time
import tracemalloc
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from threading import Thread

import pytest

from edge.errors import InputError
from edge.exports.sending.proxies import proxy_for
from edge.exports.upload import send_waiting
from edge.register.register import add_reading
from tests.fhir_server import FhirServer
from tests.stations import upload_to

NAME = "fhir.invalid"


@pytest.fixture(autouse=True)
def one_waiting(request):
    if "clinic" in request.fixturenames:
        add_reading(request.getfixturevalue("clinic"), "ana", 101, "nurse")


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\nContent-Length: 999\r\n\r\n"])
def test_the_time_limit_is_for_the_whole_exchange(clinic, server, start):
    def drip(request):
        with suppress(OSError):
            request.wfile.write(start)
            for _ in range(400):
                time.sleep(0.05)
                request.wfile.write(b"x")

    server.script, began = [drip], time.monotonic()
    assert "did not finish answering in 0.5 seconds" in send_waiting(clinic, timeout_s=0.5).setback.problem
    assert time.monotonic() - began < 10


def test_a_packed_answer_is_read_but_never_unpacked_past_the_limit(clinic, server):
    bomb = gzip.compress(bytes(50_000_000))
    server.script = [
        lambda request: request.answer(200, bomb, {"Content-Encoding": "gzip"}),
        lambda request: request.answer(200, b"not gzip", {"Content-Encoding": "gzip"}),
        lambda request: request.answer(
            200, gzip.compress(json.dumps(server.respond(request)[1]).encode()), {"Content-Encoding": "gzip"}
        ),
    ]
    tracemalloc.start()
    try:
        assert "larger than 1 MB" in send_waiting(clinic).setback.problem
        assert tracemalloc.get_traced_memory()[1] < 15_000_000
    finally:
        tracemalloc.stop()
    assert [send_waiting(clinic).sent for _ in range(2)] == [0, 1]


@pytest.mark.parametrize(
    "body",
    [
        "[" * 100_000,
        [],
        {"type": "transaction-response", "entry": 3},
        {"type": "transaction-response", "entry": [{"response": {"status": "201"}}]},
        {"type": "transaction-response", "entry": [None, {"response": []}, {"response": {"status": "Created"}}]},
        {"issue": [1, {"details": "a", "diagnostics": {}, "expression": [None]}, {"diagnostics": "\ud800"}]},
    ],
    ids=range(6),
)
def test_an_odd_answer_counts_as_nothing_sent(clinic, server, body):
    content = (body if isinstance(body, str) else json.dumps(body)).encode()
    for status in (200, 500):
        server.script = [lambda request, status=status: request.answer(status, content)]
        report = send_waiting(clinic)
        assert (report.sent, report.refused, bool(report.setback)) == (0, 0, True)


@pytest.mark.parametrize(
    ("asked", "wait_s"),
    [
        ("Sun, 06 Nov 1994 08:51:37 GMT", 120),
        ("Sunday, 06-Nov-94 08:51:37 GMT", 120),
        ("Sun Nov  6 08:51:37 1994", 120),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        ("Fri, 31 Dec 9999 23:59:59 GMT", 3600),
        ("9" * 400, 3600),
        ("soon", 0),
    ],
    ids=lambda value: str(value)[:30],
)
def test_retry_after_may_be_a_date_by_the_servers_clock(clinic, server, asked, wait_s):
    headers = {"Date": "Sun, 06 Nov 1994 08:49:37 GMT", "Retry-After": asked}
    server.script = [lambda request: request.answer(503, b"", headers)]
    assert send_waiting(clinic).setback.wait_s == wait_s


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """An authority as a site makes it with openssl, with no key usage, and two certificates from it."""
    folder = tmp_path_factory.mktemp("certificates")
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    new += " -subj /CN={0} -out {0}.pem -keyout {0}.key"
    signed = " -CA site.pem -CAkey site.key -addext basicConstraints=CA:false -addext subjectAltName="
    for command in (
        new.format("site"),
        new.format("stranger"),
        f"{new.format('server')}{signed}IP:127.0.0.1,DNS:{NAME}",
        f"{new.format('other')}{signed}DNS:other.invalid",
    ):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


def secure_server(certificates, name="server"):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates / f"{name}.pem", certificates / f"{name}.key")
    return FhirServer(tls)


@pytest.mark.parametrize(
    ("authority", "certificate", "cause"),
    [("site", "server", None), ("stranger", "server", "local issuer"), ("site", "other", "address mismatch")],
)
def test_a_private_authority_is_trusted_and_a_refusal_says_why(
    clinic, certificates, monkeypatch, authority, certificate, cause
):
    def as_in_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    with secure_server(certificates, certificate) as server:
        upload_to(clinic, server.url, ca_file=certificates / f"{authority}.pem")
        report = send_waiting(clinic)
    assert server.values() == ([] if cause else [101])
    assert not cause or cause in report.setback.problem


class Tunnel(StreamRequestHandler):
    """A SOCKS5 or HTTP proxy that notes the host that was asked for, and leads only to the test's server."""

    def handle(self):
        if self.rfile.peek(1)[:1] == b"\x05":
            self.rfile.read(self.rfile.read(2)[1])
            self.wfile.write(b"\x05\x00")
            self.server.asked.append(self.rfile.read(self.rfile.read(5)[4] + 2)[:-2].decode())
            self.wfile.write(b"\x05\x00\x00\x01" + bytes(6))
        else:
            self.server.asked.append(next(iter(list(iter(self.rfile.readline, b"\r\n")))).split()[1].decode()[:-4])
            self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        with socket.create_connection(self.server.target) as target, suppress(OSError):
            ends = {target: self.request, self.request: target}
            while content := (ready := select.select(list(ends), [], [])[0][0]).recv(65536):
                ends[ready].sendall(content)


@pytest.mark.parametrize(("variable", "scheme"), [("ALL_PROXY", "socks5://"), ("https_proxy", "")])
def test_an_upload_goes_through_a_proxy(clinic, certificates, monkeypatch, variable, scheme):
    with secure_server(certificates) as server, ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as proxy:
        proxy.asked, proxy.target = [], server.server_address
        Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv(variable, f"{scheme}127.0.0.1:{proxy.server_address[1]}")
        monkeypatch.setenv("NO_PROXY", "localhost, fd00::/8,[::1]:80,10.0.0.0/8")
        upload_to(clinic, f"https://{NAME}/r4", ca_file=certificates / "site.pem")
        assert (send_waiting(clinic).sent, proxy.asked) == (1, [NAME])


def test_a_socks_proxy_that_is_none_is_a_setback(clinic, monkeypatch):
    class Babble(StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with ThreadingTCPServer(("127.0.0.1", 0), Babble) as proxy:
        Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{proxy.server_address[1]}")
        upload_to(clinic, f"https://{NAME}/r4")
        assert "not reached" in send_waiting(clinic).setback.problem


@pytest.mark.parametrize(
    ("listed", "direct", "proxied"),
    [
        ("fd00::/8", "[fd12::1]", "[2001:db8::1]"),
        ("[fd12::1]:8443", "[fd12::1]:8443", "[fd12::1]"),
        ("a.invalid, 192.0.2.0/24", "192.0.2.7", "198.51.100.7"),
        (".Site.invalid", "fhir.site.invalid", "website.invalid"),
        ("site.invalid:8443", "site.invalid:8443", "site.invalid"),
        ("::/x,,:", "localhost", "site.invalid"),
    ],
)
def test_no_proxy(monkeypatch, listed, direct, proxied):
    monkeypatch.setenv("HTTPS_PROXY", "proxy.invalid:3128")
    monkeypatch.setenv("ALL_PROXY", "not used://")
    monkeypatch.setenv("NO_PROXY", listed)
    assert (proxy_for(f"https://{direct}"), proxy_for(f"https://{proxied}").url) == (None, "http://proxy.invalid:3128")


@pytest.mark.parametrize(
    "address", ["socks4://me:hunter2@a.invalid", "http://me:hunter2@a.invalid:x", "http://", "a:99999"]
)
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(monkeypatch, address):
    monkeypatch.setenv("HTTPS_PROXY", address)
    with pytest.raises(InputError, match=r"^HTTPS_PROXY is no(?!.*hunter2)"):
        proxy_for(f"https://{NAME}")
