"""An operator's card and PIN, with which they sign in on the station's own screen."""

import re

from edge.access import operators
from edge.access.cards import code_hash, new_code
from edge.errors import InputError
from edge.messages import Message
from edge.records import Records
from edge.store import operators as stored
from edge.store.database import Connection

MOST_WRONG_PINS = 5
"""In a row. The count is stored and no time clears it, so neither a restart nor a changed clock buys more tries."""


def hash_pin(pin: str) -> str:
    if not re.fullmatch("[0-9]{4,8}", pin) or len(set(pin)) == 1 or pin in "01234567890" or pin in "09876543210":
        raise InputError("weak_pin", Message("error.weak_pin"))
    return operators.hash_secret(pin)


def give_card(connection: Connection, name: str, pin_hash: str, new_card: bool = True) -> str | None:
    """Set a PIN and give a card, as `set_pin` does, inside the caller's transaction."""
    code = new_code() if new_card or not operators.get(connection, name).card_hash else None
    stored.set_pin(connection, operators.get(connection, name).name, pin_hash, code and code_hash(code))
    return code


def set_pin(station: Records, name: str, pin: str, new_card: bool = True) -> str | None:
    """Set and unblock the PIN. Return the code of the new card, which an operator who has none always gets."""
    pin_hash = hash_pin(pin)
    with station.database.writing() as connection:
        return give_card(connection, name, pin_hash, new_card)


def unblock(station: Records, name: str) -> None:
    with station.database.writing() as connection:
        stored.clear_wrong_pins(connection, name)


def is_blocked(account: operators.Account) -> bool:
    return account.wrong_pins >= MOST_WRONG_PINS


def verify(station: Records, code: str, pin: str) -> operators.Account | None:
    """The card's holder, if the PIN is theirs. A try is stored as wrong before it is checked."""
    with station.database.writing() as connection:
        holder = stored.find_by_card(connection, code_hash(code))
        if holder and is_blocked(holder):
            raise InputError(
                "pin_blocked",
                Message("error.pin_blocked", count=MOST_WRONG_PINS),
            )
        stored.count_wrong_pin(connection, code_hash(code))
    if not operators.matches(pin, holder.pin_hash if holder else None) or not holder:
        return None
    unblock(station, holder.name)
    return holder
