"""What a bundle says about itself. The manifest holds every other member's hash, so its own hash stands for all."""

from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

from edge.models.terms import DRAWN, IMPLICIT, Anchor, History, Limits, Method, Preprocessing, Skill, Strict

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
SIGNATURE = "signature.json"
ANCHOR_MEMBERS = ("anchor/1.f32", "anchor/2.f32")
EXPECTED_MEMBER = "test/expected_mgdl.f32"
MAX_MODELS = 64

Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


def input_member(input_name: str) -> str:
    return f"test/{input_name}.f32"


class Description(Strict):
    """Whom a bundle may measure, and on what terms."""

    method: Method
    demo: bool
    person: Annotated[str, Field(min_length=1)] | None = None
    preprocessing: Preprocessing | None = None
    limits: Limits = Limits()
    anchor: Anchor | None = None
    history: History | None = None
    skill: Skill | None = None
    provenance: dict[str, JsonValue] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _implicit_is_for_everyone(self) -> Self:
        if self.method == IMPLICIT and (self.person or self.anchor or self.history):
            raise ValueError("an implicit bundle serves everyone, so it has no person, anchor or history")
        return self


class ModelEntry(Strict):
    """One model of the ensemble."""

    stages: Annotated[tuple[str, ...], Field(min_length=1, max_length=2)]
    """TFLite members, run in order. Each takes, by name, the method's inputs and earlier stages' outputs."""
    scheme: str
    error_mgdl: Annotated[float, Field(ge=0)]
    """Mean absolute difference from the original, per window, in the parity check."""


class Member(Strict):
    size: Annotated[int, Field(gt=0)]
    sha256: Sha256


class Manifest(Strict):
    format: Literal["glucoedge-bundle"] = "glucoedge-bundle"
    version: Literal[1, 2] = 1
    description: Description
    models: Annotated[tuple[ModelEntry, ...], Field(min_length=1, max_length=MAX_MODELS)]
    members: dict[str, Member]

    def to_bytes(self) -> bytes:
        """Write the earliest version that can hold it. Version 2 adds the rule for partners."""
        preprocessing = self.description.preprocessing
        version = 2 if preprocessing and preprocessing.partners != DRAWN else 1
        return self.model_copy(update={"version": version}).model_dump_json(indent=1).encode()


class Signature(Strict):
    """An Ed25519 signature of the manifest. It carries no date, so no clock can make it fail."""

    version: Literal[1] = 1
    public_key: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
    signature: Annotated[str, Field(pattern=r"^[0-9a-f]{128}$")]
