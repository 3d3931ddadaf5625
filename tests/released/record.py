"""Records the pins of a release from that release's own code: python -m tests.released.record UNPACKED_RELEASE

Record again only to add cases. Never edit a pin to let a change through.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import edge
from tests.released import commands, routes
from tests.released.defaults import defaults

PINS = Path(__file__).with_name("0.1.0")
SCENARIOS = {
    "people_and_rounds": commands.people_and_rounds,
    "upkeep": commands.upkeep,
    "models": commands.models,
    "sensors_and_files": commands.sensors_and_files,
    "training": commands.training,
    "station_routes": routes.station,
    "demo_routes": routes.demo,
}


def _write(name, pins):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in pins.items())
    (PINS / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


def _offered(release):
    """The commands and routes that the release listed. A word that only groups commands is none itself."""
    lines = (release / "tests/surface.txt").read_text().splitlines()
    words = [line.removeprefix("glucoedge ") for line in lines if line.startswith("glucoedge ") and "--" not in line]
    return {
        "commands": [each for each in words if not any(other.startswith(f"{each} ") for other in words)],
        "routes": [line[5:] for line in lines if line.startswith("http ") and " /" in line and "?" not in line],
    }


def main(release, names):
    if release not in Path(edge.__file__).resolve().parents:
        # `tests` has no __init__.py, so the release's helpers are found first, and this folder after them.
        path = os.pathsep.join([str(release), str(Path(__file__).resolve().parents[2])])
        arguments = [sys.executable, "-m", "tests.released.record", str(release), *names]
        sys.exit(subprocess.run(arguments, cwd=release, env=os.environ | {"PYTHONPATH": path}).returncode)
    PINS.mkdir(exist_ok=True)
    _write("offered", _offered(release))
    _write("defaults", defaults())
    for name in names or SCENARIOS:
        with tempfile.TemporaryDirectory() as folder:
            _write(name, SCENARIOS[name](Path(folder)))


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1], "edge/__init__.py").exists():
        sys.exit("Name a folder that holds the release, as 'git archive' unpacks it, and optionally some scenarios.")
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
