"""The station trains by itself. One person's 12 rounds are recorded once, and each test goes on from a copy."""

import copy
import os
import shutil
import signal
from threading import Event

import psutil
import pytest

from converter.learning import personal
from edge.backups import backup_erasing
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import RefusedError
from edge.measuring import learning_due
from edge.measuring.eligibility import eligibility_of
from edge.measuring.history import history
from edge.measuring.pricks import enter_prick
from edge.measuring.recomputing import recompute
from edge.register import enrolment
from edge.service import idle_job, learner
from tests.daemons import eventually
from tests.stations import SettableClock, open_site
from tests.villages import PEOPLE, enrol_all, live_a_day

ANA = {"p1": PEOPLE["p1"]}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The station with 12 rounds, the same once it has learned, and their clock."""
    folder, clock = tmp_path_factory.mktemp("learning"), SettableClock()
    with open_site(folder / "due", clock) as station:
        enrol_all(station, ANA)
        for number in range(1, 13):
            assert learning_due.due(station) == []
            live_a_day(station, clock, number, ANA)
    with open_site(shutil.copytree(folder / "due", folder / "trained"), clock) as station:
        assert [each.state for each in personal.learn_all(station)] == ["trained"]
    return folder, clock


@pytest.fixture
def clock(folders):
    return copy.copy(folders[1])


@pytest.fixture
def due(folders, clock, tmp_path):
    with open_site(shutil.copytree(folders[0] / "due", tmp_path / "due"), clock) as station:
        yield station


@pytest.fixture
def trained(folders, clock, tmp_path):
    with open_site(shutil.copytree(folders[0] / "trained", tmp_path / "trained"), clock) as station:
        yield station


def eligibility(station):
    return eligibility_of(station, enrolment.find(station, "p1")).as_json()


def children():
    return [each for each in psutil.Process().children() if "converter.learning" in each.cmdline()]


def fits(station):
    return {path: path.stat().st_mtime_ns for path in station.data.glob("learned/unfinished/*/*.json")}


def test_a_learned_bundle_is_signed_by_the_station_and_shows_nothing_until_proven(trained, clock):
    bundle = trained.learned.personal("p1")
    assert ({bundle.signer}, trained.bundle_store.installed()) == (trained.learned.keys.public_keys(), [])
    (entry,) = live_a_day(trained, clock, 13, ANA)
    assert entry.result.glucose_mgdl is None
    assert [each.basis.hidden for each in entry.results if each.result.bundle_sha256 == bundle.sha256] == [True]
    assert (eligibility(trained)["deduction"]["obstacle"], eligibility(trained)["learning"]["next_at"]) == ("skill", 18)


@pytest.mark.parametrize("shown", [False, True])
def test_six_more_rounds_train_again_and_only_a_bundle_that_was_shown_is_kept(trained, clock, shown):
    first = trained.learned.personal("p1").sha256
    trained.settings = trained.settings.model_copy(update={"research": shown})
    for number in range(13, 19):
        assert learning_due.due(trained) == []
        (entry,) = live_a_day(trained, clock, number, ANA)
    assert [each.state for each in personal.learn_all(trained)] == ["trained"]
    assert trained.learned.personal("p1").sha256 != first
    assert (first in [each.sha256 for each in trained.learned.installed()]) is shown
    if shown:
        assert {each.same for each in recompute(trained, entry.round.uuid)} == {True}


def test_correcting_a_finger_prick_that_it_learned_from_takes_the_bundle_out_at_once(trained):
    enter_prick(trained, history(trained, "p1")[3].round.uuid, 99, "nurse")
    assert (eligibility(trained)["deduction"]["obstacle"], eligibility(trained)["learning"]["state"]) == (
        "no_models",
        "waiting",
    )


def test_a_refusal_is_told_and_not_tried_again_until_there_are_more_rounds(due, monkeypatch, cli):
    def refuse(*_):
        raise RefusedError("validation", "It did not match.")

    monkeypatch.setattr(personal.PersonalTraining, "validate", refuse)
    assert [each["status"] for each in cli("learn", "--data", due.data, "--json").records] == ["refused"]
    assert "Learning: refused. It did not match." in cli("people", "show", "p1", "--data", due.data).out
    assert "Nobody is due" in cli("learn", "--data", due.data).err


def test_a_backup_carries_the_bundle_and_erasing_leaves_none(trained, station, wall_clock, tmp_path):
    wall_clock.run(days=12)
    back_up(trained, tmp_path / "backup.zip")
    restore(station, tmp_path / "backup.zip")
    assert eligibility(station)["deduction"]["calibrated"]
    backup_erasing.erase(station, "p1")
    assert list(station.data.rglob("*.bundle")) == []


def test_someone_who_is_erased_during_training_leaves_nothing(due, monkeypatch):
    fit = personal.PersonalTraining.fit

    def erase_then_fit(training, fitter):
        backup_erasing.erase(due, "p1")
        return fit(training, fitter)

    monkeypatch.setattr(personal.PersonalTraining, "fit", erase_then_fit)
    assert list(personal.learn_all(due)) == []
    assert [*due.data.rglob("*.bundle"), *due.data.glob("learned/unfinished/*")] == []


@pytest.fixture
def at_kiosk(due):
    """Runs the daemon's learner on `due`. Set it for as long as someone is at the kiosk."""
    present = Event()
    running = learner.Learner(due, present.is_set, look_every_s=0.02)
    present.set()
    running.open()
    yield present
    running.close()
    assert children() == []


@pytest.mark.timeout(900)  # At idle priority it gets only what the other tests leave.
def test_the_daemon_trains_when_idle_yields_to_a_visit_and_resumes_after_a_kill(due, at_kiosk):
    at_kiosk.clear()
    done = eventually(lambda: fits(due), 800)
    (child,) = children()
    assert os.sched_getscheduler(child.pid) == os.SCHED_IDLE
    assert child.rlimit(psutil.RLIMIT_DATA)[0] < 1e9
    assert eligibility(due)["learning"]["state"] == "training"
    at_kiosk.set()
    eventually(lambda: not child.is_running())
    assert (children(), due.learned.installed()) == ([], [])

    at_kiosk.clear()
    more = eventually(lambda: (now := fits(due)).keys() - done.keys() and now, 800)
    assert done.items() <= more.items()
    children()[0].send_signal(signal.SIGKILL)
    eventually(lambda: eligibility(due)["learning"]["state"] == "trained", 800)
    assert due.learned.personal("p1")


def test_a_training_that_keeps_dying_is_given_up_and_says_so(due, at_kiosk, monkeypatch):
    monkeypatch.setattr(personal, "_train", lambda *_: signal.default_int_handler(0, None))
    with pytest.raises(KeyboardInterrupt):
        list(personal.learn_all(due))
    monkeypatch.setattr(idle_job.sys, "executable", shutil.which("false"))
    at_kiosk.clear()
    eventually(lambda: eligibility(due)["learning"]["state"] == "failed")
    assert "glucoedge learn" in eligibility(due)["learning"]["message"]
    assert (learning_due.due(due), len(learning_due.due(due, retry_failed=True))) == ([], 1)


def test_the_setting_turns_it_off(due, monkeypatch):
    due.settings = due.settings.model_copy(update={"learn": False})
    looks, started = [], []
    monkeypatch.setattr(idle_job.subprocess, "Popen", lambda *given, **_: started.append(given))
    running = learner.Learner(due, lambda: looks.append(1), look_every_s=0.001)
    running.open()
    eventually(lambda: len(looks) > 30)
    running.close()
    assert (started, eligibility(due)["learning"]["state"]) == ([], "off")
