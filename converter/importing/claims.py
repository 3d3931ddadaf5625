"""What the owner of imported models states about them, since no model file says it."""

from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path

from converter.study.study import ReadOptions
from edge.errors import InputError
from edge.methods.replicate import IN_BLOCKS, Replicate, check_preprocessing
from edge.methods.screening import PLAUSIBLE_MGDL
from edge.models.age import TRAINED_UNTIL
from edge.models.manifest import Description
from edge.models.terms import Anchor, History, Method, Preprocessing
from edge.signal.pulses import PUBLISHED_DETECTOR


@dataclass(frozen=True)
class Claims:
    method: Method
    preprocessing: str | None
    person: str | None
    anchor_files: tuple[Path, Path] | None
    anchor_mgdl: list[float] | None
    anchor_day: date | None
    validation_score: float | None
    rounds: int | None
    reference_range: tuple[float, float] | None
    trained_until: date | None = None

    def __post_init__(self) -> None:
        anchor = {
            "--anchor": self.anchor_files,
            "--anchor-reference": self.anchor_mgdl,
            "--anchor-date": self.anchor_day,
        }
        history = {
            "--validation-score": self.validation_score,
            "--rounds": self.rounds,
            "--reference-range": self.reference_range,
        }
        for group in ({"--person": self.person}, anchor, history):
            given = [option for option, value in group.items() if value is not None]
            if given and self.method == "implicit":
                raise InputError("usage", f"The implicit models serve everyone; leave out {given[0]}.")
            if given and len(given) < len(group):
                raise InputError("usage", f"{given[0]} needs {' and '.join(o for o in group if o not in given)} too.")
        if self.trained_until and self.anchor_day:
            raise InputError("usage", "--anchor-date is the day of the last training round; leave out --trained-until.")
        if self.person is not None and not self.person.strip():
            raise InputError("usage", "--person is empty; give the ID under which the station knows them.")
        if self.preprocessing is not None:
            check_preprocessing(self.preprocessing)
        if self.preprocessing in IN_BLOCKS and self.method == "implicit":
            raise InputError(
                "usage", f"The implicit models read the whole minute's features; use {IN_BLOCKS[self.preprocessing]}."
            )
        self._check_numbers()

    def _check_numbers(self) -> None:
        references, (lowest, highest) = self.anchor_mgdl or [], self.reference_range or PLAUSIBLE_MGDL
        if len(references) > 2:
            raise InputError("usage", "Give --anchor-reference once, or once for each of the two replicates.")
        for value in (*references, lowest, highest):
            if not PLAUSIBLE_MGDL[0] <= value <= PLAUSIBLE_MGDL[1]:
                raise InputError(
                    "bad_reference", f"A finger prick of {value:g} is no reading in mg/dL; check its unit."
                )
        if not all(lowest <= value <= highest for value in (*references, lowest)):
            raise InputError(
                "bad_reference", "--reference-range must go from low to high, and include the anchor's finger pricks."
            )
        if self.validation_score is not None and not 0 <= self.validation_score <= 100:
            raise InputError("usage", "--validation-score is S_V, from 0 to 100; check the value.")

    @property
    def detector(self) -> str | None:
        """The second paper published no preprocessing, so none is assumed for it."""
        return self.preprocessing or (PUBLISHED_DETECTOR if self.method == "deduction" else None)

    def read_anchor(self, reading: ReadOptions) -> list[Replicate]:
        replicates = [reading.replicate(file) for file in self.anchor_files or ()]
        for file, replicate in zip(self.anchor_files or (), replicates, strict=True):
            if not replicate.usable:
                reasons = ", ".join(replicate.reasons)
                raise InputError("bad_anchor", f"{file} is not a usable pulse ({reasons}); give another anchor round.")
        return replicates

    def description(self, demo: bool) -> Description:
        anchor = history = None
        if self.anchor_mgdl and self.anchor_day:
            anchor = Anchor(references_mgdl=(self.anchor_mgdl[0], self.anchor_mgdl[-1]), day=self.anchor_day)
        if self.validation_score is not None and self.rounds and self.reference_range:
            lowest, highest = self.reference_range
            history = History(
                rounds=self.rounds, lowest_mgdl=lowest, highest_mgdl=highest, validation_score=self.validation_score
            )
        dated = {TRAINED_UNTIL: str(self.trained_until)} if self.trained_until else {}
        return Description(
            method=self.method,
            demo=demo,
            person=self.person,
            preprocessing=Preprocessing.for_new(self.method, self.detector) if self.detector else None,
            anchor=anchor,
            history=history,
            provenance={"made_by": f"glucoedge {version('glucoedge')} convert", "keras": version("keras"), **dated},
        )
