"""Proof that a bundle gives, on this machine, the answers that it gave where it was made."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from edge.errors import FaultError, GlucoedgeError, RefusedError
from edge.models.bundle import Bundle
from edge.models.runtime import Ensemble, least_budget_mb

# Processors round int8 sums differently, which moves an occasional code by one. A wrong model or a faulty runtime
# moves the estimates by tens. These are the parity check's limits for a replicate.
MEAN_LIMIT_MGDL = 1.0
WORST_LIMIT_MGDL = 3.0


def self_test(bundle: Bundle) -> None:
    """Run the test inputs in a child process, so that a model that crashes the runtime cannot stop a station."""
    command = [sys.executable, "-P", "-m", __name__, str(bundle.source), bundle.name]
    child = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if child.returncode:
        cause = f"signal {-child.returncode}" if child.returncode < 0 else child.stderr.strip().rpartition("\n")[2]
        raise RefusedError(
            "model_unrunnable",
            f"The models of {bundle.name} stopped the runtime ({cause}); free some memory, or convert them again.",
        )
    if failure := json.loads(child.stdout.splitlines()[-1]):
        raise (RefusedError if failure["refused"] else FaultError)(failure["code"], failure["message"])


def _compare(bundle: Bundle) -> None:
    inputs, expected_mgdl = bundle.test_case()
    with Ensemble(bundle, least_budget_mb(bundle)) as ensemble:
        gaps = np.abs(ensemble.estimate(inputs) - expected_mgdl)
    for number, gap in enumerate(gaps, 1):
        if not (gap.mean() <= MEAN_LIMIT_MGDL and gap.max() <= WORST_LIMIT_MGDL):
            raise RefusedError(
                "bundle_test_failed",
                f"The test outputs of {bundle.name} differ on this machine: model {number} is off by up to "
                f"{gap.max():.1f} mg/dL; check the runtime with 'glucoedge doctor', or convert the models again.",
            )


def _main(path: str, name: str) -> None:
    try:
        _compare(Bundle(Path(path), name))
    except GlucoedgeError as error:
        print(json.dumps({"refused": isinstance(error, RefusedError), "code": error.code, "message": error.message}))
    else:
        print("null")


if __name__ == "__main__":
    _main(*sys.argv[1:])
