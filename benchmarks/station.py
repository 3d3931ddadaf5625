"""The daemon at rest, after many measurements, and with many stored results."""

import argparse
import json
import secrets
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from itertools import product
from pathlib import Path
from uuid import uuid4

import httpx
import psutil

from benchmarks.command import command_line
from benchmarks.timing import race
from edge.access import operators
from edge.measuring import measuring
from edge.register import enrolment, register
from edge.station.station import Station
from edge.store import outbox, results, rounds
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER

PASSWORD = "only for this benchmark"
PEOPLE = 500
_ROUNDS_EACH = 20


def found_station(data: Path) -> str:
    """One operator, and one person with a pretest, whose code is returned."""
    pretest = NEWCOMER.visits(1)[0]
    with Station(data) as station:
        station.bundle_store.install(IMPLICIT_BUNDLE)
        operators.set_password(station, "nurse", PASSWORD)
        code = enrolment.enrol(station, "p-0", "none")[1]
        measuring.calibrate(station, "p-0", pretest.round(), 110, "nurse")
    return code


@contextmanager
def serving(data: Path, device: str) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    command = command_line("serve", "--data", data, "--port", 0, "--device", device)
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        try:
            assert daemon.stdout is not None
            url = json.loads(daemon.stdout.readline())["url"]
            with httpx.Client(base_url=f"{url}api/v1", timeout=300, trust_env=False) as client:
                yield client, psutil.Process(daemon.pid)
        finally:
            daemon.terminate()


def measure(client: httpx.Client, code: str) -> None:
    visit = f"visits/{client.post('visits', json={'code': code}).json()['token']}"
    client.post(f"{visit}/start", json={"fasting": True, "rested": True})
    with client.stream("GET", f"{visit}/events") as stream:
        last = next(line for line in stream.iter_lines() if '"state":"done"' in line or '"state":"stopped"' in line)
    if '"state":"done"' not in last:
        raise SystemExit(f"A measurement did not finish: {last}")


def usage(daemon: psutil.Process) -> tuple[float, float, int]:
    """Resident MB, CPU seconds and open files, of the daemon and its children together."""
    family = [daemon, *daemon.children(recursive=True)]
    cpu_s = sum(sum(each.cpu_times()[:4]) for each in family)
    return sum(each.memory_info().rss for each in family) / 1e6, cpu_s, sum(each.num_fds() for each in family)


def idle(data: Path, seconds: int = 120) -> None:
    """After one real-time measurement, so that everything is loaded, with a kiosk page asking for the state."""
    code = found_station(data)
    with serving(data, "sim://?realtime=1") as (client, daemon):
        measure(client, code)
        began_s, (_, cpu_before_s, _) = time.monotonic(), usage(daemon)
        while time.monotonic() - began_s < seconds:
            client.get("station")
            time.sleep(3)
        megabytes, cpu_s, _ = usage(daemon)
        share = 100 * (cpu_s - cpu_before_s) / (time.monotonic() - began_s)
        print(f"Idle, in {1 + len(daemon.children())} processes: {megabytes:.0f} MB and {share:.2f}% of a core.")


def soak(data: Path, count: int = 1000) -> None:
    code, seen = found_station(data), []
    with serving(data, "sim://") as (client, daemon):
        for _ in range(count):
            measure(client, code)
            seen.append(usage(daemon))
    for start in (count // 10, count // 2, count - count // 10):
        part = seen[start : start + count // 10]
        megabytes, files = (statistics.median(each[column] for each in part) for column in (0, 2))
        print(f"Measurements {start + 1} to {start + len(part)}: {megabytes:.1f} MB and {files:.0f} open files.")
    print(f"Stored: {(data / 'station.db').stat().st_size / count / 1000:.0f} kB a round.")


def fill(data: Path, people: int) -> None:
    """Copies of one real result, and as many weekly finger pricks. Every tenth person is overdue, and the next high."""
    with Station(data) as station:
        entry = measuring.measure(station, "p-0", NEWCOMER.visits(1)[0].round())
        assert entry.measurement is not None
        names = (f"{secrets.token_hex(3)} {secrets.token_hex(4)}" for _ in range(people))
        everyone = [enrolment.find(station, "p-0")]
        everyone += [enrolment.enrol(station, f"p-{number}", "none", next(names))[0] for number in range(1, people)]
        with station.database.writing() as connection:
            for week, (number, enrolled) in product(range(_ROUNDS_EACH, 0, -1), enumerate(everyone)):
                person, time = enrolled.id, entry.round.time - timedelta(weeks=week + 8 * (number % 10 == 1))
                stored = rounds.add(connection, replace(entry.round, uuid=str(uuid4()), person=person, time=time))
                key = entry.measurement.calibration if person == "p-0" else person
                results.add(connection, stored, replace(entry.measurement, uuid=str(uuid4()), calibration=key))
                outbox.add(connection, stored, "estimate")
                mgdl = 200 if number % 10 == 2 else 110
                register.record(station, connection, enrolled, mgdl, "nurse", time=time, imported=True)


def pages(folder: Path) -> None:
    small, large = folder / "small", folder / "large"
    codes = [found_station(data) for data in (small, large)]
    fill(small, PEOPLE)
    fill(large, 10 * PEOPLE)
    with serving(small, "sim://") as (first, _), serving(large, "sim://") as (second, _):
        calls = []
        for client, code in zip((first, second), codes, strict=True):
            client.post("operator/session", json={"name": "nurse", "password": PASSWORD}).raise_for_status()
            person = f"operator/people/{client.get('operator/people').json()[0]['uuid']}"
            paths = {"latest rounds": "operator/rounds", "people": "operator/people", "health": "operator/health"}
            paths |= {"a person": person, "their history": f"{person}/rounds?limit=20"}
            paths |= {"their finger pricks": f"{person}/readings", "alerts": "operator/alerts"}
            paths |= {who: f"operator/follow-up?who={who}&limit=25" for who in ("overdue", "out_of_range")}
            paths |= {"a search": "operator/people?search=nobody", "duplicates": "operator/duplicates?name=Ana Perez"}
            paths |= {"a month's summary": f"operator/summary?month={date.today() - timedelta(40):%Y-%m}"}
            gets = {name: partial(client.get, path) for name, path in paths.items()}
            calls.append(gets | {"identifying": partial(client.post, "visits", json={"code": code})})
        for name in calls[0]:
            calls[1][name]().raise_for_status()
            few_s, many_s = race({"few": calls[0][name], "many": calls[1][name]}, 30).values()
            print(f"{name}: {few_s * 1000:.1f} ms with 500 people, {many_s / few_s:.2f} times that with 5,000.")


def main() -> None:
    parts: dict[str, Callable[[Path], None]] = {"idle": idle, "soak": soak, "pages": pages}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name, part in parts.items():
        if only in (None, name):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))


if __name__ == "__main__":
    main()
