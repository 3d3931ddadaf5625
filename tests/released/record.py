"""Records the pins of a release from that release's own code: python -m tests.released.record UNPACKED_RELEASE

Name some scenarios after the folder to record only those. Record again only to add cases. Never edit a pin to let a
change through.
"""

import json
import sys
import tempfile
import tomllib
from pathlib import Path

import edge
from tests.released import commands, routes, since_0_2
from tests.released.defaults import defaults
from tests.released.in_release import run_in
from tests.released.names import defined_in

_FIRST = {
    "people_and_rounds": commands.people_and_rounds,
    "upkeep": commands.upkeep,
    "models": commands.models,
    "sensors_and_files": commands.sensors_and_files,
    "training": commands.training,
    "station_routes": routes.station,
    "demo_routes": routes.demo,
}
SCENARIOS = _FIRST | {
    "register": since_0_2.register,
    "administration": since_0_2.administration,
    "learning": since_0_2.learning,
    "site_routes": since_0_2.site_routes,
}
RELEASES = {"0.1.0": list(_FIRST), "0.2.0": list(SCENARIOS)}
"""The scenarios that each release can run."""


def pins_of(version):
    return Path(__file__).with_name(version)


def _write(path, pins):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}" for key, value in pins.items())
    path.with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")


def _offered(release):
    """The commands and routes that the release listed. A word that only groups commands is none itself."""
    lines = (release / "tests/surface.txt").read_text().splitlines()
    words = [line.removeprefix("glucoedge ") for line in lines if line.startswith("glucoedge ") and "--" not in line]
    groups = {each for each in words if any(other.startswith(f"{each} ") for other in words)}
    return {
        "commands": [each for each in words if each not in groups or f"glucoedge {each} --json" in lines],
        "routes": [line[5:] for line in lines if line.startswith("http ") and " /" in line and "?" not in line],
    }


def main(release, names):
    if release not in Path(edge.__file__).resolve().parents:
        sys.exit(run_in(release, "tests.released.record", release, *names))
    version = tomllib.loads((release / "pyproject.toml").read_text())["project"]["version"]
    (pins := pins_of(version)).mkdir(exist_ok=True)
    _write(pins / "offered", _offered(release))
    _write(pins / "defaults", defaults())
    if version != "0.1.0":  # Its names are in names.txt, without their parameters.
        _write(pins / "names", defined_in(release))
    for name in names or RELEASES[version]:
        with tempfile.TemporaryDirectory() as folder:
            _write(pins / name, SCENARIOS[name](Path(folder)))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
