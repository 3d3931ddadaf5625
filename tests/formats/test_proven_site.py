"""A station with a long past must open whole, and keep that past through restores. proven_site.py tells its story."""

import json
import shutil
import tarfile
from copy import deepcopy
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from edge.station import enrolment
from edge.station.station import Station
from tests.formats.proven_site import commands, questions
from tests.stations import SettableClock

ARCHIVES = sorted(Path(__file__).parent.glob("*.*.*/proven.tar.xz"))


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.parent.name)
def sample(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    with tarfile.open(request.param) as archive:
        archive.extractall(folder, filter="data")
    return SimpleNamespace(folder=folder, **json.loads((folder / "answers.json").read_text()))


@pytest.fixture
def data(tmp_path):
    return tmp_path / "station"


@pytest.fixture
def command(sample, data):
    clock = SettableClock()
    clock.wall, clock.uptime = datetime.fromisoformat(sample.time), sample.uptime_s
    with commands(data, clock) as command:
        yield command


@pytest.fixture
def upgraded(sample, data):
    shutil.copytree(sample.folder / "station", data)


def differences(was, now, path=""):
    """Where an answer has lost or changed something. It may have more keys."""
    if isinstance(was, dict) and isinstance(now, dict):
        return [each for key in was for each in differences(was[key], now.get(key, "gone"), f"{path}.{key}")]
    if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        return [each for place in range(len(was)) for each in differences(was[place], now[place], f"{path}[{place}]")]
    same = now == (pytest.approx(was, rel=1e-6) if isinstance(was, float) else was)
    return [] if same else [f"{path} was {was!r:.500}, is {now!r:.500}"]


def one_with(records, key, value):
    (found,) = (each for each in records if each[key] == value)
    return found


def values_in_register(command, prick):
    reading = one_with(command("readings", prick["person"]), "id", prick["id"])
    return [each["glucose_mgdl"] for each in (*reading["earlier"], reading)]


def obstacle(command, person):
    return command("people", "show", person)[0]["course"]["site"]["obstacle"]


def test_the_sample_holds_what_it_is_meant_to(sample):
    answers, twice = sample.answers, sample.corrected_before_the_restore
    assert one_with(answers["evidence"], "candidate", "site")["state"] == "proven"
    assert {answers[f"people show {person}"][0]["course"]["reason"] for person in sample.held} == {"hold"}
    assert answers["people show p1"][0]["course"]["method"] == "site"
    assert len(one_with(answers["history p1"], "round", twice["id"])["pricks"]) == 2
    assert len(one_with(answers["readings p1"], "id", twice["id"])["earlier"]) == 2
    assert [bool(answers[f"alerts of {person}"][0]["closed"]) for person in ("p7", "p8")] == [True, False]
    assert {"restore", "erasure", "backup", "change"} <= {each["kind"] for each in answers["audit"]}


@pytest.mark.parametrize("way", ["in place", "restored"])
def test_it_answers_as_it_did(sample, data, command, way):
    if way == "in place":
        shutil.copytree(sample.folder / "station", data)
    else:
        command("restore", sample.folder / "latest.zip")
    was, now, twice = deepcopy(sample.answers), questions(command, data), sample.corrected_before_the_restore
    if way == "restored":  # The trail gains this restore, and a backup cannot hold the event of its own writing.
        assert was["audit"].pop()["action"] == "back_up"
        assert now["audit"].pop()["action"] == "restore"
    # Release 0.2 had dropped the middle value from this round's list, and kept it only in the register.
    pricks = one_with(now["history p1"], "round", twice["id"])["pricks"]
    assert [each["glucose_mgdl"] for each in pricks] == twice["values"]
    del pricks[1]
    # It also blamed this person's medication for what was a lack of finger pricks. Only the code for that stays.
    assert "medication" in was["people show old-1"][0]["course"].pop("advice")
    assert "finger prick to learn" in now["people show old-1"][0]["course"]["advice"]
    # Its scores are judged again, which the next test is about.
    for record in (each for name in was if name.startswith("evidence") for each in was[name] if each["scores"]):
        for key in ("evidence", "checks", "range_percent", "advice"):
            del record[key]
        for day in record["days"]:
            del day["evidence"]
    found = differences(was, now)
    assert not found, "\n".join(found)
    command("status", "--check")


@pytest.mark.usefixtures("upgraded")
def test_it_is_judged_again_without_the_checks_whose_number_was_on_show(sample, command):
    was, now = (one_with(each, "candidate", "site") for each in (sample.answers["evidence"], command("evidence")))
    rounds = [each for name, answer in sample.answers.items() if name.startswith("history") for each in answer]
    seen = sum(each["check_asked"] for each in rounds)
    assert (now["scores"], now["answer"], seen > 0) == (was["scores"], "useful", True)
    assert was["checks"] / 2 < now["checks"] <= was["checks"] - seen
    assert now["evidence"] < was["evidence"]


@pytest.mark.usefixtures("upgraded")
def test_its_list_of_backups_is_still_read(sample, command):
    assert sample.backups["last"]
    assert differences(sample.backups, command("status")[0]["backups"]) == []


@pytest.mark.usefixtures("upgraded")
@pytest.mark.parametrize("times", [1, 2])
def test_an_earlier_backup_undoes_no_correction_hold_or_revocation(sample, data, command, tmp_path, times):
    for number in range(times):
        command("restore", sample.folder / "earlier.zip", "--keep-current", tmp_path / f"{number}.zip")
    now = questions(command, data)
    assert [each["id"] for each in now["people list"]] == [f"p{number}" for number in range(1, 10)]
    for prick in (sample.corrected_before_the_restore, *sample.corrected_since):
        assert values_in_register(command, prick) == prick["values"]
    for person in sample.cards:
        assert differences(sample.answers[f"readings {person}"], now[f"readings {person}"]) == []
        then, since = (side[f"people show {person}"][0] for side in (sample.answers, now))
        for key in ("name", "medication", "medications", "hba1c", "target_mgdl", "changes"):
            assert differences(then[key], since[key], f"{person}.{key}") == []
        lists = [now[f"readings {person}"], now[f"alerts of {person}"], since["changes"]]
        for entries in (*lists, *(each["pricks"] for each in now[f"history {person}"])):
            assert len({json.dumps(each) for each in entries}) == len(entries)
        closed = [
            {each["id"]: each["closed"] for each in side[f"alerts of {person}"]} for side in (sample.answers, now)
        ]
        assert closed[0] == closed[1]
    assert {obstacle(command, person) for person in sample.held} == {"hold"}
    assert [each["operator"] for each in now["operators list"]] == ["doctor", "nurse"]
    assert len({each["id"] for each in now["audit"]}) == len(now["audit"]) >= len(sample.answers["audit"])
    with Station(data) as station:
        assert [enrolment.identify(station, card) for card in sample.old_cards] == [None, None]
        assert [enrolment.identify(station, card).id for card in sample.cards.values()] == list(sample.cards)


@pytest.mark.usefixtures("upgraded")
def test_whom_a_restore_left_out_comes_back_with_their_hold_and_medication(sample, command, tmp_path):
    assert "people show late" not in sample.answers
    command("restore", sample.folder / "with-late.zip", "--keep-current", tmp_path / "kept.zip")
    assert (command("people", "show", "late")[0]["medication"], obstacle(command, "late")) == ("insulin", "hold")
    assert values_in_register(command, sample.left_out) == sample.left_out["values"]


def test_that_backup_alone_has_neither(sample, command):
    command("restore", sample.folder / "with-late.zip")
    assert (command("people", "show", "late")[0]["medication"], obstacle(command, "late")) == ("none", "skill")
    assert values_in_register(command, sample.left_out) == sample.left_out["values"][:1]
