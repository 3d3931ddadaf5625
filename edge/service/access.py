"""Operators' sessions, the kiosk's key, and limits on guessing. Every wait runs on the monotonic clock."""

import hashlib
import hmac
import math
import secrets
import time
from collections import deque
from dataclasses import dataclass
from threading import Lock

from edge.access import operator_cards, operators
from edge.errors import InputError
from edge.messages import Message
from edge.service.errors import DeniedError, log
from edge.settings import Listen
from edge.station.station import Station

IDLE_S = 600
KIOSK_IDLE_S = 60
"""On the station's own screen, which the next visitor sees."""
CONFIRMED_S = 120
"""There, an administrator's password is asked for again after this long."""
LONGEST_S = 12 * 3600
SHORTEST_KEY = 20


class Attempts:
    """Limits guessing.

    At most `most` failures in any `window_s`. An attempt counts from its start, so that a burst cannot slip by.
    """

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
                message = Message("error.too_many_attempts", seconds=wait)
                raise DeniedError(429, "too_many_attempts", message, {"Retry-After": wait})
            self._made.append((now_s, key))

    def succeeded(self, key: str = "") -> None:
        with self._lock:
            if last := next((each for each in reversed(self._made) if each[1] == key), None):
                self._made.remove(last)


@dataclass
class OpenSession:
    account: operators.Account
    kiosk: bool
    began_s: float
    used_s: float
    confirmed_s: float = -math.inf

    @property
    def idle_s(self) -> int:
        return KIOSK_IDLE_S if self.kiosk else IDLE_S

    @property
    def expired(self) -> bool:
        now_s = time.monotonic()
        return now_s - self.used_s > self.idle_s or now_s - self.began_s > LONGEST_S

    @property
    def confirmed(self) -> bool:
        """Whoever is there has shown the password, and is not just the next to touch an unlocked screen."""
        return not self.kiosk or time.monotonic() - self.confirmed_s <= CONFIRMED_S


def _secrets(account: operators.Account) -> tuple[str | None, ...]:
    return account.secret_hash, account.card_hash, account.pin_hash


class Sessions:
    """Operators' sessions. They live in memory, so a restart signs everyone out."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._open: dict[bytes, OpenSession] = {}
        self._by_name = Attempts(5, 300)
        self._by_peer = Attempts(20, 300)
        self._cards = Attempts(10, 60)
        self._lock = Lock()

    def sign_in(self, name: str, password: str, peer: str, kiosk: bool = False) -> tuple[str, str]:
        """The operator's name and the session's token. The password also unblocks their card."""
        account = self._check_password(name, password, peer)
        if account.wrong_pins:
            operator_cards.unblock(self._station, account.name)
        return account.name, self._begin(account, kiosk)

    def sign_in_by_card(self, code: str, pin: str) -> str:
        """The session's token."""
        self._cards.begin()
        if not (account := operator_cards.verify(self._station, code, pin)):
            log.warning("A sign-in by card failed.")
            raise DeniedError(401, "wrong_pin", Message("error.wrong_pin"))
        self._cards.succeeded()
        return self._begin(account, kiosk=True)

    def confirm(self, session: OpenSession, password: str, peer: str) -> None:
        self._check_password(session.account.name, password, peer)
        session.confirmed_s = time.monotonic()

    def _check_password(self, name: str, password: str, peer: str) -> operators.Account:
        name = operators.stored_name(name)
        self._by_peer.begin(peer)
        self._by_name.begin(name)
        with self._station.database.reading() as connection:
            account = operators.find(connection, name)
        if not operators.matches(password, account.secret_hash if account else None) or not account:
            log.warning("A sign-in failed.")
            if not operators.hashes(self._station):
                raise DeniedError(401, "no_operator", "There is no operator yet; run 'glucoedge operators add NAME'.")
            raise DeniedError(401, "wrong_password", Message("error.wrong_password"))
        self._by_name.succeeded(name)
        self._by_peer.succeeded(peer)
        return account

    def _begin(self, account: operators.Account, kiosk: bool) -> str:
        token = secrets.token_urlsafe(32)
        with self._lock:
            self._open = {key: each for key, each in self._open.items() if not each.expired}
            self._open[_digest(token)] = OpenSession(account, kiosk, time.monotonic(), time.monotonic())
        return token

    def find(self, token: str, in_person: bool = True) -> OpenSession:
        """Return the token's session, or refuse. A request that is not `in_person` does not extend the session."""
        session = self._open.get(_digest(token))
        if session and not session.expired:
            with self._station.database.reading() as connection:
                account = operators.find(connection, session.account.name)
            if account and _secrets(account) == _secrets(session.account):
                session.account = account  # A change of role holds at once.
                if in_person:
                    session.used_s = time.monotonic()
                return session
        raise DeniedError(401, "signed_out", Message("error.signed_out"), {"WWW-Authenticate": "Bearer"})

    def operator(self, token: str, in_person: bool = True) -> str:
        """The name of the operator whose session `find` returns."""
        return self.find(token, in_person).account.name

    def outlast_change(self, token: str, account: operators.Account) -> None:
        """Someone who changes their own password or card stays signed in, to see the new card."""
        session = self._open.get(_digest(token))
        if session and session.account.name == account.name:
            session.account = account

    def sign_out(self, token: str) -> OpenSession | None:
        with self._lock:
            return self._open.pop(_digest(token), None)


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
