"""A profile gives the networks' sizes and how long they train."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PositiveInt, model_validator

from edge.errors import InputError
from edge.methods.inputs import WINDOW
from edge.models.terms import Limits, Positive, Strict
from edge.yaml_file import read_yaml

BUILT_IN = Path(__file__).with_name("profiles")


def _check_depth(filters: tuple[int, ...], kernel: int, first_stride: int) -> None:
    """Each block shortens the window by its kernel and then halves it."""
    length = WINDOW
    for depth in range(len(filters)):
        length = ((length - kernel) // (1 if depth else first_stride) + 1) // 2
    if length < 1:
        raise ValueError(f"{len(filters)} blocks are too many for a first_stride of {first_stride}")


class Schedule(Strict):
    """Adam on the mean squared error."""

    epochs: PositiveInt
    batch: Annotated[int, Field(ge=2)]
    learning_rate: Positive
    weight_decay: Annotated[float, Field(ge=0)] = 0.0
    anneal: bool = True
    """Lower the learning rate to zero along a cosine."""
    most_steps: PositiveInt | None = None
    """End after this many batches, even within an epoch, so that more data takes no longer."""

    @property
    def most_rows(self) -> int | None:
        """A fit reads no more windows than this."""
        return self.most_steps and self.most_steps * self.batch


class DeductionSizes(Strict):
    filters: Annotated[tuple[PositiveInt, ...], Field(min_length=1, max_length=7)]
    first_stride: Annotated[int, Field(ge=1, le=4)] = 1
    dense: tuple[PositiveInt, ...]
    features_in_signal: bool
    models: Annotated[int, Field(ge=4, le=100)]
    pair_within: PositiveInt | None = None
    """Train on pairs of rounds up to this many apart, in either order. Without it, each with the one before."""
    most_rounds: Annotated[int, Field(ge=3)] | None = None
    """Train on no more than this many of a person's latest rounds."""
    most_folds: Annotated[int, Field(ge=3)] | None = None
    """With more rounds than this to validate on, several are left out of each fit."""
    schedule: Schedule
    induction_schedule: Schedule | None = None
    """For the baseline network, which `evaluate` also fits across many people. Without it, `schedule` serves."""

    @model_validator(mode="after")
    def _fits_the_window(self) -> Self:
        _check_depth(self.filters, 3, self.first_stride)
        return self


class ImplicitSizes(Strict):
    kernels: tuple[Annotated[int, Field(ge=1, le=31)], Annotated[int, Field(ge=1, le=31)]]
    filters: Annotated[tuple[PositiveInt, ...], Field(min_length=1, max_length=3)]
    first_stride: Annotated[int, Field(ge=1, le=4)] = 1
    dense: tuple[PositiveInt, ...]
    models: Annotated[int, Field(ge=3, le=3)]
    schedule: Schedule

    @model_validator(mode="after")
    def _fits_the_window(self) -> Self:
        _check_depth(self.filters, max(self.kernels), self.first_stride)
        return self


class Profile(Strict):
    format_version: Annotated[int, Field(ge=1, le=2)]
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
    return read_yaml(path, Profile, "bad_profile")
