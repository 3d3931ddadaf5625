"""Errors, sorted by what the caller can do about them. Each kind has its exit status."""

import importlib.util
from typing import Self


class GlucoedgeError(Exception):
    """The base of all errors that are meant for a user.

    The message gives the cause and the next step; `code` is a stable name for programs.
    """

    exit_status = 1

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class FaultError(GlucoedgeError):
    """The device or the system failed."""


class InputError(GlucoedgeError):
    """A file, option or value is wrong."""

    exit_status = 2
    field: str | None = None
    """The name of the value that is wrong, where a form has several."""

    def about(self, field: str | None) -> Self:
        self.field = field
        return self


class RefusedError(GlucoedgeError):
    """A check refused a model or a bundle."""

    exit_status = 3


def require_extra(extra: str, *modules: str) -> None:
    """Name the extra to install when one of its modules is missing."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise FaultError(
                "missing_extra",
                f"This needs {module}, which is not installed: "
                f"run pip install '.[{extra}]' in the glucoedge folder to add the {extra} extra.",
            )
