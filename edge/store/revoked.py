"""What has been withdrawn, and must not come back with a backup."""

from typing import Literal

from edge.store import facts
from edge.store.database import Connection

Kind = Literal["operator", "edition", "card", "bundle"]


def add(connection: Connection, kind: Kind, name: str) -> None:
    """An `edition` is one state of an operator's password, role, card and PIN. A `bundle` is an erased person's."""
    if not has(connection, kind, name):
        facts.add(connection, "revocation", f"{kind} {name}", None, {})


def has(connection: Connection, kind: Kind, name: str) -> bool:
    return bool(facts.about(connection, f"{kind} {name}"))


def take_cards(connection: Connection) -> None:
    """Leave those whose card is revoked with a code that no card has."""
    cards = "SELECT substr(subject, 6) FROM facts WHERE subject > 'card ' AND subject < 'card!'"
    connection.execute(f"UPDATE people SET code_hash = 'revoked ' || uuid WHERE code_hash IN ({cards})")
