"""Runs a bundle on a round and screens the outcome. The station, the demo and evaluation all use this."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import date
from typing import Generic, Self, TypeVar

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError, RefusedError
from edge.grades import check_reference
from edge.methods import deduction, implicit, screening
from edge.methods.decision import ReplicateEstimates, decide
from edge.methods.inputs import Inputs, deduction_inputs, implicit_inputs
from edge.methods.replicate import IN_BLOCKS, Replicate, check_distinct, prepare, prepare_so_far
from edge.methods.result import Result
from edge.methods.screening import Screen
from edge.models.bundle import Bundle
from edge.models.input_arrays import take_rows
from edge.models.runtime import Ensemble
from edge.models.terms import DEDUCTION, IMPLICIT
from edge.models.weight_cache import WeightCache
from edge.signal.blocks import block_ends
from edge.signal.recording import Recording

Outcome = TypeVar("Outcome")
Recorded = Recording | Replicate


@dataclass(frozen=True)
class Calibration:
    """A pretest's outcome. It holds for one person and one bundle; keep the recordings to derive it again."""

    result: Result
    day: date
    hba1c_percent: float | None = field(repr=False)
    """A correction term that is never shown. None when the recording gave nothing to derive it from."""


class Sitting(Generic[Outcome]):
    """A round under way. Each replicate is worked on in the background from the moment it is added."""

    def __init__(
        self,
        submit: Callable[[int, Recorded], Future[ReplicateEstimates]],
        conclude: Callable[[list[ReplicateEstimates]], Outcome],
        submit_so_far: Callable[[int, Recording], object] | None = None,
    ) -> None:
        self._submit = submit
        self._conclude = conclude
        self._submit_so_far = submit_so_far
        self._readings: dict[int, Future[ReplicateEstimates]] = {}

    def add(self, index: int, recording: Recorded) -> None:
        """Take replicate 0 or 1. This fits `record_round`'s `on_replicate`."""
        self._readings[index] = self._submit(index, recording)

    def add_so_far(self, index: int, recording: Recording) -> None:
        """Take a replicate that is still being recorded, as `Progress.so_far` gives it. It changes only the wait."""
        if self._submit_so_far:
            self._submit_so_far(index, recording)

    def finish(self, recordings: tuple[Recorded, ...] = ()) -> Outcome:
        """Add any `recordings`, and wait for the outcome."""
        if len(recordings) not in (0, 2):
            raise InputError("bad_round", f"A round is two replicates, not {len(recordings)}; give both.")
        for index, recording in enumerate(recordings):
            self.add(index, recording)
        if sorted(self._readings) != [0, 1]:
            raise InputError("bad_round", "A round is two replicates; add both before finishing.")
        first, second = (self._readings[index].result() for index in (0, 1))
        check_distinct(first.replicate, second.replicate)
        return self._conclude([first, second])


class _Ahead:
    """Starts work on a replicate at the end of each of its blocks. A slow machine skips those that it has not begun."""

    def __init__(self, worker: ThreadPoolExecutor, read: Callable[[int, Recording], None]) -> None:
        self._worker, self._read = worker, read
        self._reached = (0, 0)
        self._waiting: Future[None] | None = None

    def offer(self, index: int, so_far: Recording) -> None:
        reached = (index, len(block_ends(so_far)))
        if reached != self._reached and reached[1]:
            self.drop()
            self._waiting = self._worker.submit(self._read, index, so_far)
        self._reached = reached

    def drop(self) -> None:
        if self._waiting:
            self._waiting.cancel()


class Engine:
    """Runs one bundle's models on rounds, and screens the outcome. Close it, or use `with`.

    Args:
        bundle: From `open_bundle`.
        research: Give numbers from models with no track record, marked as `unvalidated`.
        allow_demo: Let models that were trained on simulated people read a real recording.
        memory_budget_mb: Load the models in turn, to stay within this many megabytes. None loads them all.

    Raises:
        RefusedError: `incomplete_bundle`, if the bundle lacks something that measuring needs.
    """

    def __init__(
        self, bundle: Bundle, *, research: bool = False, allow_demo: bool = False, memory_budget_mb: int | None = None
    ) -> None:
        if lacking := bundle.lacks():
            raise RefusedError(
                "incomplete_bundle", f"This bundle cannot measure anyone: it lacks {'; '.join(lacking)}."
            )
        self._bundle = bundle
        self._terms = bundle.description
        self._research = research
        self._allow_demo = allow_demo
        self._ensemble = Ensemble(bundle, memory_budget_mb, WeightCache(bundle))
        self._worker = ThreadPoolExecutor(1, "inference")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        self._ensemble.close()

    def check_source(self, simulated: bool) -> None:
        """Refuse to put demo models to a real pulse. Call it before recording, to spare the person the wait."""
        if self._terms.demo and not simulated and not self._allow_demo:
            raise RefusedError(
                "demo_bundle",
                "These models have seen only simulated people and this recording is not simulated; "
                "install models trained on real rounds, or set allow_demo to try them anyway.",
            )

    def calibrate(
        self, person: str, recordings: tuple[Recorded, Recorded], day: date, reference_mgdl: float
    ) -> Calibration:
        """Do the implicit method's pretest: find the HbA1c at which the models agree with a finger prick.

        Args:
            person: The person's ID.
            recordings: The round's two replicates.
            day: The day of the round.
            reference_mgdl: The fasting finger prick, in mg/dL.

        Raises:
            InputError: The bundle is a personal one, the finger prick is impossible, or the replicates are the same.
            RefusedError: `demo_bundle`, for demo models on a real recording.
        """
        return self.start_pretest(person, day, reference_mgdl).finish(recordings)

    def measure(
        self,
        person: str,
        recordings: tuple[Recorded, Recorded],
        day: date,
        calibration: Calibration | None = None,
        confirmed_on: date | None = None,
    ) -> Result:
        """Estimate fasting glucose from a round. A failed screen gives a withheld result, and not an error.

        Args:
            person: The person's ID.
            recordings: The round's two replicates.
            day: The day of the round.
            calibration: The person's pretest, which the implicit method needs.
            confirmed_on: For a personal bundle, the day of the last finger prick that it agreed with.

        Raises:
            InputError: `bad_round`, unless there are two different replicates.
            RefusedError: `wrong_person`, `wrong_bundle` or `demo_bundle`.
        """
        return self.start_measurement(person, day, calibration, confirmed_on).finish(recordings)

    def start_pretest(self, person: str, day: date, reference_mgdl: float) -> Sitting[Calibration]:
        """Begin the implicit method's pretest against one finger prick."""
        if self._terms.method != IMPLICIT:
            raise InputError("no_pretest", "Deduction Learning has no pretest; use an implicit bundle.")
        check_reference(reference_mgdl)

        def sweep(_index: int, replicate: Replicate) -> Floats:
            return self._ensemble.sweep(implicit_inputs(replicate, implicit.HBA1C_SWEEP[0]), implicit.HBA1C_SWEEP)

        def conclude(readings: list[ReplicateEstimates]) -> Calibration:
            sweeps = [reading.estimates_mgdl for reading in readings if reading.estimates_mgdl is not None]
            if len(sweeps) < len(readings):
                unread = [ReplicateEstimates(reading.replicate, None) for reading in readings]
                return Calibration(self._decide(person, unread, [], [], pretest=True), day, None)
            found = implicit.pretest(sweeps, reference_mgdl, self._terms.limits)
            closest = [
                ReplicateEstimates(old.replicate, new) for old, new in zip(readings, found.closest_mgdl, strict=True)
            ]
            return Calibration(self._decide(person, closest, [], found.screens, pretest=True), day, found.hba1c_percent)

        return self._start(person, sweep, conclude)

    def start_measurement(
        self, person: str, day: date, calibration: Calibration | None = None, confirmed_on: date | None = None
    ) -> Sitting[Result]:
        """Begin a measurement, and start loading the models.

        The implicit method needs the person's `calibration`. For Deduction Learning, `confirmed_on` is the day of the
        last finger prick that the bundle agreed with, which renews its 90 days.
        """
        if self._terms.method == IMPLICIT:
            return self._start_implicit(person, day, calibration)
        anchor, past, vectors = self._terms.anchor, self._terms.history, self._bundle.anchor_vectors
        assert anchor is not None and past is not None and vectors is not None  # noqa: PT018  Bundle.lacks() saw to it.
        limits = self._terms.limits
        since = max(anchor.day, confirmed_on or anchor.day)
        standing = [screening.validation(past, limits), screening.age((day - since).days, limits)]

        assert self._terms.preprocessing is not None
        partners = self._terms.preprocessing.partners
        known: dict[bytes, Floats] = {}

        def estimate(index: int, replicate: Replicate) -> Floats:
            inputs = deduction_inputs(replicate, vectors[index], anchor.references_mgdl[index], partners)
            return self._ensemble.estimate(inputs) if replicate.draws is None else self._estimate_new(inputs, known)

        return self._start_test(person, estimate, standing, lambda found: deduction.screens(found, past, limits))

    def _estimate_new(self, inputs: Inputs, known: dict[bytes, Floats]) -> Floats:
        """Run only the rows that are not in `known`, which holds the models' estimates by a row's whole content."""
        keys = [b"".join(part.tobytes() for part in row) for row in zip(*inputs.values(), strict=True)]
        if new := [row for row, key in enumerate(keys) if key not in known]:
            estimates = self._ensemble.estimate(take_rows(inputs, np.array(new)))
            known.update(zip([keys[row] for row in new], estimates.T, strict=True))
        return np.array([known[key] for key in keys]).T

    def _start_implicit(self, person: str, day: date, calibration: Calibration | None) -> Sitting[Result]:
        limits = self._terms.limits
        if calibration and calibration.result.person != person:
            raise RefusedError("wrong_person", "That pretest is another person's; give this person's own.")
        if calibration and calibration.result.bundle_sha256 != self._bundle.sha256:
            raise RefusedError("wrong_bundle", "That pretest was derived with other models; calibrate from it again.")
        standing = [
            Screen("pretest", None, None, calibration is not None and calibration.result.status == "calibrated")
        ]
        if calibration:
            standing.append(screening.age((day - calibration.day).days, limits))

        def estimate(_index: int, replicate: Replicate) -> Floats | None:
            if calibration is None or calibration.hba1c_percent is None:
                return None
            return self._ensemble.estimate(implicit_inputs(replicate, calibration.hba1c_percent))

        return self._start_test(person, estimate, standing, lambda found: implicit.screens(found, limits))

    def _start_test(
        self,
        person: str,
        estimate: Callable[[int, Replicate], Floats | None],
        standing: list[Screen],
        screens: Callable[[list[Floats]], list[Screen]],
    ) -> Sitting[Result]:
        def conclude(readings: list[ReplicateEstimates]) -> Result:
            found = [reading.estimates_mgdl for reading in readings if reading.estimates_mgdl is not None]
            return self._decide(person, readings, standing, screens(found) if len(found) == len(readings) else [])

        return self._start(person, estimate, conclude)

    def _start(
        self,
        person: str,
        by_window: Callable[[int, Replicate], Floats | None],
        conclude: Callable[[list[ReplicateEstimates]], Outcome],
    ) -> Sitting[Outcome]:
        if self._terms.person not in (None, person):
            raise RefusedError("wrong_person", "This bundle was trained on another person; use this person's own.")
        assert self._terms.preprocessing is not None
        detector = self._terms.preprocessing.detector
        loading = self._worker.submit(self._ensemble.load)

        def read(index: int, recorded: Recorded) -> ReplicateEstimates:
            self.check_source(recorded.simulated)
            loading.result()
            replicate = recorded if isinstance(recorded, Replicate) else prepare(recorded, detector)
            estimates = by_window(index, replicate) if replicate.usable else None
            return ReplicateEstimates(
                replicate, None if estimates is None else np.median(estimates, axis=-1).astype(np.float64)
            )

        def read_ahead(index: int, so_far: Recording) -> None:
            """Run the models on the windows so far. An error here is left for `read` to meet again and report."""
            self.check_source(so_far.simulated)
            loading.result()
            if replicate := prepare_so_far(so_far, detector):
                by_window(index, replicate)

        ahead = _Ahead(self._worker, read_ahead)

        def submit(index: int, recorded: Recorded) -> Future[ReplicateEstimates]:
            ahead.drop()
            return self._worker.submit(read, index, recorded)

        in_blocks = detector in IN_BLOCKS and self._terms.method == DEDUCTION
        return Sitting(submit, conclude, ahead.offer if in_blocks else None)

    def _decide(
        self,
        person: str,
        readings: list[ReplicateEstimates],
        standing: list[Screen],
        screens: list[Screen],
        pretest: bool = False,
    ) -> Result:
        return decide(person, self._bundle, readings, standing, screens, pretest=pretest, research=self._research)
