"""Operators' sessions, the kiosk's key, and limits on guessing. Every wait runs on the monotonic clock."""

import hashlib
import hmac
import math
import secrets
import time
from collections import deque
from dataclasses import dataclass
from threading import Lock

from edge.errors import InputError
from edge.service.errors import DeniedError, log
from edge.station import operators
from edge.station.settings import Listen
from edge.station.station import Station

IDLE_S = 600
LONGEST_S = 12 * 3600
SHORTEST_KEY = 20


class Attempts:
    """At most `most` failures in any `window_s`. An attempt counts from its start, so that a burst cannot slip by."""

    def __init__(self, most: int, window_s: float) -> None:
        self._most, self._window_s = most, window_s
        self._made = deque[tuple[float, str]]()
        self._lock = Lock()

    def begin(self, key: str = "") -> None:
        with self._lock:
            now_s = time.monotonic()
            while self._made and now_s - self._made[0][0] >= self._window_s:
                self._made.popleft()
            times = [at_s for at_s, whose in self._made if whose == key]
            if len(times) >= self._most:
                wait = str(math.ceil(times[0] + self._window_s - now_s))
                message = f"There were too many wrong attempts; wait {wait} seconds."
                raise DeniedError(429, "too_many_attempts", message, {"Retry-After": wait})
            self._made.append((now_s, key))

    def succeeded(self, key: str = "") -> None:
        with self._lock:
            if last := next((each for each in reversed(self._made) if each[1] == key), None):
                self._made.remove(last)


@dataclass
class _Session:
    operator: str
    secret_hash: str
    began_s: float
    used_s: float

    @property
    def expired(self) -> bool:
        now_s = time.monotonic()
        return now_s - self.used_s > IDLE_S or now_s - self.began_s > LONGEST_S


class Sessions:
    """They live in memory, so a restart signs everyone out."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._open: dict[bytes, _Session] = {}
        self._by_name = Attempts(5, 300)
        self._by_peer = Attempts(20, 300)
        self._lock = Lock()

    def sign_in(self, name: str, password: str, peer: str) -> tuple[str, str]:
        """The operator's name and the session's token."""
        name = operators.stored_name(name)
        self._by_peer.begin(peer)
        self._by_name.begin(name)
        if not (secret_hash := operators.verify(self._station, name, password)):
            log.warning("A sign-in failed.")
            if not operators.hashes(self._station):
                raise DeniedError(401, "no_operator", "There is no operator yet; run 'glucoedge operators add NAME'.")
            raise DeniedError(401, "wrong_password", "The name or the password is wrong; try again.")
        self._by_name.succeeded(name)
        self._by_peer.succeeded(peer)
        token = secrets.token_urlsafe(32)
        with self._lock:
            self._open = {key: each for key, each in self._open.items() if not each.expired}
            self._open[_digest(token)] = _Session(name, secret_hash, time.monotonic(), time.monotonic())
        return name, token

    def operator(self, token: str, in_person: bool = True) -> str:
        """A page that refreshes by itself is not `in_person`, and so keeps nobody signed in."""
        session = self._open.get(_digest(token))
        if (
            not session
            or session.expired
            or operators.hashes(self._station).get(session.operator) != session.secret_hash
        ):
            raise DeniedError(401, "signed_out", "This needs an operator; sign in.", {"WWW-Authenticate": "Bearer"})
        if in_person:
            session.used_s = time.monotonic()
        return session.operator

    def sign_out(self, token: str) -> None:
        with self._lock:
            self._open.pop(_digest(token), None)


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()


class KioskKey:
    """What a kiosk or a metrics scraper on another computer must show."""

    def __init__(self, listen: Listen) -> None:
        self._digest = None
        if path := listen.kiosk_key_file:
            key = path.read_bytes().decode("utf-8-sig", "replace").strip()
            if len(key) < SHORTEST_KEY or not (key.isascii() and key.isprintable()):
                raise InputError(
                    "weak_key",
                    f"{path} must hold one line of {SHORTEST_KEY} or more characters; try 'openssl rand -hex 16'.",
                )
            self._digest = _digest(key)

    def check(self, shown: str) -> None:
        if self._digest is None or not hmac.compare_digest(self._digest, _digest(shown)):
            message = "Another computer needs the kiosk key; send it as a Bearer token."
            raise DeniedError(401, "key_needed", message, {"WWW-Authenticate": "Bearer"})
