"""Keeps the kiosk's page on the station's own screen, or a notice that says why it cannot be there.

It runs inside the compositor. When it ends, so does the compositor, and systemd starts both afresh.
"""

import json
import logging
import os
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from edge.service.systemd import STOPPED
from edge.system.browser import Browser, BrowserError, policy
from edge.system.notice import STARTING, notice

LOOK_EVERY_S = 2.0
LOAD_PATIENCE_S = 20.0
"""It doubles with each try, so that a slow computer is not kept from ever finishing."""
MOST_TRIES = 4

_BROWSER_PATIENCE_S = 180
_NOT_RUNNING = "not_running"
_STATE = """(() => {
  if (location.protocol === "about:") return "notice";
  if (!location.protocol.startsWith("http") || document.readyState !== "complete") return "stuck";
  if (document.contentType !== "text/html") return "stuck";
  const main = document.querySelector("main#screen, main#view");
  return main && (main.dataset.screen === "starting" || !main.innerText.trim()) ? "stuck" : "shown";
})()"""
"""A site's own kiosk page has neither of our two `main` elements, and counts as shown once it has loaded."""

log = logging.getLogger("glucoedge")


def daemon_status() -> str | None:
    """The code of the error that stopped the daemon, `STARTING`, or None if neither is known."""
    show = ["systemctl", "show", "--property=StatusText,SubState", "glucoedge.service"]
    lines = subprocess.run(show, capture_output=True, text=True, check=False).stdout.splitlines()
    facts = dict(line.partition("=")[::2] for line in lines)
    if (status := facts.get("StatusText", "")).startswith(STOPPED):
        return status.removeprefix(STOPPED)
    return STARTING if facts.get("SubState") == "start" else None


def _listening(url: str) -> bool:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https"):
        return True
    try:
        socket.create_connection((parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)), 5).close()
    except OSError:
        return False
    return True


class KioskScreen:
    """Call `look` every few seconds. It raises BrowserError when only a new browser can help."""

    def __init__(self, browser: Browser, url: str, status: Callable[[], str | None] = daemon_status) -> None:
        self._browser, self._url, self._status = browser, url, status
        self._cause = STARTING
        """Kept while systemd tries the daemon again, so that the notice does not flicker."""
        self._tries, self._fine_at_s = 0, time.monotonic()

    def look(self) -> None:
        state = self._browser.evaluate(_STATE, LOOK_EVERY_S)
        if not _listening(self._url):
            self._explain(state)
        elif state == "shown":
            self._cause, self._tries, self._fine_at_s = STARTING, 0, time.monotonic()
        elif state == "notice" and not self._tries:
            self._load()
        elif time.monotonic() - self._fine_at_s > LOAD_PATIENCE_S * 2 ** max(self._tries - 1, 0):
            log.warning("The kiosk's page is stuck.")
            self._load()

    def _load(self) -> None:
        if self._tries >= MOST_TRIES:
            raise BrowserError("The kiosk's page does not load.")
        self._tries, self._fine_at_s = self._tries + 1, time.monotonic()
        self._browser.go_to(self._url)

    def _explain(self, state: str | None) -> None:
        """A page that is showing stays through a mere restart: it says so itself, and may hold someone's result."""
        status = self._status()
        if status not in (None, STARTING):
            self._cause = str(status)
        elif state == "shown":
            return
        elif self._cause in (STARTING, _NOT_RUNNING):
            self._cause = status or _NOT_RUNNING
        self._tries = 0
        if state != "notice":
            self._browser.go_to("about:blank")
            self._browser.wait(LOOK_EVERY_S / 4)
        page = f"document.documentElement.innerHTML = {json.dumps(notice(self._cause))}"
        cause = json.dumps(self._cause)
        self._browser.evaluate(
            f'if (location.protocol === "about:" && window.cause !== {cause}) {{ {page}; window.cause = {cause}; }}',
            LOOK_EVERY_S,
        )


def main() -> None:
    logging.basicConfig(format="%(levelname)s %(message)s")
    url, folder = os.environ["KIOSK_URL"], Path(os.environ["RUNTIME_DIRECTORY"])
    (folder / "policy.json").write_text(json.dumps(policy(url)))
    command = ["/usr/bin/chromium", "--ozone-platform=wayland"]
    with closing(Browser(command, folder / "profile", _BROWSER_PATIENCE_S)) as browser:
        try:
            browser.attach()
            screen = KioskScreen(browser, url)
            while True:
                screen.look()
                browser.wait(LOOK_EVERY_S)
        except BrowserError as error:
            log.error("%s", error)


if __name__ == "__main__":
    main()
