"""The preprocessing in blocks against the whole-minute one: how far each model's estimate of a replicate moves.

It runs the personal demo bundle, or the bundle given, on simulated minutes, or on those of a folder of real pulses.
"""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import beats
from edge.arrays import Floats
from edge.methods.inputs import deduction_inputs
from edge.methods.replicate import IN_BLOCKS, Replicate, prepare, prepare_so_far
from edge.models.bundle import Bundle, open_bundle
from edge.models.runtime import Ensemble
from edge.signal.blocks import BLOCK_ENDS_S, first_seconds
from edge.signal.recording import Recording
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR


def differences(bundle: Bundle, ensemble: Ensemble, recordings: Iterable[Recording]) -> dict[str, Floats]:
    """In mg/dL. The two also draw other partners from the anchor, so that part is shown by itself."""
    terms, vectors = bundle.description, bundle.anchor_vectors
    assert terms.preprocessing and terms.anchor and vectors  # noqa: PT018
    detector, anchor_mgdl = terms.preprocessing.detector.removesuffix("-blocks"), terms.anchor.references_mgdl[0]

    def estimates(replicate: Replicate) -> Floats:
        return np.asarray(np.median(ensemble.estimate(deduction_inputs(replicate, vectors[0], anchor_mgdl)), axis=1))

    found: dict[str, list[Floats]] = {"with the same partners": [], "as each pairs them": [], "partners alone": []}
    for recording in recordings:
        if (whole := prepare(recording, detector)).usable:
            blocks = prepare(recording, f"{detector}-blocks")
            original, repaired, ours = map(estimates, (whole, replace(whole, draws=blocks.draws), blocks))
            for gaps, gap in zip(found.values(), (ours - repaired, ours - original, repaired - original), strict=True):
                gaps.append(np.abs(gap))
    return {name: np.array(gaps) for name, gaps in found.items()}


def windows_left(recording: Recording, name: str) -> int | None:
    """How many windows the models have not yet read when the last sample comes."""
    if not (final := prepare(recording, name)).usable:
        return None
    early = prepare_so_far(first_seconds(recording, BLOCK_ENDS_S[-1]), name)
    return len(set(map(bytes, final.vectors)) - set(map(bytes, early.vectors if early else ())))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", type=Path, default=PERSONAL_BUNDLE)
    parser.add_argument("--beats", type=Path, metavar="FOLDER", help="real pulses, as for benchmarks.beats")
    parser.add_argument("--minutes", type=int, default=100)
    arguments = parser.parse_args()
    if arguments.beats:
        recordings = [minute.recording for minute in beats.minutes(arguments.beats)]
        recordings = recordings[:: max(1, len(recordings) // arguments.minutes)]
    else:
        recordings = [each for visit in REGULAR.visits(arguments.minutes // 2) for each in visit.round()]
    bundle = open_bundle(arguments.bundle)
    with Ensemble(bundle) as ensemble:
        for name, gaps in differences(bundle, ensemble, recordings).items():
            print(f"{len(gaps)} minutes, {name}: mean {gaps.mean():.2f} mg/dL (limit 1), worst {gaps.max():.2f} (3)")
    for name in IN_BLOCKS:
        left = [count for each in recordings if (count := windows_left(each, name)) is not None]
        print(f"{name}: windows left at the end, median, 9 in 10 and most: {np.percentile(left, [50, 90, 100])}")


if __name__ == "__main__":
    main()
