"""Both methods from the simulated chip to results, with the bundles that ship in this package."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from edge.capture.round import Progress, record_round
from edge.engine import Engine, Sitting
from edge.methods.result import Result
from edge.models.bundle import open_bundle
from edge.signal.recording import Recording
from hw_sim.cohort import Cohort, SimulatedVisit
from hw_sim.faults import Fault
from hw_sim.finger import Finger
from hw_sim.sensor import open_simulated

Outcome = TypeVar("Outcome")

# `make bundles` trains on the first rounds of REGULAR, and on another cohort than NEWCOMER's.
REGULAR = Cohort(seed=0).person(1)
NEWCOMER = Cohort(seed=0).person(2)
TRAINED_ROUNDS = 12
PERSONAL_BUNDLE = Path(__file__).with_name("bundles") / f"person-{REGULAR.id}.bundle"
IMPLICIT_BUNDLE = PERSONAL_BUNDLE.with_name("implicit.bundle")

_MOST_VISITS = 3
_SITTING_S = 150
_FIDGETING = Fault("motion", at_s=10, for_s=110, size=8)


@dataclass(frozen=True)
class Scene:
    title: str
    result: Result
    reference_mgdl: float | None
    """The simulated finger prick. A replayed recording has none."""


def finger_at(visit: SimulatedVisit) -> Finger:
    wave = visit.wave(_SITTING_S)
    return Finger(wave.samples, wave.rate_hz)


def run_demo(replay: Recording | None, on_progress: Callable[[str, Progress], object]) -> Iterator[Scene]:
    """Play the demo's scenes.

    With `replay`, that recording plays on through every round, in place of the simulated people's pulses.
    """
    *later, fidgety = REGULAR.visits(TRAINED_ROUNDS + _MOST_VISITS + 1)[TRAINED_ROUNDS:]
    first, second = NEWCOMER.visits(2)
    with ExitStack() as stack:
        personal = stack.enter_context(Engine(open_bundle(PERSONAL_BUNDLE)))
        implicit = stack.enter_context(Engine(open_bundle(IMPLICIT_BUNDLE)))
        played = replay and stack.enter_context(open_simulated(Finger.from_recording(replay)))

        def sit(title: str, visit: SimulatedVisit, sitting: Sitting[Outcome], *faults: Fault) -> Outcome:
            source = played or stack.enter_context(open_simulated(finger_at(visit), faults=faults))
            record_round(source, on_replicate=sitting.add, on_progress=lambda progress: on_progress(title, progress))
            return sitting.finish()

        def scene(title: str, visit: SimulatedVisit, result: Result) -> Scene:
            return Scene(title, result, None if replay else visit.references_mgdl[0])

        # The screens withhold many a sound round, and the person then comes back.
        for number, visit in enumerate(later, TRAINED_ROUNDS + 1):
            title = f"Deduction Learning, round {number} after {TRAINED_ROUNDS} of training"
            result = sit(title, visit, personal.start_measurement(REGULAR.id, visit.day))
            if replay or result.status == "estimated":
                break
        withheld = number - TRAINED_ROUNDS - 1
        yield scene(title + f", with {withheld} withheld before it" * bool(withheld), visit, result)

        title = "Implicit HbA1c, pretest"
        calibration = sit(title, first, implicit.start_pretest(NEWCOMER.id, first.day, first.references_mgdl[0]))
        yield scene(title, first, calibration.result)

        title = f"Implicit HbA1c, {(second.day - first.day).days} days later"
        yield scene(title, second, sit(title, second, implicit.start_measurement(NEWCOMER.id, second.day, calibration)))

        if not replay:
            title = "Deduction Learning, with a hand that will not keep still"
            sitting = personal.start_measurement(REGULAR.id, fidgety.day)
            yield scene(title, fidgety, sit(title, fidgety, sitting, _FIDGETING))
