"""What the evidence adds to a measurement at a large site, and at one a tenth of its size."""

import math
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from uuid import uuid4

import numpy as np

from benchmarks.timing import race
from edge.clock.system_clock import SetClock
from edge.measuring.history import HistoryEntry
from edge.measuring.measuring import measure
from edge.measuring.pricks import enter_prick
from edge.methods.replicate import prepare
from edge.register import enrolment
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.station.station import Station
from edge.store import estimates, ledger, pulses, readings, results, rounds
from edge.store.ledger import LedgerKey
from hw_sim.cohort import Cohort

ROUNDS_EACH = 200
_LIVED_PEOPLE, _LIVED_DAYS = 12, 10
_COHORT = Cohort(seed=5000, correlation=0.9)


def fill(station: Station, clock: SetClock, people: int) -> None:
    """Copies of a lived site's rounds, each with a finger prick, an estimate and a score. They hold no samples."""
    today, random, lived = clock.now().date(), np.random.default_rng(0), list[HistoryEntry]()
    for number in range(people):
        enrolment.enrol(station, f"p{number}", "oral")
    for day in range(_LIVED_DAYS):
        clock.go_to(today - timedelta(ROUNDS_EACH - day))
        for number in range(_LIVED_PEOPLE):
            visit = _COHORT.person(number).visits(day + 1)[-1]
            entry = measure(station, f"p{number}", visit.round(), prick_follows=True)
            lived.append(enter_prick(station, entry.round.uuid, visit.references_mgdl[0], "nurse"))
    with station.database.writing() as connection:
        line = ledger.latest(connection, LedgerKey("site", True), 1)[0]
        for day in range(_LIVED_DAYS, ROUNDS_EACH):
            when = clock.now() + timedelta(day - _LIVED_DAYS + 1)
            proof = replace(line.proof, checked_on=when.date())
            for number in range(people):
                model, person = lived[day % _LIVED_DAYS * _LIVED_PEOPLE + number % _LIVED_PEOPLE], f"p{number}"
                pulse, mgdl = pulses.get(connection, model.round.number), model.round.prick_mgdl
                assert pulse and mgdl and model.measurement and model.reading  # noqa: PT018
                uuid = str(uuid4())
                stored = rounds.add(connection, replace(model.round, uuid=uuid, person=person, time=when))
                results.add(connection, stored, replace(model.measurement, uuid=str(uuid4())))
                summary = pulse.summary * (1 + 0.002 * random.standard_normal(len(pulse.summary)))
                pulses.add(connection, stored, replace(pulse, summary=summary))
                reading = replace(model.reading, uuid=uuid, person=person, round=stored, time=when.isoformat())
                readings.put(connection, reading)
                estimate = estimates.StoredEstimate("site", "", math.log(mgdl), math.log(mgdl), True, str(uuid4()))
                estimates.add(connection, stored, estimate)
                score = replace(line.score, day=when.date(), error=0.1 * random.standard_normal())
                new = replace(line, estimate=estimate.uuid, position=stored, person=person, score=score, proof=proof)
                ledger.put(connection, new)
    clock.go_to(today)


def main() -> None:
    recordings = _COHORT.person(1).visits(2)[-1].round()
    with ExitStack() as stack:
        sites = {}
        for people in (50, 500):
            clock, folder = SetClock(), Path(stack.enter_context(tempfile.TemporaryDirectory()))
            sites[people] = stack.enter_context(Station(folder, system_clock=clock))
            fill(sites[people], clock, people)

        def usual(people: int) -> None:
            result = measure(sites[people], "p1", recordings).result
            if not (result and result.method == "site" and result.replicates[0].estimates_mgdl):
                raise SystemExit(f"The site model did not run: {result}")

        def first_of_the_day(people: int) -> None:
            with sites[people].database.writing() as connection:
                connection.execute("DELETE FROM site_fits")
            usual(people)

        rivals: dict[str, Callable[[], object]] = {"beats": lambda: [prepare(r, DEFAULT_DETECTOR) for r in recordings]}
        rivals |= {f"{run.__name__} {size}": partial(run, size) for run in (usual, first_of_the_day) for size in sites}
        seconds = race(rivals, 15, time.process_time)
    print(f"Finding the beats of a round, which release 0.1 did too: {1000 * seconds['beats']:.0f} ms of CPU.")
    for name in ("usual", "first_of_the_day"):
        small, large = (1000 * (seconds[f"{name} {people}"] - seconds["beats"]) for people in sites)
        print(f"All else, {name}: {large:.0f} ms with 100,000 rounds, {large / small:.2f} times that with 10,000.")


if __name__ == "__main__":
    main()
