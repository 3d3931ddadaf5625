"""Setting up a new station: its settings and its first administrator, asked for once."""

from collections.abc import Mapping

from edge.access import operator_cards, operators
from edge.errors import InputError
from edge.station.changing_settings import change_settings
from edge.station.station import Station
from edge.store.database import Connection, counts
from edge.store.operators import ever_had_one


def _is_due(connection: Connection) -> bool:
    return not ever_had_one(connection) and not counts(connection)["people"]


def is_due(station: Station) -> bool:
    """Whether to offer the first start: there was never an operator, and no records that a passer-by could take."""
    with station.database.reading() as connection:
        return _is_due(connection)


def refuse_unless_due(connection: Connection) -> None:
    if not _is_due(connection):
        raise InputError("already_set_up", "This station is already set up; sign in, or run 'glucoedge operators add'.")


def set_up(station: Station, settings: Mapping[str, object], name: str, password: str, pin: str) -> str:
    """Return the code of the administrator's card. The operator is stored last, so a failure leaves it still due."""
    secret_hash, pin_hash = operators.hash_password(password), operator_cards.hash_pin(pin)
    with station.database.writing() as connection:
        refuse_unless_due(connection)
        code = operator_cards.give_card(connection, operators.store(connection, name, secret_hash, True), pin_hash)
        change_settings(station, settings)
    assert code
    return code
