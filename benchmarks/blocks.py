"""The preprocessing in blocks against the whole-minute one: how far each model's estimate of a replicate moves.

It runs the personal demo bundle, or the bundle given, on simulated minutes, or on those of a folder of real pulses.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks import beats
from edge.arrays import Floats
from edge.methods.inputs import deduction_inputs
from edge.methods.replicate import IN_BLOCKS, Replicate, prepare, prepare_so_far
from edge.models.bundle import Bundle, open_bundle
from edge.models.runtime import Ensemble
from edge.models.terms import BY_TIME, Partners
from edge.signal.blocks import BLOCK_ENDS_S, first_seconds
from edge.signal.recording import Recording
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR


def model_estimates(bundle: Bundle, ensemble: Ensemble, replicate: Replicate, partners: Partners) -> Floats:
    """Each model's estimate of a first replicate."""
    anchor, vectors = bundle.description.anchor, bundle.anchor_vectors
    assert anchor and vectors  # noqa: PT018
    inputs = deduction_inputs(replicate, vectors[0], anchor.references_mgdl[0], partners)
    return np.asarray(np.median(ensemble.estimate(inputs), axis=1))


def differences(bundle: Bundle, ensemble: Ensemble, recordings: Iterable[Recording]) -> Floats:
    """In mg/dL, with partners as a new bundle chooses them: (usable minutes, models)."""
    assert bundle.description.preprocessing is not None
    detector, found = bundle.description.preprocessing.detector.removesuffix("-blocks"), []
    for recording in recordings:
        if (whole := prepare(recording, detector)).usable:
            both = (whole, prepare(recording, f"{detector}-blocks"))
            found.append(np.subtract(*(model_estimates(bundle, ensemble, each, BY_TIME) for each in both)))
    return np.array(found)


def windows_left(recording: Recording, name: str) -> int | None:
    """How many windows the models have not yet read when the last sample comes."""
    if not (final := prepare(recording, name)).usable:
        return None
    early = prepare_so_far(first_seconds(recording, BLOCK_ENDS_S[-1]), name)
    return len(set(map(bytes, final.vectors)) - set(map(bytes, early.vectors if early else ())))


def add_minutes_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--beats", type=Path, metavar="FOLDER", help="real pulses, as for benchmarks.beats")
    parser.add_argument("--minutes", type=int, default=100, help="about how many")


def chosen_minutes(arguments: argparse.Namespace) -> list[Recording]:
    if not arguments.beats:
        return [each for visit in REGULAR.visits(arguments.minutes // 2) for each in visit.round()]
    recordings = [minute.recording for minute in beats.minutes(arguments.beats)]
    return recordings[:: max(1, len(recordings) // arguments.minutes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path, default=PERSONAL_BUNDLE)
    add_minutes_options(parser)
    arguments = parser.parse_args()
    bundle, recordings = open_bundle(arguments.bundle), chosen_minutes(arguments)
    with Ensemble(bundle) as ensemble:
        gaps = np.abs(differences(bundle, ensemble, recordings))
    print(
        f"{len(gaps)} minutes: mean {gaps.mean():.2f} mg/dL (limit 1), worst {gaps.max():.2f} (limit 3); "
        f"{np.count_nonzero(gaps > 3)} of {gaps.size} estimates are over 3"
    )
    for name in IN_BLOCKS:
        left = [count for each in recordings if (count := windows_left(each, name)) is not None]
        print(f"{name}: windows left at the end, median, 9 in 10 and most: {np.percentile(left, [50, 90, 100])}")


if __name__ == "__main__":
    main()
