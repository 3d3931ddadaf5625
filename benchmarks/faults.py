"""What the faults that a link cannot detect do to the estimate.

Each simulated visit is recorded through the link with and without the fault, which strikes 0.5% of packets.
The estimate is the mean of the personal demo bundle's ten models over both replicates, before any screen.
"""

import numpy as np

from edge.capture.round import RoundAbandonedError, record_round
from edge.engine import Engine
from edge.models.bundle import open_bundle
from hw_sim.cohort import SimulatedVisit
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR, TRAINED_ROUNDS, finger_at
from hw_sim.faults import Fault
from hw_sim.sensor import open_simulated

VISITS = 12
_PACKET, _BYTES = Fault("lost_bytes", variant="packet"), Fault("lost_bytes", variant="some")
_PAYLOAD, _FRAMING = Fault("corrupt_bytes", variant="payload"), Fault("corrupt_bytes", variant="framing")
_EDGES = Fault("dropped_edges")
# Faint enough to pass the quality check. At this sketch's rate of about 118 Hz it folds to the heart's own.
_FLICKER = Fault("mains_flicker", size=0.5, variant="60hz")
UNDETECTABLE = {
    "evm": (_EDGES, _PACKET),
    "openview": (_PACKET, _PAYLOAD, _FLICKER),
    "text": (_EDGES, _PACKET, _BYTES, _PAYLOAD, _FRAMING),
}


def estimate(engine: Engine, visit: SimulatedVisit, board: str, *faults: Fault, seed: int = 0) -> float:
    """NaN when the round is given up or a replicate is unusable."""
    with open_simulated(finger_at(visit), board=board, faults=faults, seed=seed) as source:
        try:
            result = engine.measure(REGULAR.id, record_round(source), visit.day)
        except RoundAbandonedError:
            return np.nan
    by_replicate = [replicate.estimates_mgdl for replicate in result.replicates]
    return float(np.mean(by_replicate)) if all(by_replicate) else np.nan


def main() -> None:
    visits = REGULAR.visits(TRAINED_ROUNDS + VISITS)[TRAINED_ROUNDS:]
    with Engine(open_bundle(PERSONAL_BUNDLE)) as engine:

        def estimates(board: str, *faults: Fault, seed: int = 0) -> np.ndarray:
            return np.array([estimate(engine, visit, board, *faults, seed=seed) for visit in visits])

        def report(name: str, changes: np.ndarray) -> None:
            sizes = np.abs(changes)
            print(
                f"{name}: {np.nanmean(sizes):.1f} mg/dL on average, {np.nanmax(sizes):.1f} at worst, "
                f"{np.isnan(sizes).sum()} of {VISITS} with no estimate",
                flush=True,
            )

        spi = estimates("spi")
        for board, faults in UNDETECTABLE.items():
            sound = estimates(board)
            report(f"{board}, no fault, against SPI", sound - spi)
            report(f"{board}, no fault, other noise", estimates(board, seed=1) - sound)
            for fault in faults:
                report(f"{board}, {fault.kind} {fault.variant or ''}".strip(), estimates(board, fault) - sound)


if __name__ == "__main__":
    main()
