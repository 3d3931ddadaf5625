"""The station's own training: what it costs a visit that interrupts it, and a whole study lived through."""

import argparse
import resource
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from benchmarks.command import glucoedge
from benchmarks.station import measure, serving
from edge.clock.system_clock import SetClock
from edge.measuring import history, measuring
from edge.register import enrolment
from edge.station.station import Station
from hw_sim.cohort import Cohort

_PEOPLE_DUE = 4


def _due_station(data: Path) -> str:
    clock = SetClock()
    with Station(data, system_clock=clock) as station:
        codes = [enrolment.enrol(station, f"p{number}", "oral")[1] for number in range(_PEOPLE_DUE)]
        for index in range(12):
            for number in range(_PEOPLE_DUE):
                visit = Cohort(seed=5000, same_days=True).person(number).visits(index + 1)[-1]
                clock.go_to(visit.day)
                measuring.calibrate(station, f"p{number}", visit.round(), visit.references_mgdl[0], "nurse")
    return codes[0]


def _trainers(daemon: psutil.Process) -> list[psutil.Process]:
    return [each for each in daemon.children() if "converter.learning" in each.cmdline()]


def interrupted(folder: Path, turns: int = 2) -> None:
    """Rounds in real time on the simulated chip, in turn with learning on and off."""
    code = _due_station(folder / "due")
    for turn in range(2 * turns):
        data, learn = shutil.copytree(folder / "due", folder / str(turn)), turn % 2 == 0
        (data / "settings.yaml").write_text(f"learn: {learn}\n")
        with serving(data, "sim://?realtime=1") as (client, daemon):
            while learn and not list(data.glob("learned/unfinished/*/*")):
                time.sleep(0.1)
            note = "without training"
            if learn:
                (trainer,) = _trainers(daemon)
                megabytes, began_s = trainer.memory_info().rss / 1e6, time.monotonic()
                client.post("visits", json={"code": code}).raise_for_status()
                while trainer.is_running():
                    time.sleep(0.005)
                note = f"training, in {megabytes:.0f} MB, ended {time.monotonic() - began_s:.2f} s after the card"
            measure(client, code)
        with Station(data) as station:
            result = history.history(station, "p0", 1)[0].result
        assert result is not None
        print(f"{sum(each.lost for each in result.replicates)} of 30,000 samples lost; {note}.")


def as_station(folder: Path) -> None:
    study = folder / "study"
    glucoedge("cohort", "--out", study, "--people", 12, "--rounds", 30, "--correlation", 0.9, "--seed", 5000)
    began_s = time.monotonic()
    report = glucoedge("evaluate", study, "--as-station", "--out", folder / "report.html")[-1]
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"12 people, 30 visits: {(time.monotonic() - began_s) / 60:.1f} minutes, {usage.ru_maxrss / 1000:.0f} MB.")
    print(report["conclusion"])
    for each in report["evidence"]:
        print(f"{each['title']}: {each['state']}, off by {each['error_percent']}% ({each['guess_error_percent']}%)")


def main() -> None:
    parts: dict[str, Callable[[Path], None]] = {"as-station": as_station, "interrupted": interrupted}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name, part in parts.items():
        if only in (None, name):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))


if __name__ == "__main__":
    main()
