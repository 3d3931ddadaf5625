"""Operators, their roles, cards and PINs, for administrators. A name goes in the query, since it may hold a slash."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from edge.access import operator_cards, operators
from edge.service.cards import card_json
from edge.service.context import Service, SessionToken, administrator, confirmed_administrator
from edge.station.operations import accounts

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
    unblock: Annotated[bool, Field(description="A card that wrong PINs have blocked works again.")] = False


def _described(account: operators.Account) -> Json:
    return {
        "name": account.name,
        "spelling": account.spelling or account.name,
        "administrator": bool(account.administrator),
        "has_password": bool(account.secret_hash),
        "has_card": bool(account.card_hash),
        "blocked": operator_cards.is_blocked(account),
    }


@router.get("")
def list_operators(service: Service) -> list[Json]:
    """List the operators, in order of name."""
    return [_described(each) for each in operators.accounts(service.station)]


@router.post("", status_code=201, dependencies=_CONFIRMED)
def add_operator(new: NewOperator, service: Service) -> Json:
    """Add an operator.

    With a `pin`, the answer has their `card`, whose code cannot be read again. An administrator needs a password.
    """
    account, code = accounts.save(service.station, service.actor(), exists=False, **new.model_dump())
    return _described(account) | {"card": code and card_json(code)}


@router.patch("", dependencies=_CONFIRMED)
def change_operator(name: str, changes: OperatorChanges, service: Service, token: SessionToken) -> Json:
    """Change an operator. A new password or PIN ends their other sessions. The last administrator cannot be demoted."""
    new, code = accounts.save(service.station, service.actor(), name, exists=True, **changes.model_dump())
    service.sessions.outlast_change(token, new)
    return _described(new) | {"card": code and card_json(code)}


@router.delete("", status_code=204, dependencies=_CONFIRMED)
def remove_operator(name: str, service: Service) -> None:
    """Remove an operator. Their sessions end. The last administrator cannot be removed."""
    accounts.remove(service.station, service.actor(), name)
