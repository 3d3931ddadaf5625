"""The checks of `glucoedge doctor`."""

from typing import NamedTuple


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str
    """What was found, and after a failure how to mend it."""


def verdict(name: str, passed: bool, found: str, fix: str) -> Check:
    return Check(name, bool(passed), f"{found}." if passed else f"{found}; {fix}.")
