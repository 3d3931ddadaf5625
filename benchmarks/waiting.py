"""How long saving a finger prick waits behind each long job, and how fast the lists are, beside release 0.2.

The site has 5,000 people and 100,000 scored rounds. The release builds it with its own code, and this one upgrades a
copy. Both are then used only through their commands and routes.
"""

import argparse
import csv
import json
import os
import random
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from io import BytesIO
from pathlib import Path

import httpx

from benchmarks.timing import race

RELEASE = "196ff44"
PASSWORD = "only for this benchmark"
_ROOT = Path(__file__).parents[1]
_OPEN = "import sys; from edge.station.station import Station; "
_BUILD = f"""{_OPEN} from edge.station import operators; from benchmarks import large_site
large_site.ROUNDS_EACH = 30
with Station(sys.argv[1], system_clock=(clock := large_site.SetClock())) as station:
    large_site.fill(station, clock, 5000)
    operators.set_password(station, "nurse", "{PASSWORD}")
"""
_RETENTION = f"""{_OPEN} from edge.station import upkeep
with Station(sys.argv[1]) as station:
    station.use(station.settings.model_copy(update={{"retention_days": 120}}))
    upkeep.tidy(station)
"""
_SAVE_EVERY_S = 0.1


@dataclass
class Side:
    """One release with its copy of the site."""

    code: Path
    data: Path

    def start(self, *arguments: object) -> "subprocess.Popen[bytes]":
        environment = os.environ | {"PYTHONPATH": str(self.code)}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.Popen(command, cwd=self.code, env=environment, stdout=subprocess.PIPE)

    def command(self, *arguments: object) -> list[object]:
        return ["-m", "edge", *arguments, "--json", "--data", self.data]

    @contextmanager
    def serving(self) -> Iterator[httpx.Client]:
        with self.start(*self.command("serve", "--port", 0, "--device", "sim://")) as daemon:
            try:
                assert daemon.stdout is not None
                url = json.loads(daemon.stdout.readline())["url"]
                with httpx.Client(base_url=f"{url}api/v1/operator", timeout=600, trust_env=False) as client:
                    client.post("session", json={"name": "nurse", "password": PASSWORD}).raise_for_status()
                    yield client
            finally:
                daemon.terminate()


def _logbook(path: Path) -> Path:
    draw, today = random.Random(0), date.today()
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["ID", "Date", "Glucose (mg/dL)", "Fasting", "Medication"])
        for week in range(1, 201):
            day = today - timedelta(weeks=week)
            table.writerows([f"L{person}", day, draw.randint(60, 280), "yes", "none"] for person in range(500))
    return path


def _longest_wait(side: Side, client: httpx.Client, job: list[object]) -> tuple[float, float]:
    """Save finger pricks for as long as the job runs. Return the longest that one took, and the job's time."""
    uuid, began_s, waits = client.get("people?search=p4999").json()[0]["uuid"], time.perf_counter(), []
    with side.start(*job) as running:
        while running.poll() is None:
            start_s = time.perf_counter()
            client.post(f"people/{uuid}/readings", json={"value": 110, "unit": "mg/dL"}).raise_for_status()
            waits.append(time.perf_counter() - start_s)
            time.sleep(_SAVE_EVERY_S)
    if running.returncode:
        raise SystemExit(f"This failed: {job}")
    return max(waits), time.perf_counter() - began_s


def lists(clients: list[httpx.Client]) -> None:
    person = f"people/{clients[0].get('people').json()[0]['uuid']}"
    paths = ["people", "people?search=nobody", "rounds", person, f"{person}/rounds?limit=20", f"{person}/readings"]
    paths += ["alerts", "follow-up?who=overdue", "follow-up?who=out_of_range", "summary", "evidence", "health"]
    for path in paths:
        rivals = {str(number): partial(each.get, path) for number, each in enumerate(clients)}
        for each in rivals.values():
            each().raise_for_status()
        old_s, new_s = race(rivals, 21).values()
        print(f"{path.replace(person, 'a person')}: {1000 * new_s:.1f} ms, {new_s / old_s:.2f} times the release's.")


def waits(sides: list[Side], clients: list[httpx.Client], only: list[str]) -> None:
    logbook = _logbook(sides[0].data.with_name("logbook.csv"))
    oldest = clients[0].get(f"people/{clients[0].get('people').json()[0]['uuid']}/rounds").json()[-6]["round"]

    def jobs(side: Side) -> dict[str, list[object]]:
        backup, kept = (side.data.with_suffix(suffix) for suffix in (".zip", ".kept"))
        return {
            "correction": side.command("prick", oldest, "--withdraw"),
            "backup": side.command("backup", backup),
            "import": side.command("import", logbook, "--yes"),
            "erasure": side.command("people", "erase", "p77", "--yes"),
            "retention": ["-c", _RETENTION, side.data],
            "restore": side.command("restore", backup, "--keep-current", kept),
        }

    for name in only or jobs(sides[0]):
        old, new = (_longest_wait(side, client, jobs(side)[name]) for side, client in zip(sides, clients, strict=True))
        print(
            f"{name}: waited {new[0]:.2f} s in a job of {new[1]:.0f} s; the release {old[0]:.2f} s in {old[1]:.0f} s."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--site", type=Path, help="A folder in which the built site is kept between runs.")
    parser.add_argument("--only", nargs="*", default=[], help="`lists`, or some of the jobs.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=_ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as packed:
            packed.extractall(folder / "release", filter="data")
        sides, site = (
            [Side(folder / "release", folder / "old"), Side(_ROOT, folder / "new")],
            given.site or folder / "site",
        )
        if not site.exists() and sides[0].start("-c", _BUILD, site.resolve()).wait():
            raise SystemExit("The site could not be built.")
        for side in sides:
            shutil.copytree(site, side.data)
            (side.data / "settings.yaml").write_text("learn: false\ndaily_backup: false\n")
        began_s = time.perf_counter()
        sides[1].start(*sides[1].command("status")).communicate()
        print(f"Upgrading the database: {time.perf_counter() - began_s:.0f} s.")
        clients = [stack.enter_context(side.serving()) for side in sides]
        if "lists" in given.only or not given.only:
            lists(clients)
        if given.only != ["lists"]:
            waits(sides, clients, [each for each in given.only if each != "lists"])


if __name__ == "__main__":
    main()
