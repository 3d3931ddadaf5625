"""All that a packet can hold. There is no place for a name, a local ID or free text, except the station's own name.

Whatever was typed leaves as a keyed hash from `Terms.hashed`. A reason or a warning that is not one of the program's
own codes becomes `other`. Times have their offset from UTC, and a day is the station's own. Records take keyword
arguments, and raise pydantic's `ValidationError` for a value that does not belong.
"""

import json
import zlib
from typing import Annotated, Any, Literal, Self
from uuid import UUID

import numpy as np
from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, field_validator, model_validator

from edge.errors import InputError
from edge.evidence.guesses import NAMES
from edge.grades import Beyond
from edge.languages import message_texts
from edge.methods.advice import BY_SCREEN, BY_WHY
from edge.signal.recording import Polarity, Recording
from edge.signal.verdict import ADVICE
from edge.store import samples
from edge.store.people import Medication
from edge.store.pulses import Likeness
from edge.study.fields import FieldValue, checked_fields

MOST_RECORDING_BYTES = 64_000_000
"""Of one recording's samples, packed or not."""

_REASONS = {*ADVICE, *BY_SCREEN, *BY_WHY}
_SENSOR_SETTINGS = (
    *("infrared_ma", "red_ma", "rf_ohm", "cancel_ua", "stage2_gain", "swap_leds", "fixed_gain"),
    *("restarts", "start_s", "loop_s"),
)

Hash = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
Count = Annotated[int, Field(ge=0, lt=2**62)]
Mgdl = Annotated[float, Field(gt=0, le=1000)]
Level = Annotated[float, Field(ge=-100, le=100)]
"""The natural logarithm of mg/dL."""
Reason = Annotated[str, AfterValidator(lambda code: code if code in _REASONS else "other")]
WarningCode = Annotated[str, AfterValidator(lambda code: code if f"warning.{code}" in message_texts("en") else "other")]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Header(_Record):
    """The station as it was when it wrote the packet."""

    study: UUID
    station: UUID
    name: Annotated[str, Field(min_length=1, max_length=100)]
    version: Annotated[str, Field(pattern=r"^\d{1,4}(\.\d{1,4}){1,3}((a|b|rc|\.dev|\.post)\d{1,9}){0,2}$")]
    time: AwareDatetime
    time_certain: bool
    warnings: Annotated[tuple[WarningCode, ...], Field(max_length=100)] = ()
    """As the station's health names them, such as `disk_low`."""
    sequence: Count
    """Never lower in a later packet under the same key, after a restore too."""
    left: AwareDatetime | None = None
    """When the station left the study."""


class Participant(_Record):
    """A person's record at this station, with the consent that stands. It comes before their rounds and pricks."""

    kind: Literal["participant"] = "participant"
    record: Hash
    code: Hash | None = None
    consent: UUID
    consent_version: Annotated[int, Field(ge=1, le=9999)]
    time: AwareDatetime
    """When the consent was given."""
    time_certain: bool
    operator: Hash | None = None
    fields: dict[str, FieldValue] = {}
    medication: Medication = "none"
    follows: tuple[UUID, ...] = ()
    """Consents of this record or code that the station knew to be withdrawn when this one was given."""
    merged: tuple[Hash, ...] = ()
    """Other records that were merged into this one, so that the office counts one person."""

    @field_validator("fields")
    @classmethod
    def _allowed(cls, answers: dict[str, FieldValue]) -> dict[str, FieldValue]:
        try:
            return checked_fields(answers)
        except InputError as error:
            raise ValueError(error.message) from None


class Withdrawal(_Record):
    """A consent that was withdrawn, or whose person was erased. Every later packet repeats it.

    Send one for each consent that the person had, those of merged records too. At the office it also ends every other
    consent of the same code or record, at any site, unless that one `follows` it or is later by two certain clocks.
    """

    kind: Literal["withdrawal"] = "withdrawal"
    consent: UUID
    code: Hash | None = None
    time: AwareDatetime
    time_certain: bool


class PackedEstimate(_Record):
    """As in `edge.store.estimates`."""

    candidate: Annotated[
        str, Field(pattern="^(site|deduction|implicit|imported:deduction|imported:implicit:[0-9a-f]{12})$")
    ]
    level: Level
    previous: Level | None
    scorable: bool


class PackedPulse(_Record):
    """What was stored of a usable round before its finger prick was known, as in `edge.store.pulses`."""

    likeness: Likeness
    guesses: Annotated[tuple[Level, ...], Field(min_length=len(NAMES), max_length=len(NAMES))]
    guess: Level
    unit: Annotated[float, Field(gt=0)]


class PackedRecording(_Record):
    """A recording bit for bit, without its notes or any text about its sensor."""

    rate_hz: Annotated[float, Field(gt=0)]
    polarity: Polarity
    full_scale: float | None
    simulated: bool
    gaps: tuple[tuple[Count, Count], ...]
    sensor: dict[str, int | float]
    channels: Annotated[tuple[Literal["samples", "red", "ambient"], ...], Field(min_length=1, max_length=3)]
    size: Annotated[int, Field(ge=0, le=MOST_RECORDING_BYTES)]
    content: Annotated[bytes, Field(exclude=True, repr=False)] = b""
    """The `size` bytes that `edge.store.samples` packs. In a packet they follow their round's line."""

    @field_validator("sensor", mode="before")
    @classmethod
    def _settings_only(cls, sensor: Any) -> Any:
        if not isinstance(sensor, dict):
            return sensor
        return {name: sensor[name] for name in _SENSOR_SETTINGS if isinstance(sensor.get(name), int | float)}

    @classmethod
    def from_row(cls, facts: str, content: bytes) -> Self:
        """Take a row of the table `recordings` as it is, which is much faster than unpacking it."""
        known = {name: value for name, value in json.loads(facts).items() if name != "notes"}
        return cls(**known, size=len(content), content=content)

    @classmethod
    def of(cls, recording: Recording) -> Self:
        return cls.from_row(*samples.pack(recording))

    def unpacked(self) -> Recording:
        """Raises `InputError` if the bytes are not such a recording."""
        unpacker = zlib.decompressobj()
        try:
            unpacker.decompress(self.content, MOST_RECORDING_BYTES)
            if unpacker.eof:
                recording = samples.unpack(json.dumps(self.model_dump() | {"notes": []}), self.content)
                if np.isfinite(recording.samples).all():
                    return recording
        except (zlib.error, ValueError, TypeError):
            pass
        raise InputError("bad_recording", "A recording's samples cannot be read; have its station checked.")


class Round(_Record):
    kind: Literal["round"] = "round"
    uuid: UUID
    participant: Hash
    """Their `record`."""
    time: AwareDatetime
    time_certain: bool
    simulated: bool
    usable: bool
    reason: Reason | None = None
    """Why it is unusable, such as `motion`; or else why it has no estimate that counts, such as `few_pricks`."""
    medication: Medication = "none"
    hba1c_percent: Annotated[float, Field(gt=0, le=30)] | None = None
    blind: bool
    """Its finger prick was asked for whatever the estimate, and no number of that day had been seen."""
    prick_moved: bool = False
    """A finger prick that once stood on this round now belongs to another round or person."""
    pulse: PackedPulse | None = None
    estimates: Annotated[tuple[PackedEstimate, ...], Field(max_length=100)] = ()
    recordings: Annotated[tuple[PackedRecording, ...], Field(max_length=2)] = ()


class Earlier(_Record):
    """What a finger prick said before it was corrected."""

    value: Mgdl | Beyond | None
    fasting: bool = True


class PackedPrick(_Record):
    """A finger prick as it now stands. One that was moved to someone without consent is `PackedPrick.gone(...)`."""

    kind: Literal["prick"] = "prick"
    uuid: UUID
    revision: Count
    """It grows with every change."""
    participant: Hash | None
    round: UUID | None = None
    place: Literal[1, 2] = 1
    """The first or second of its round."""
    time: AwareDatetime | None
    value: Mgdl | Beyond | None
    """None once it is withdrawn."""
    fasting: bool = True
    simulated: bool = False
    earlier: tuple[Earlier, ...] = ()
    """Oldest first."""
    operator: Hash | None = None
    meter: Hash | None = None
    lot: Hash | None = None

    @model_validator(mode="after")
    def _whole_or_gone(self) -> Self:
        told = (self.round, self.time, self.value, self.earlier, self.operator, self.meter, self.lot)
        if any(told) if self.participant is None else self.time is None:
            raise ValueError("a prick has a participant and a time, or else nothing but its UUID and revision")
        return self

    @classmethod
    def gone(cls, uuid: UUID | str, revision: int) -> Self:
        return cls(uuid=UUID(str(uuid)), revision=revision, participant=None, time=None, value=None)


class Control(_Record):
    """A meter's reading of a control solution."""

    kind: Literal["control"] = "control"
    uuid: UUID
    revision: Count = 0
    time: AwareDatetime
    number: Count = 0
    """Its place in the order of entry, which decides between controls of the same time."""
    meter: Hash
    lot: Hash | None = None
    operator: Hash | None = None
    level: Literal["low", "high"]
    result: Mgdl | Beyond
    allowed: tuple[Mgdl, Mgdl]
    """The range on the strips' vial, both ends included."""
    withdrawn: bool = False

    @property
    def passed(self) -> bool:
        return not isinstance(self.result, str) and self.allowed[0] <= self.result <= self.allowed[1]


Record = Participant | Withdrawal | Round | PackedPrick | Control
