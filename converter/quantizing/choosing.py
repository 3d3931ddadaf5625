"""Trying the forms of one model in turn, and keeping the first that passes the parity check."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from converter.quantizing.beyond import CHANGES, beyond
from converter.quantizing.exported import Exported
from converter.quantizing.parity import beyond_failure, compare
from converter.quantizing.ranges import MAX_ROWS
from edge.arrays import Floats, Indices
from edge.errors import RefusedError
from edge.methods.inputs import join
from edge.models.input_arrays import Inputs, checked_inputs, row_count, take_rows
from edge.models.runtime import Ensemble
from edge.models.terms import Method

TEST_ROWS = 12


class Form(Protocol):
    """A model under one scheme."""

    @property
    def scheme(self) -> str: ...
    def stages(self, offset_mgdl: float = 0.0) -> tuple[bytes, ...]: ...


@dataclass(frozen=True)
class FixedForm:
    """A file from another writer, which takes no offset."""

    scheme: str
    content: bytes

    def stages(self, offset_mgdl: float = 0.0) -> tuple[bytes, ...]:
        return (self.content,)


@dataclass(frozen=True)
class InMemory:
    method: Method
    models: Sequence[tuple[bytes, ...]]
    name: str = "the conversion"

    @property
    def model_sizes(self) -> list[int]:
        return [sum(map(len, stages)) for stages in self.models]

    def read_model(self, index: int) -> tuple[bytes, ...]:
        return self.models[index]


def run_stages(method: Method, stages: tuple[bytes, ...], inputs: Inputs) -> Floats:
    with Ensemble(InMemory(method, [stages])) as ensemble:
        return ensemble.estimate(inputs).reshape(-1)


@dataclass(frozen=True, eq=False)
class ParityInputs:
    """The inputs of a parity check, with the original's estimates for them."""

    method: Method
    calibration: Inputs
    check: Inputs
    original_mgdl: Floats
    aimed_mgdl: Floats | None = None
    """For the calibration's rows."""
    replicates: Indices | None = None
    groups: Indices | None = None
    beyond: tuple[Inputs, Floats] | None = None

    @staticmethod
    def of(
        original: Callable[[Inputs], Floats],
        method: Method,
        calibration: Inputs,
        check: Inputs,
        replicates: Indices | None = None,
        groups: Indices | None = None,
        go_beyond: bool = False,
    ) -> "ParityInputs":
        calibration = checked_inputs(calibration, method, "The calibration inputs")
        check = checked_inputs(check, method, "The check inputs")
        if (rows := row_count(calibration)) > MAX_ROWS:
            calibration = take_rows(calibration, np.random.default_rng(0).permutation(rows)[:MAX_ROWS])
        parts = [calibration, check, *([beyond(check)] if go_beyond else [])]
        aimed_mgdl, original_mgdl, *further = np.split(original(join(parts)), np.cumsum([*map(row_count, parts)])[:-1])
        far = (parts[2], further[0]) if further else None
        return ParityInputs(method, calibration, check, original_mgdl, aimed_mgdl, replicates, groups, far)

    def first_passing(self, forms: Iterable[Form]) -> Exported:
        """Raises `RefusedError` if none passes."""
        failure = "none of those asked for applies to it"
        for form in forms:
            stages = form.stages(self._bias_mgdl(form))
            converted_mgdl = run_stages(self.method, stages, self.check)
            parity = compare(converted_mgdl, self.original_mgdl, self.replicates, self.groups)
            if (cause := parity.failure or self._fails_beyond(stages)) is None:
                test_inputs = take_rows(self.check, np.linspace(0, row_count(self.check) - 1, TEST_ROWS).astype(int))
                return Exported(
                    self.method, form.scheme, stages, parity, test_inputs, self.original_mgdl, converted_mgdl
                )
            failure = f"even as {form.scheme}, {cause}"
        raise RefusedError(
            "parity",
            f"No scheme keeps the model's answers: {failure}; "
            "check the scheme, the target range and that the inputs are like those it was trained on.",
        )

    def _bias_mgdl(self, form: Form) -> float:
        """What bias is left comes from rounding activations. The extremes are windows that were clipped."""
        if self.aimed_mgdl is None or isinstance(form, FixedForm):
            return 0.0
        gaps_mgdl = self.aimed_mgdl - run_stages(self.method, form.stages(), self.calibration)
        return float(np.clip(gaps_mgdl, *np.quantile(gaps_mgdl, [0.05, 0.95])).mean())

    def _fails_beyond(self, stages: tuple[bytes, ...]) -> str | None:
        if self.beyond is None:
            return None
        inputs, original_mgdl = self.beyond
        return beyond_failure(run_stages(self.method, stages, inputs), original_mgdl, len(CHANGES))
