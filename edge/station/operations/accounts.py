"""Adding, changing and removing operators."""

from edge.access import operator_cards, operators
from edge.access.audit import COMMAND
from edge.access.operators import Account
from edge.errors import InputError
from edge.messages import Message
from edge.station.operations.acting import Actor, recorded
from edge.station.station import Station
from edge.store.database import Connection
from edge.store.operators import clear_wrong_pins


def save(
    station: Station,
    by: Actor,
    name: str,
    *,
    exists: bool | None,
    administrator: bool | None = None,
    password: str | None = None,
    pin: str | None = None,
    new_card: bool = False,
    unblock: bool = False,
) -> tuple[Account, str | None]:
    """Store an operator, and return them with the code of their new card, if they got one. None changes nothing.

    `exists` says whether they must be there already, or must not; None takes either.
    """
    secret_hash = None if password is None else operators.hash_password(password)
    pin_hash = None if pin is None else operator_cards.hash_pin(pin)
    if not (exists or secret_hash or pin_hash):
        raise InputError("no_way_in", Message("error.no_way_in"))
    if new_card and not pin_hash:
        raise InputError("weak_pin", Message("error.pin_missing"))
    with recorded(station, by, "save_operator") as entry, station.database.writing() as connection:
        old = (operators.get if exists else operators.find)(connection, name)
        if old and exists is False:
            raise InputError("operator_exists", Message("error.operator_exists"))
        was_administrator = bool(old and old.administrator)
        role = was_administrator if administrator is None else administrator
        if not role:
            _check_not_last(by, connection, name)
        if old and unblock and not (secret_hash or pin_hash) and role == was_administrator:
            name = old.name  # Storing them again would revoke the edition that the backups have.
        else:
            name = operators.store(connection, name, secret_hash or (old.secret_hash if old else ""), role)
        if unblock:
            clear_wrong_pins(connection, name)
        code = operator_cards.give_card(connection, name, pin_hash, new_card) if pin_hash else None
        changed = {
            "administrator": role and not was_administrator,
            "no longer administrator": was_administrator and not role,
            "new_card": code and old and old.card_hash,
            "password": secret_hash,
            "pin": pin_hash,
            "unblocked": unblock,
        }
        entry.detail = f"{name}: {', '.join(filter(changed.get, changed))}".removesuffix(": ")
        return operators.get(connection, name), code


def remove(station: Station, by: Actor, name: str) -> None:
    with recorded(station, by, "remove_operator") as entry, station.database.writing() as connection:
        _check_not_last(by, connection, name)
        operators.delete(connection, name)
        entry.detail = operators.stored_name(name)


def _check_not_last(by: Actor, connection: Connection, name: str) -> None:
    """The pages must keep an administrator. Someone who has the command line can always make another."""
    if by.place != COMMAND:
        operators.refuse_last_administrator(connection, name)
