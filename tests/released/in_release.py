"""Runs one of today's test modules on an earlier release's code: python -m tests.released.in_release FOLDER MODULE

FOLDER holds the release, as `git archive` unpacks it. The module's own package is today's. The product, and the shared
helpers such as tests/stations.py, are the release's.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_START = """
import importlib, runpy, sys
folder, module = sys.argv.pop(1), sys.argv.pop(1)
importlib.import_module(module.rpartition(".")[0]).__path__ = [folder]
runpy.run_module(module, run_name="__main__", alter_sys=True)
"""


def run_in(release, module, *arguments):
    """Return the module's exit status. It runs in the release's folder."""
    release, folder = Path(release).resolve(), ROOT.joinpath(*module.split(".")[:-1])
    if not (release / "edge/__init__.py").exists():
        sys.exit(f"{release} holds no release; unpack one there with 'git archive'.")
    # `tests` has no __init__.py, so the release's helpers are found first, and today's after them.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(release), str(ROOT)])}
    command = [sys.executable, "-c", _START, str(folder), module, *map(str, arguments)]
    return subprocess.run(command, cwd=release, env=environment).returncode


if __name__ == "__main__":
    sys.exit(run_in(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)
