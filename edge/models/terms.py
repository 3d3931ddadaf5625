"""The terms on which a bundle may measure someone: its preprocessing, thresholds and track record."""

from datetime import date
from typing import Annotated, Final, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

Method = Literal["deduction", "implicit"]
"""The methods whose models come in a bundle."""
DEDUCTION: Final = "deduction"
"""Deduction Learning. The pages call its bundles personal models."""
IMPLICIT: Final = "implicit"
"""Implicit HbA1c. The pages call its bundles shared models."""
Partners = Literal["drawn", "by_time"]
"""How Deduction Learning gives each window its partner from the anchor. See `deduction_inputs`."""
DRAWN: Final = "drawn"
"""The rule of bundles that name none."""
BY_TIME: Final = "by_time"
"""The rule of every new bundle."""
Verdict = Literal["better", "not_shown"]
Positive = Annotated[float, Field(gt=0)]
Percent = Annotated[float, Field(ge=0, le=100)]


class Strict(BaseModel):
    """Stored data: unknown keys and non-finite numbers are refused, and nothing changes after loading."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Preprocessing(Strict):
    """How recordings became the models' inputs. A model works only with the one it was trained on."""

    detector: str
    partners: Partners = Field(DRAWN, exclude_if=lambda rule: rule == DRAWN)

    @classmethod
    def for_new(cls, method: Method, detector: str) -> Self:
        """What a bundle that is made today states."""
        return cls(detector=detector, partners=BY_TIME if method == DEDUCTION else DRAWN)


class Limits(Strict):
    """The screens' thresholds. docs/methods.md says where each comes from."""

    spread: Positive = 0.07
    spread_divisor: Literal["paper", "program"] = "paper"
    validation_early: Percent = 50
    validation: Percent = 60
    history_low: Positive = 0.9
    history_high: Positive = 1.1
    agreement: Positive = 1.3
    agreement_high: Positive = 1.35
    agreement_high_from_mgdl: Positive = 200
    pretest_agreement: Positive = 1.0
    pretest_fit: Positive = 0.15
    consistency: Positive = 0.15
    valid_days: Annotated[int, Field(gt=0)] = 90
    shortest_s: Positive = 50


class Anchor(Strict):
    """The last training round, with which a new recording is paired. Its windows are stored beside the models."""

    references_mgdl: tuple[Positive, Positive]
    day: date


class History(Strict):
    """What a person's training rounds showed."""

    rounds: Annotated[int, Field(ge=1)]
    lowest_mgdl: Positive
    highest_mgdl: Positive
    validation_score: Percent
    """S_V."""


class Skill(Strict):
    """Mean absolute errors on held-out rounds, of the models and of two guesses that ignore the pulse."""

    verdict: Verdict
    """`better` only when the lead over both guesses is more than chance would give."""
    rounds: Annotated[int, Field(ge=1)]
    mae_mgdl: Annotated[float, Field(ge=0)]
    last_prick_mae_mgdl: Annotated[float, Field(ge=0)]
    mean_mae_mgdl: Annotated[float, Field(ge=0)]
    relative_range: Positive | None = None
    """The 90% range is the estimate divided and multiplied by 1 plus this. None with too few rounds to tell."""
