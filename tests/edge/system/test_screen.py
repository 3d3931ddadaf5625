"""The kiosk's watcher, with a real Chromium that has no window. `make test-boot` has the rest."""

import os
import shutil
import socket
import time
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import pytest

from edge.system import screen
from edge.system.browser import Browser, BrowserError, policy
from edge.system.screen import KioskScreen

KIOSK = b"<main id=screen data-screen=identify>Scan your card</main>"
NO_SCRIPT = b"<main id=screen data-screen=starting>Starting</main>"
NEVER = None


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Debian's chromium is not installed")
    command = [chromium, "--headless", "--disable-gpu", "--disable-sync", *["--no-sandbox"] * (os.geteuid() == 0)]
    with closing(Browser(command, tmp_path_factory.mktemp("profile"), 120)) as started:
        started.attach()
        yield started


@pytest.fixture
def port(browser, monkeypatch):
    monkeypatch.setattr(screen, "LOAD_PATIENCE_S", 1)
    monkeypatch.setattr(screen, "LOOK_EVERY_S", 0.5)
    monkeypatch.setattr(screen, "MOST_TRIES", 8)
    browser.go_to("about:blank")
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def serving(port, *pages):
    """Each request for / gets the next page, and then the last one again."""
    left, over = list(pages), Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if (page := left.pop(0) if self.path == "/" and left[1:] else left[-1]) is NEVER:
                over.wait(120)
            else:
                self.wfile.write(
                    b"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\nCache-Control: no-store\r\n\r\n" + page
                )

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield
        finally:
            over.set()
            server.shutdown()


def watch_until(browser, watcher, words):
    deadline = time.monotonic() + 120
    while words not in (browser.evaluate("document.body.innerText", 0.5) or ""):
        assert time.monotonic() < deadline, words
        watcher.look()
        browser.wait(0.1)


def test_a_load_that_never_ends_or_never_starts_its_script_is_tried_again(browser, port):
    with serving(port, NEVER, NO_SCRIPT, KIOSK):
        watch_until(browser, KioskScreen(browser, f"http://127.0.0.1:{port}/"), "Scan your card")


def test_a_page_that_never_comes_asks_for_a_new_browser(browser, port, monkeypatch):
    monkeypatch.setattr(screen, "MOST_TRIES", 1)
    with serving(port, NO_SCRIPT), pytest.raises(BrowserError, match="does not load"):
        watch_until(browser, KioskScreen(browser, f"http://127.0.0.1:{port}/"), "Scan your card")


def test_the_screen_says_why_the_daemon_is_away_and_returns_with_it(browser, port):
    status = "starting"
    watcher = KioskScreen(browser, f"http://127.0.0.1:{port}/", lambda: status)
    watch_until(browser, watcher, "The station is starting")
    with serving(port, KIOSK):
        watch_until(browser, watcher, "Scan your card")
    watcher.look()
    assert browser.evaluate("document.body.innerText", 30) == "Scan your card"  # Through a mere restart.

    status = "store_damaged"
    watch_until(browser, watcher, "The records are damaged")
    status = "starting"  # systemd tries again.
    watcher.look()
    shown = browser.evaluate("document.body.innerText", 30)
    assert [each for each in ("glucoedge restore", "Ctrl+Alt+F2", "dañados", "損壞") if each not in shown] == []
    with serving(port, KIOSK):
        watch_until(browser, watcher, "Scan your card")


def test_a_second_window_is_closed(browser):
    opened = browser.call("Target.createTarget", url="about:blank", newWindow=True)["targetId"]
    deadline = time.monotonic() + 60
    while opened in (left := [each["targetId"] for each in browser.call("Target.getTargets")["targetInfos"]]):
        assert time.monotonic() < deadline
        browser.wait(0.1)
    assert (len(left) > 0, browser.evaluate("1 + 1", 30)) == (True, 2)


def test_the_policy_lets_a_sites_own_address_through():
    rules = policy("https://station.example.org:8490/#key=secret")
    assert (rules["URLBlocklist"], rules["URLAllowlist"][0]) == (["*"], "station.example.org:8490")


def test_the_daemon_tells_systemd_why_it_cannot_start(cli, tmp_path, monkeypatch):
    (tmp_path / "station.db").write_bytes(b"not a database" * 100)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := f"\0glucoedge-test-{os.getpid()}")
        systemd.settimeout(5)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{address[1:]}")
        assert cli("serve", "--data", tmp_path, "--port", 0).status == 1
        assert systemd.recv(100) == b"STATUS=Stopped: store_damaged"
