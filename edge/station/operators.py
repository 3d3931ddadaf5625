"""Who may use the operator's pages. There is no default account."""

import hashlib
import hmac
import secrets
import unicodedata
from threading import Lock

from edge.errors import InputError
from edge.station.enrolment import LONGEST_ID, plain_text
from edge.station.station import Station

PASSWORD_LENGTHS = (10, 200)
_COST = (2**14, 8, 5)
"""scrypt's N, r and p: the one of OWASP's equal choices that needs 16 MB."""
_one_at_a_time = Lock()


def _hash(password: str, salt: str, n: int, r: int, p: int) -> str:
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    with _one_at_a_time:
        return f"scrypt:{n}:{r}:{p}:{salt}:{hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=n, r=r, p=p).hex()}"


def stored_name(name: str) -> str:
    return plain_text(name, "The operator's name", LONGEST_ID).casefold()


def set_password(station: Station, name: str, password: str) -> str:
    """Add an operator, or give one a new password, which ends their sessions. Return the name as it is stored."""
    if not (name := stored_name(name)):
        raise InputError("bad_name", "The operator's name is empty; give one.")
    if not PASSWORD_LENGTHS[0] <= len(password) <= PASSWORD_LENGTHS[1] or len(set(password)) < 5:
        raise InputError(
            "weak_password",
            f"A password has {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[1]} characters, five of them different; "
            "try a few words.",
        )
    secret_hash = _hash(password, secrets.token_hex(16), *_COST)
    with station.database.writing() as connection:
        connection.execute("INSERT OR REPLACE INTO operators VALUES (?, ?)", [name, secret_hash])
    return name


def remove(station: Station, name: str) -> None:
    with station.database.writing() as connection:
        if not connection.execute("DELETE FROM operators WHERE name = ?", [stored_name(name)]).rowcount:
            raise InputError("no_such_operator", "No operator has that name; see 'glucoedge operators list'.")


def hashes(station: Station) -> dict[str, str]:
    with station.database.reading() as connection:
        return dict(map(tuple, connection.execute("SELECT name, secret_hash FROM operators ORDER BY name")))


def verify(station: Station, name: str, password: str) -> str | None:
    """The operator's hash, if the password is theirs. An unknown name takes just as long."""
    known = hashes(station).get(stored_name(name))
    _, n, r, p, salt, _ = (known or ":".join(["", *map(str, _COST), "00", ""])).split(":")
    typed = _hash(password, salt, int(n), int(r), int(p))
    return known if known and hmac.compare_digest(typed, known) else None
