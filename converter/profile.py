"""A profile gives the networks' sizes and how long they train."""

from pathlib import Path
from typing import Annotated, Literal

import yaml
from pydantic import Field, PositiveInt, ValidationError

from edge.errors import InputError
from edge.models.terms import Limits, Positive, Strict

BUILT_IN = Path(__file__).with_name("profiles")


class Schedule(Strict):
    """Adam on the mean squared error."""

    epochs: PositiveInt
    batch: Annotated[int, Field(ge=2)]
    learning_rate: Positive
    weight_decay: Annotated[float, Field(ge=0)] = 0.0
    anneal: bool = True
    """Lower the learning rate to zero along a cosine."""


class DeductionSizes(Strict):
    filters: Annotated[tuple[PositiveInt, ...], Field(min_length=1, max_length=7)]
    first_stride: Annotated[int, Field(ge=1, le=4)] = 1
    dense: tuple[PositiveInt, ...]
    features_in_signal: bool
    models: Annotated[int, Field(ge=4)]
    schedule: Schedule


class ImplicitSizes(Strict):
    kernels: tuple[Annotated[int, Field(ge=1, le=31)], Annotated[int, Field(ge=1, le=31)]]
    filters: Annotated[tuple[PositiveInt, ...], Field(min_length=1, max_length=3)]
    first_stride: Annotated[int, Field(ge=1, le=4)] = 1
    dense: tuple[PositiveInt, ...]
    models: Literal[3]
    schedule: Schedule


class Profile(Strict):
    format_version: Literal[1]
    deduction: DeductionSizes
    implicit: ImplicitSizes
    limits: Limits = Limits()


def load_profile(name: str) -> Profile:
    """Load a built-in profile by name, or any other by its path."""
    built_in = {path.stem: path for path in BUILT_IN.glob("*.yaml")}
    path = built_in.get(name, Path(name))
    if not path.is_file():
        raise InputError(
            "bad_profile", f"There is no profile {name}; give {', '.join(sorted(built_in))} or a YAML file."
        )
    try:
        return Profile.model_validate(yaml.safe_load(path.read_bytes()))
    except yaml.YAMLError as error:
        cause = " ".join(str(error).split())
    except ValidationError as error:
        cause = "; ".join(f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
    raise InputError("bad_profile", f"{path} is not a profile ({cause}); start from a copy of {built_in['compact']}.")
