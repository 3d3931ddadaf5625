"""The daemon's background jobs: they keep out of each other's way and a visit's, and back off when they fail."""

from threading import Event

import pytest

from edge.service import learner, maintenance_worker
from edge.service.idle_job import IdleJob
from edge.service.maintenance_worker import MaintenanceWorker
from tests.daemons import eventually
from tests.edge.station.test_eligibility import eligibility
from tests.edge.station.test_settling import new_models
from tests.stations import with_pretest


class Waits(Event):
    """Notes each wait that a job asks for, and takes no time over it."""

    def __init__(self):
        super().__init__()
        self.asked = []

    def wait(self, timeout=None):
        self.asked.append(timeout)
        return False


class Scripted(IdleJob):
    name, every_s = "A job", 100.0

    def look(self):
        if not self.script:
            self.stopping.set()
        elif self.script.pop(0) == "x":
            raise OSError


def test_a_failing_job_waits_twice_as_long_each_time_up_to_a_limit_and_a_success_ends_that(station):
    job = Scripted(station, lambda: False)
    job.script, job._woken = list("xxxx.x"), Waits()
    job._run()
    for wait_s, longest_s in zip(job._woken.asked, [100, 200, 400, 800, 900, 100, 200, 100], strict=True):
        assert 0.75 * longest_s <= wait_s <= longest_s


def test_the_daemon_settles_what_was_left_but_gives_way_to_a_visit(station, tmp_path):
    for person in ("ana", "bo"):
        with_pretest(station, person)
    new_models(station, tmp_path)
    learner.Settler(station, lambda: True).look()
    assert [eligibility(station, each)["why"] for each in ("ana", "bo")] == [None, "unsettled"]
    worker = MaintenanceWorker(station, in_use=lambda: False)
    worker.open()
    eventually(lambda: eligibility(station, "bo")["method"] == "implicit")
    worker.close()


ALL = (*maintenance_worker.JOBS, maintenance_worker.Uploader)


@pytest.mark.parametrize(
    ("at_kiosk", "expected"),
    [
        (False, {"Settler", "SiteFitter", "Learner", "BackupWorker", "Tidier", "Uploader"}),
        (True, {"Tidier", "Uploader"}),
    ],
)
def test_no_job_waits_for_another_and_only_two_run_during_a_visit(station, monkeypatch, at_kiosk, expected):
    working, asked = set(), []

    def never_ending(job):
        working.add(type(job).__name__)
        job.stopping.wait()

    for job in ALL:
        monkeypatch.setattr(job, "look", never_ending)
        monkeypatch.setattr(job, "first_after_s", 0)
    worker = MaintenanceWorker(station, in_use=lambda: asked.append(1) or at_kiosk)
    worker.open()
    eventually(lambda: len(asked) >= 4 and working >= expected)
    worker.close()
    assert working == expected
