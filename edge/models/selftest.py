"""Proof that a bundle gives, on this machine, the answers that it gave where it was made."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from edge.errors import FaultError, GlucoedgeError, RefusedError
from edge.models.bundle import Bundle
from edge.models.runtime import Ensemble, is_large, least_budget_mb
from edge.models.weight_cache import WeightCache

# Processors round int8 sums differently, which moves an occasional code by one. A wrong model or a faulty runtime
# moves the estimates by tens. These are the parity check's limits for a replicate.
MEAN_LIMIT_MGDL = 1.0
WORST_LIMIT_MGDL = 3.0


def self_test(bundle: Bundle) -> None:
    """Run the test inputs in a child process, so that a model that crashes the runtime cannot stop a station."""
    _test_in_child(bundle)


def make_cache(bundle: Bundle) -> None:
    """Make a large installed bundle's weight cache, so that no round has to, and keep it if it passes the same test.

    The bundle works without one, so a failure here is no error.
    """
    if (folder := bundle.cache_folder) and is_large(bundle) and WeightCache(bundle).is_affordable():
        try:
            _test_in_child(bundle, str(folder))
        except GlucoedgeError:
            shutil.rmtree(folder, ignore_errors=True)


def _test_in_child(bundle: Bundle, *cache_folder: str) -> None:
    command = [sys.executable, "-P", "-m", __name__, str(bundle.source), bundle.name, *cache_folder]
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
    cache = WeightCache(bundle) if bundle.cache_folder else None
    with Ensemble(bundle, least_budget_mb(bundle), cache) as ensemble:
        gaps = np.abs(ensemble.estimate(inputs) - expected_mgdl)
    for number, gap in enumerate(gaps, 1):
        if not (gap.mean() <= MEAN_LIMIT_MGDL and gap.max() <= WORST_LIMIT_MGDL):
            raise RefusedError(
                "bundle_test_failed",
                f"The test outputs of {bundle.name} differ on this machine: model {number} is off by up to "
                f"{gap.max():.1f} mg/dL; check the runtime with 'glucoedge doctor', or convert the models again.",
            )


def _main(path: str, name: str, cache_folder: str | None = None) -> None:
    try:
        bundle = Bundle(Path(path), name)
        if cache_folder:
            bundle.cache_folder = Path(cache_folder)
            bundle.cache_folder.mkdir(mode=0o700, exist_ok=True)
        _compare(bundle)
    except GlucoedgeError as error:
        print(json.dumps({"refused": isinstance(error, RefusedError), "code": error.code, "message": error.message}))
    else:
        print("null")


if __name__ == "__main__":
    _main(*sys.argv[1:])
