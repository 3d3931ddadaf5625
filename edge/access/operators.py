"""Who may use the operator's pages. There is no default account."""

import hashlib
import hmac
import secrets
import unicodedata
from threading import Lock

from edge.errors import InputError
from edge.messages import Message
from edge.plain_text import LONGEST_ID, plain_text
from edge.records import Records
from edge.store import operators
from edge.store.database import Connection
from edge.store.operators import Account as Account

PASSWORD_LENGTHS = (10, 200)
_COST = (2**14, 8, 5)
"""scrypt's N, r and p: the one of OWASP's equal choices that needs 16 MB."""
_one_at_a_time = Lock()


def _hash(password: str, salt: str, n: int, r: int, p: int) -> str:
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    with _one_at_a_time:
        return f"scrypt:{n}:{r}:{p}:{salt}:{hashlib.scrypt(typed, salt=bytes.fromhex(salt), n=n, r=r, p=p).hex()}"


def stored_name(name: str) -> str:
    return plain_text(name, Message("name.operator"), LONGEST_ID).casefold()


def hash_secret(secret: str) -> str:
    return _hash(secret, secrets.token_hex(16), *_COST)


def matches(secret: str, known: str | None) -> bool:
    """Whether a secret fits its hash. With no hash to hold it against, it takes just as long."""
    _, n, r, p, salt, _ = (known or ":".join(["", *map(str, _COST), "00", ""])).split(":")
    return hmac.compare_digest(_hash(secret, salt, int(n), int(r), int(p)), known or "")


def hash_password(password: str) -> str:
    if not PASSWORD_LENGTHS[0] <= len(password) <= PASSWORD_LENGTHS[1] or len(set(password)) < 5:
        raise InputError(
            "weak_password",
            Message("error.weak_password", least=PASSWORD_LENGTHS[0], most=PASSWORD_LENGTHS[1]),
        )
    return hash_secret(password)


def find(connection: Connection, name: str) -> Account | None:
    return operators.find(connection, stored_name(name))


def get(connection: Connection, name: str) -> Account:
    if not (account := find(connection, name)):
        raise InputError("no_such_operator", "No operator has that name; see 'glucoedge operators list'.")
    return account


def store(connection: Connection, name: str, secret_hash: str, administrator: bool) -> str:
    """Add an operator, or replace one's password and role. Their card stays. Return the name as it is stored."""
    typed = plain_text(name, Message("name.operator"), LONGEST_ID)
    if not (name := stored_name(name)):
        raise InputError("bad_name", Message("error.operator_unnamed"))
    if administrator and not secret_hash:
        raise InputError("weak_password", Message("error.password_missing"))
    operators.put(connection, name, secret_hash, administrator)
    if typed != name:
        operators.spell(connection, name, typed)
    return name


def set_password(station: Records, name: str, password: str, administrator: bool = True) -> str:
    """Add an operator, or give one a new password, which ends their sessions. Return the name as it is stored."""
    secret_hash = hash_password(password)
    with station.database.writing() as connection:
        return store(connection, name, secret_hash, administrator)


def refuse_last_administrator(connection: Connection, name: str) -> None:
    administrators = [each.name for each in operators.everyone(connection) if each.administrator]
    if administrators == [stored_name(name)]:
        raise InputError("last_administrator", Message("error.last_administrator"))


def delete(connection: Connection, name: str) -> None:
    operators.delete(connection, get(connection, name))


def remove(station: Records, name: str) -> None:
    with station.database.writing() as connection:
        delete(connection, name)


def accounts(station: Records) -> list[Account]:
    with station.database.reading() as connection:
        return operators.everyone(connection)


def hashes(station: Records) -> dict[str, str]:
    return {each.name: each.secret_hash for each in accounts(station)}


def verify(station: Records, name: str, password: str) -> str | None:
    """The operator's hash, if the password is theirs. An unknown name takes just as long."""
    known = hashes(station).get(stored_name(name))
    return known if matches(password, known) else None
