"""Writes a sample of each stored format into a folder named for this release. A released folder never changes."""

import json
import re
import shutil
import tempfile
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from edge.station.backup import back_up
from edge.station.history import history
from edge.station.measuring import measure
from edge.station.pricks import enter_prick

from afe4490.source import open_source
from edge import write_recording
from edge.capture.round import record
from edge.cli.main import run
from edge.exports.table import export_study
from edge.station import enrolment, operators
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE, REGULAR
from tests.daemons import PASSWORD
from tests.stations import LATER_ROUND, SettableClock, open_site, regular_round, with_pretest

ROOT = Path(__file__).parents[2]
FAULTS = "version: 1\nfaults:\n  - {kind: finger_out, at_s: 10, for_s: 2}\n"


def write_suspended_station(folder):
    """A person whose own bundle missed three finger pricks by a quarter, and was then refused a number."""
    clock, (recordings, estimate_mgdl) = SettableClock(), regular_round()
    with tempfile.TemporaryDirectory() as work, open_site(Path(work), clock) as station:
        station.bundle_store.install(PERSONAL_BUNDLE)
        enrolment.enrol(station, REGULAR.id, "oral")
        for _ in range(3):
            clock.run(days=1)
            enter_prick(station, measure(station, REGULAR.id, recordings).round.uuid, 1.35 * estimate_mgdl, "nurse")
        assert measure(station, REGULAR.id, recordings).result.reason == "suspended"
        back_up(station, folder / "suspended.zip")
        entries = [entry.as_json() for entry in history(station, REGULAR.id)]
    (folder / "suspended.json").write_text(json.dumps(entries) + "\n")


def write_bus_trace(folder):
    """The driver's traffic with the chip while it sets the gain and records a second, and the samples that gave."""
    with open_source(f"sim://?trace={folder / 'bus.trace'}") as source:
        samples = record(source, 1).samples
    (folder / "bus.json").write_text(json.dumps(samples.tolist()) + "\n")


def main():
    folder = Path(__file__).with_name(version("glucoedge"))
    folder.mkdir()
    write_suspended_station(folder)
    write_bus_trace(folder)
    shutil.copy(PERSONAL_BUNDLE, folder / "personal.bundle")
    shutil.copy(ROOT / "converter/profiles/compact.yaml", folder / "profile.yaml")
    (folder / "faults.yaml").write_text(FAULTS)
    every_key = (ROOT / "systemd/settings.yaml").read_text().partition("\n")[2]
    (folder / "settings.yaml").write_text(re.sub(r"(?m)^( *)# ", r"\1", every_key))
    samples = LATER_ROUND[0].samples[:500]
    sensor = {"link": "spi", "rf_ohm": 100_000}
    recording = replace(LATER_ROUND[0], samples=samples, red=samples // 2, gaps=((7, 2),), sensor=sensor)
    write_recording(folder / "recording.csv", recording)

    clock = SettableClock()
    with tempfile.TemporaryDirectory() as work, open_site(Path(work, "station"), clock) as station:
        bundle = shutil.copy(IMPLICIT_BUNDLE, work)
        run(["models", "keygen", f"{work}/site.key"])
        run(["models", "sign", bundle, "--key", f"{work}/site.key"])
        station.bundle_store.keys.add(Path(work, "site.pub"))
        station.bundle_store.install(Path(bundle))
        operators.set_password(station, "nurse", PASSWORD)
        code, _ = with_pretest(station, "p-17", "Demo")
        export_study(station, folder / "study")
        enrolment.correct(station, "p-17", "nurse", name="示範")
        clock.run(days=7)
        later = measure(station, "p-17", LATER_ROUND).round.uuid
        for glucose_mgdl in (162, 126):
            enter_prick(station, later, glucose_mgdl, "nurse")
        back_up(station, folder / "backup.zip")
        expected = {"code": code, "history": [entry.as_json() for entry in history(station, "p-17")]}
    (folder / "expected.json").write_text(json.dumps(expected | {"samples": samples[:5].tolist()}) + "\n")


if __name__ == "__main__":
    main()
