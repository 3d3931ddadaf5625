"""`make test-arm`: the arm64 package under both of Debian's Pythons, on an emulated Cortex-A72.

The expected numbers are those of the amd64 package.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from deb.__main__ import package_path
from deb.archive import PYTHONS
from deb.environment import HOME
from tests.debian_python import debian_python

LIMIT_MGDL = 1.0
"""The parity check's limit for the mean difference between two runtimes."""

_EVERY_LIBRARY = """import platform, gpiod, spidev, edge.service.daemon, edge.backups.restoring
spidev.SpiDev()
print(platform.machine(), platform.python_version())"""


def glucoedge(python, *arguments):
    output = subprocess.check_output([python, "-P", "-m", "edge", *map(str, arguments), "--json"], text=True)
    return [json.loads(line) for line in output.splitlines()]


def check(suite, folder):
    arm, x86 = (debian_python(suite, each, folder / each) for each in ("arm64", "amd64"))
    machine, version = subprocess.check_output([arm, "-P", "-c", _EVERY_LIBRARY], text=True).split()
    assert (machine, version.rpartition(".")[0]) == ("aarch64", PYTHONS[suite])
    yield f"the daemon, spidev and gpiod load under Python {version} on {machine}"

    pairs = list(zip(glucoedge(arm, "demo"), glucoedge(x86, "demo"), strict=True))
    assert all(ours[key] == theirs[key] for ours, theirs in pairs for key in ("status", "method", "reason"))
    assert {ours["method"] for ours, _ in pairs if ours["glucose_mgdl"]} == {"deduction", "implicit"}
    gap_mgdl = max(abs(ours["glucose_mgdl"] - theirs["glucose_mgdl"]) for ours, theirs in pairs if ours["glucose_mgdl"])
    assert gap_mgdl <= LIMIT_MGDL
    yield f"the demo's {len(pairs)} results are those of x86-64, within {gap_mgdl:.2g} mg/dL"

    bundles = list((folder / "arm64" / HOME[1:]).glob(f"lib/python{PYTHONS[suite]}/*/hw_sim/bundles/*.bundle"))
    assert len(bundles) >= 2
    for bundle in bundles:
        glucoedge(arm, "models", "show", bundle)
    yield f"{len(bundles)} bundles pass their self-tests"

    study = folder / f"study-{suite}"
    glucoedge(x86, "cohort", "--out", study, "--people", 1, "--rounds", 3)
    small = ("--method", "deduction", "--min-rounds", 3, "--workers", 1)
    (trained,) = glucoedge(arm, "train", study, "--out", folder / f"bundles-{suite}", *small)
    assert trained["status"] == "trained"
    glucoedge(x86, "models", "show", trained["bundle"])
    yield "a bundle is trained on 3 rounds, and passes its self-test on x86-64"


def main(suites):
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    os.environ.pop("OPENBLAS_CORETYPE", None)  # It would name one of this computer's processors.
    passed = 0
    with tempfile.TemporaryDirectory() as folder:
        for architecture in ("arm64", "amd64"):
            subprocess.run(
                ["dpkg-deb", "--extract", package_path(architecture), f"{folder}/{architecture}"], check=True
            )
        for suite in suites:
            began = time.monotonic()
            for finding in check(suite, Path(folder)):
                passed += 1
                print(f"{suite}, after {time.monotonic() - began:.0f} s: {finding}", flush=True)
    print(f"{passed} passed, 0 failed")


if __name__ == "__main__":
    main(sys.argv[1:] or PYTHONS)
