"""Letting several commands share one list of options, which each receives as a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each of the command's dataclass parameters by that class's fields, which Typer then makes options of."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if dataclasses.is_dataclass(each.annotation)
    }
    flat = inspect.Signature(
        [
            parameter
            for name, each in own.items()
            for parameter in (inspect.signature(groups[name]).parameters.values() if name in groups else [each])
        ]
    )

    @functools.wraps(command)
    def run(*positional: Any, **named: Any) -> None:
        bound = flat.bind(*positional, **named)
        bound.apply_defaults()
        given = bound.arguments
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        command(**given)

    vars(run)["__signature__"] = flat
    run.__annotations__ = {name: each.annotation for name, each in flat.parameters.items()}
    return run
