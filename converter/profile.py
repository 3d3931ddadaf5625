"""A profile gives the networks' sizes and how long they train."""

import json
import zipfile
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PositiveInt, ValidationInfo, field_validator, model_validator

from edge.errors import InputError
from edge.methods.inputs import WINDOW
from edge.models.terms import Limits, Positive, Strict
from edge.yaml_file import read_yaml

BUILT_IN = Path(__file__).with_name("profiles")
_MOST_DESCRIPTION_BYTES = 16_000_000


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
        """The most windows that a fit reads."""
        return self.most_steps and self.most_steps * self.batch


class OwnNetwork(Strict):
    """A user's own network, as Keras describes it. The description travels with each fit, so workers need no file."""

    name: str
    sha256: str
    description: Annotated[str, Field(exclude=True, repr=False)]


def _read_network(path: Path) -> OwnNetwork:
    try:
        with zipfile.ZipFile(path).open("config.json") if zipfile.is_zipfile(path) else path.open("rb") as file:
            described = json.loads(file.read(_MOST_DESCRIPTION_BYTES))
        text = json.dumps({key: described[key] for key in ("module", "class_name", "config")})
    except OSError as error:
        raise ValueError(f"there is no file to read at {path} ({error.strerror})") from None
    except (ValueError, LookupError, TypeError, RecursionError, zipfile.BadZipFile):
        raise ValueError(
            f"it should be a .keras file, or hold Keras 3's model.to_json(), and {path} is neither"
        ) from None
    return OwnNetwork(name=path.name, sha256=sha256(text.encode()).hexdigest(), description=text)


class _Sizes(Strict):
    network: Annotated[OwnNetwork | None, Field(exclude_if=lambda value: value is None)] = None
    """Takes the place of the method's own network. A path is relative to the profile."""

    @field_validator("network", mode="before")
    @classmethod
    def _from_its_file(cls, value: object, info: ValidationInfo) -> object:
        if value is None or isinstance(value, OwnNetwork):
            return value
        return _read_network((info.context or {}).get("folder", Path()) / str(value))

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """List the fields for `repr`. Fingerprints are made from this, and those of earlier releases still hold."""
        return (each for each in super().__repr_args__() if each != ("network", None))


class DeductionSizes(_Sizes):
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


class ImplicitSizes(_Sizes):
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
    return read_yaml(path, Profile, "bad_profile", {"folder": path.parent})
