"""Operators' accounts, cards and PINs, and joining them with a backup's."""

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
    connection.execute(
        "INSERT INTO operators (name, secret_hash, administrator) VALUES (?, ?, ?) ON CONFLICT (name) "
        "DO UPDATE SET secret_hash = excluded.secret_hash, administrator = excluded.administrator",
        [name, secret_hash, administrator],
    )
    connection.execute("INSERT OR IGNORE INTO first_start VALUES (1)")


def delete(connection: Connection, account: Account) -> None:
    """Remove an operator, so that no backup brings them back."""
    connection.execute("DELETE FROM operators WHERE name = ?", [account.name])
    revoked.add(connection, "operator", account.name)
    revoked.add(connection, "edition", account.edition)


def set_pin(connection: Connection, name: str, pin_hash: str, card_hash: str | None) -> None:
    """Set and unblock a PIN. With no `card_hash`, the card stays."""
    connection.execute(
        "UPDATE operators SET pin_hash = ?, wrong_pins = 0, card_hash = coalesce(?, card_hash) WHERE name = ?",
        [pin_hash, card_hash, name],
    )


def count_wrong_pin(connection: Connection, card_hash: str) -> None:
    connection.execute("UPDATE operators SET wrong_pins = wrong_pins + 1 WHERE card_hash = ?", [card_hash])


def clear_wrong_pins(connection: Connection, name: str) -> None:
    connection.execute("UPDATE operators SET wrong_pins = 0 WHERE name = ?", [name])


def carry_over(current: Connection, restored: Connection, older: bool) -> None:
    """Give `restored`, which already lists what either has revoked, each operator as they last stood.

    Those who are only in the backup join, unless they were removed here or the backup is known to be `older`.
    """
    ours, theirs = (each.execute("SELECT * FROM operators").fetchall() for each in (current, restored))
    here = {row["name"] for row in ours}
    theirs = [
        row for row in theirs if row["name"] in here or not (older or revoked.has(current, "operator", row["name"]))
    ]
    restored.execute("DELETE FROM operators")
    for row in (*ours, *theirs):
        if not revoked.has(restored, "edition", row["edition"]):
            restored.execute(f"INSERT OR IGNORE INTO operators VALUES ({', '.join('?' * len(row))})", row)
