"""What has been withdrawn, and must not come back with a backup. Triggers add replaced passwords and cards."""

from typing import Literal

from edge.store.database import Connection

Kind = Literal["operator", "edition", "card", "bundle"]


def add(connection: Connection, kind: Kind, name: str) -> None:
    connection.execute("INSERT OR IGNORE INTO revoked VALUES (?, ?)", [kind, name])


def has(connection: Connection, kind: Kind, name: str) -> bool:
    return connection.execute("SELECT 1 FROM revoked WHERE kind = ? AND name = ?", [kind, name]).fetchone() is not None


def take_cards(connection: Connection) -> None:
    """Leave those whose card is revoked with a code that no card has."""
    cards = "SELECT name FROM revoked WHERE kind = 'card'"
    connection.execute(f"UPDATE people SET code_hash = 'revoked ' || uuid WHERE code_hash IN ({cards})")
