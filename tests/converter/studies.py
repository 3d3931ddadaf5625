"""Small studies and a tiny profile, and a way to fit without starting a process for every command."""

import csv
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from converter.training.workers import Workers
from edge.recordings.study import write_study
from hw_sim.cohort import Cohort

TINY = Path(__file__).with_name("tiny.yaml")
SAMPLES = 5000

_THREAD = ThreadPoolExecutor(1)


def short_rounds(people, rounds, **cohort):
    """Simulated rounds with replicates of 20 s."""
    for each in Cohort(seed=7, **cohort).study(people, rounds):
        yield replace(each, recordings=tuple(replace(one, samples=one.samples[:SAMPLES]) for one in each.recordings))


def small_study(folder, people, rounds, **cohort):
    write_study(folder, short_rounds(people, rounds, **cohort))
    return folder


@contextmanager
def editing(study):
    """Yield the table's rows, and save them afterwards."""
    with (study / "study.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    yield rows
    with (study / "study.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


@contextmanager
def fitting_here():
    """Commands fit in this process. Yields the list of jobs that they hand out."""
    jobs = []

    class Recorder:
        def submit(self, fit, job):
            jobs.append(job)
            return _THREAD.submit(fit, job)

    @contextmanager
    def workers(_count):
        yield Workers(Recorder(), 1)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("converter.training.workers.local_workers", workers)
        yield jobs
