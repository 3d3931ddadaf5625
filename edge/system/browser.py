"""Chromium as a kiosk: one window, one address, and a pipe through which it is watched and steered."""

import json
import os
import select
import signal
import socket
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

_OPTIONS = (
    *("--kiosk", "--incognito", "--no-first-run", "--noerrdialogs", "--disable-pinch", "--password-store=basic"),
    *("--disable-features=Translate,OverscrollHistoryNavigation", "--disable-background-networking"),
    "--disable-component-update",
)


class BrowserError(Exception):
    """The browser has ended, or does not answer."""


def policy(url: str) -> dict[str, object]:
    """Chromium's policy for the kiosk.

    Nothing opens but the kiosk's own host and the dialog that prints a card, and no file is read or written.
    """
    host = urlsplit(url).netloc.rpartition("@")[2]
    return {
        "URLBlocklist": ["*"],
        "URLAllowlist": [host, "127.0.0.1", "localhost", "about:blank", "chrome://print", "chrome-untrusted://print"],
        "AllowFileSelectionDialogs": False,
        "AllowDinosaurEasterEgg": False,
        "AutofillAddressEnabled": False,
        "BrowserAddPersonEnabled": False,
        "BrowserGuestModeEnabled": False,
        "BrowserSignin": 0,
        "DefaultSearchProviderEnabled": False,
        "DownloadRestrictions": 3,
        "EditBookmarksEnabled": False,
        "PasswordManagerEnabled": False,
        "PrinterTypeDenyList": ["pdf"],
        "TaskManagerEndProcessEnabled": False,
        "TranslateEnabled": False,
    }


class Browser:
    """Speaks the DevTools protocol over descriptors 3 and 4, so no port is open. Any second window is closed."""

    def __init__(self, command: Sequence[str], profile: Path, patience_s: float) -> None:
        self._patience_s, self._received, self._calls, self._tab = patience_s, b"", 0, ""
        self._pipe, theirs = socket.socketpair()
        options = [*_OPTIONS, "--remote-debugging-pipe", f"--user-data-dir={profile}", "about:blank"]
        with theirs:
            shell = ["sh", "-c", 'exec "$@" 3<&0 4>&0 </dev/null', "sh"]
            self._process = subprocess.Popen([*shell, *command, *options], stdin=theirs.fileno(), process_group=0)

    def attach(self) -> None:
        """Wait for the first window, and take it as the kiosk's."""
        deadline_s = time.monotonic() + self._patience_s
        while not (tabs := [each for each in self.call("Target.getTargets")["targetInfos"] if each["type"] == "page"]):
            if time.monotonic() > deadline_s:
                raise BrowserError("The browser opened no window.")
            self.wait(0.2)
        self._tab = tabs[0]["targetId"]
        self._session = self.call("Target.attachToTarget", targetId=self._tab, flatten=True)["sessionId"]
        self.call("Target.setDiscoverTargets", discover=True)
        self._send("Inspector.enable", {})

    def close(self) -> None:
        self._pipe.close()
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def go_to(self, url: str) -> None:
        """Does not wait, since a load may never end."""
        self._send("Page.navigate", {"url": url})

    def evaluate(self, script: str, wait_s: float) -> Any:
        """The script's value in the page, or None if the page gives none in time."""
        answer = self._answer(self._send("Runtime.evaluate", {"expression": script, "returnByValue": True}), wait_s)
        return (answer or {}).get("result", {}).get("value")

    def call(self, method: str, **parameters: object) -> dict[str, Any]:
        if (answer := self._answer(self._send(method, parameters), self._patience_s)) is None:
            raise BrowserError("The browser does not answer.")
        return answer

    def wait(self, seconds: float) -> None:
        self._answer(-1, seconds)

    def _send(self, method: str, parameters: dict[str, Any]) -> int:
        self._calls += 1
        session = {} if method.startswith("Target.") else {"sessionId": self._session}
        message = {"id": self._calls, "method": method, "params": parameters, **session}
        try:
            self._pipe.sendall(json.dumps(message).encode() + b"\0")
        except OSError:
            raise BrowserError("The browser has ended.") from None
        return self._calls

    def _answer(self, call: int, wait_s: float) -> dict[str, Any] | None:
        deadline_s = time.monotonic() + wait_s
        while message := self._receive(deadline_s):
            if message.get("id") == call:
                return dict(message.get("result", {}))
            self._notice(message.get("method"), message.get("params", {}))
        return None

    def _receive(self, deadline_s: float) -> dict[str, Any] | None:
        while b"\0" not in self._received:
            if not select.select([self._pipe], [], [], max(0, deadline_s - time.monotonic()))[0]:
                return None
            more = b""
            with suppress(ConnectionError):
                more = self._pipe.recv(65536)
            if not more:
                raise BrowserError("The browser has ended.")
            self._received += more
        message, _, self._received = self._received.partition(b"\0")
        return dict(json.loads(message))

    def _notice(self, event: str | None, facts: dict[str, Any]) -> None:
        if event in ("Target.targetCrashed", "Target.targetDestroyed") and facts["targetId"] == self._tab:
            raise BrowserError("The kiosk's page has crashed or was closed.")
        if event in ("Target.targetCreated", "Target.targetInfoChanged"):
            target = facts["targetInfo"]
            if target["type"] == "page" and target["targetId"] != self._tab and "://print" not in target["url"]:
                self._send("Target.closeTarget", {"targetId": target["targetId"]})
