"""Operators, their roles, cards and PINs, for administrators. A name goes in the query, since it may hold a slash."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from edge.access import operator_cards, operators
from edge.errors import InputError
from edge.service.cards import card_json
from edge.service.context import Service, SessionToken, administrator, confirmed_administrator

Json = dict[str, Any]
Name = Annotated[str, Field(max_length=200)]
Password = Annotated[str, Field(max_length=1000)]
Pin = Annotated[str, Field(max_length=100, description="4 to 8 digits.")]

router = APIRouter(prefix="/api/v1/operator/operators", tags=["administrator"], dependencies=[Depends(administrator)])
_CONFIRMED = [Depends(confirmed_administrator)]


class NewOperator(BaseModel, extra="forbid"):
    name: Name
    administrator: bool = False
    password: Password | None = None
    pin: Pin | None = None


class OperatorChanges(BaseModel, extra="forbid"):
    administrator: bool | None = None
    password: Password | None = None
    pin: Pin | None = None
    new_card: Annotated[bool, Field(description="The old card stops working. It needs a `pin`.")] = False


def _described(account: operators.Account) -> Json:
    return {
        "name": account.name,
        "administrator": bool(account.administrator),
        "has_password": bool(account.secret_hash),
        "has_card": bool(account.card_hash),
        "blocked": operator_cards.is_blocked(account),
    }


def _hashes(given: NewOperator | OperatorChanges) -> tuple[str | None, str | None]:
    return (
        None if given.password is None else operators.hash_password(given.password),
        None if given.pin is None else operator_cards.hash_pin(given.pin),
    )


@router.get("")
def list_operators(service: Service) -> list[Json]:
    """List the operators, in order of name."""
    return [_described(each) for each in operators.accounts(service.station)]


@router.post("", status_code=201, dependencies=_CONFIRMED)
def add_operator(new: NewOperator, service: Service) -> Json:
    """Add an operator.

    With a `pin`, the answer has their `card`, whose code cannot be read again. An administrator needs a password.
    """
    secret_hash, pin_hash = _hashes(new)
    if not secret_hash and not pin_hash:
        raise InputError("no_way_in", "An operator needs a PIN or a password; give one or both.")
    with service.station.database.writing() as connection:
        if operators.find(connection, new.name):
            raise InputError("operator_exists", "An operator already has that name; choose another.")
        name = operators.store(connection, new.name, secret_hash or "", new.administrator)
        code = pin_hash and operator_cards.give_card(connection, name, pin_hash)
        return _described(operators.get(connection, name)) | {"card": code and card_json(code)}


@router.patch("", dependencies=_CONFIRMED)
def change_operator(name: str, changes: OperatorChanges, service: Service, token: SessionToken) -> Json:
    """Change an operator. A new password or PIN ends their other sessions. The last administrator cannot be demoted."""
    secret_hash, pin_hash = _hashes(changes)
    if changes.new_card and not pin_hash:
        raise InputError("weak_pin", "A new card needs a PIN; give one.")
    with service.station.database.writing() as connection:
        old = operators.get(connection, name)
        role = old.administrator if changes.administrator is None else changes.administrator
        if not role:
            operators.refuse_last_administrator(connection, name)
        operators.store(connection, name, secret_hash or old.secret_hash, role)
        code = pin_hash and operator_cards.give_card(connection, name, pin_hash, changes.new_card)
        new = operators.get(connection, name)
    service.sessions.outlast_change(token, new)
    return _described(new) | {"card": code and card_json(code)}


@router.delete("", status_code=204, dependencies=_CONFIRMED)
def remove_operator(name: str, service: Service) -> None:
    """Remove an operator. Their sessions end. The last administrator cannot be removed."""
    with service.station.database.writing() as connection:
        operators.refuse_last_administrator(connection, name)
        operators.delete(connection, name)
