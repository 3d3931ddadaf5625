"""Operators' accounts, cards and PINs."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

from edge.store import revoked
from edge.store.database import Connection


@dataclass(frozen=True)
class Account:
    name: str
    secret_hash: str
    """Of the password. It is empty for an operator who signs in only by card."""
    administrator: bool
    card_hash: str | None
    pin_hash: str | None
    wrong_pins: int
    edition: str
    """It changes with the password, the role, the card and the PIN."""
    came_with: str | None = None
    """The station whose backup brought them, if they were not added here."""
    spelling: str | None = None
    """The name with the capitals that were typed."""


def find(connection: Connection, name: str) -> Account | None:
    row = connection.execute("SELECT * FROM operators WHERE name = ?", [name]).fetchone()
    return Account(**row) if row else None


def find_by_card(connection: Connection, card_hash: str) -> Account | None:
    row = connection.execute("SELECT * FROM operators WHERE card_hash = ?", [card_hash]).fetchone()
    return Account(**row) if row else None


def everyone(connection: Connection) -> list[Account]:
    return [Account(**row) for row in connection.execute("SELECT * FROM operators ORDER BY name")]


def ever_had_one(connection: Connection) -> bool:
    """Whether an operator was ever added, even if all have been removed since."""
    return connection.execute("SELECT 1 FROM first_start").fetchone() is not None


def put(connection: Connection, name: str, secret_hash: str, administrator: bool) -> None:
    _revoke_edition(connection, name)
    connection.execute(
        "INSERT INTO operators (name, secret_hash, administrator) VALUES (?, ?, ?) ON CONFLICT (name) "
        "DO UPDATE SET secret_hash = excluded.secret_hash, administrator = excluded.administrator",
        [name, secret_hash, administrator],
    )
    connection.execute("INSERT OR IGNORE INTO first_start VALUES (1)")


def spell(connection: Connection, name: str, spelling: str) -> None:
    connection.execute("UPDATE operators SET spelling = ? WHERE name = ?", [spelling, name])


def _revoke_edition(connection: Connection, name: str) -> None:
    """See that no backup brings an operator back as they are now."""
    if account := find(connection, name):
        revoked.add(connection, "edition", account.edition)
        connection.execute("UPDATE operators SET edition = hex(randomblob(16)) WHERE name = ?", [name])


def delete(connection: Connection, account: Account) -> None:
    """Remove an operator, so that no backup brings them back."""
    connection.execute("DELETE FROM operators WHERE name = ?", [account.name])
    revoked.add(connection, "operator", account.name)
    revoked.add(connection, "edition", account.edition)


def set_pin(connection: Connection, name: str, pin_hash: str, card_hash: str | None) -> None:
    """Set and unblock a PIN. With no `card_hash`, the card stays."""
    _revoke_edition(connection, name)
    connection.execute(
        "UPDATE operators SET pin_hash = ?, wrong_pins = 0, card_hash = coalesce(?, card_hash) WHERE name = ?",
        [pin_hash, card_hash, name],
    )


def count_wrong_pin(connection: Connection, card_hash: str) -> None:
    connection.execute("UPDATE operators SET wrong_pins = wrong_pins + 1 WHERE card_hash = ?", [card_hash])


def clear_wrong_pins(connection: Connection, name: str) -> None:
    connection.execute("UPDATE operators SET wrong_pins = 0 WHERE name = ?", [name])


def keep_only(connection: Connection, names: Iterable[str]) -> None:
    """Leave out the other operators, without revoking anything of theirs."""
    connection.execute(
        "DELETE FROM operators WHERE name NOT IN (SELECT value FROM json_each(?))", [json.dumps([*names])]
    )


def note_origin(connection: Connection) -> None:
    """Mark a backup's operators as having come with its records."""
    connection.execute("UPDATE operators SET came_with = (SELECT uuid FROM station)")
