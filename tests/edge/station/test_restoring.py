"""Nothing that stopped a number or took away access comes back with a backup, a clean-up or a correction."""

import shutil
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from threading import Thread

import pytest

from edge.access import operator_cards, operators
from edge.backups import backup_erasing, restoring
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import FaultError
from edge.measuring.eligibility import eligibility_of
from edge.measuring.history import find_entry, history
from edge.measuring.measuring import calibrate, measure
from edge.measuring.pricks import correct_reading, enter_prick
from edge.models.signing import make_keys
from edge.register import alerts, enrolment, register
from edge.station import upkeep
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE, REGULAR
from tests.edge.station.test_eligibility import miss_thrice, outcome
from tests.edge.station.test_records import everything
from tests.stations import LATER_ROUND, PRETEST, PRETEST_ROUND, SHORT_ROUND, open_site, regular_round, with_pretest

OLD, NEW = "three plain words", "four other plain words"
RELEASED_BACKUP = next(Path(__file__).parents[2].glob("formats/0.1.0/*backup*.zip"))


class Backups:
    def __init__(self, folder):
        self._paths = (folder / f"{number}.zip" for number in count())

    def make(self, station):
        back_up(station, path := next(self._paths))
        return path

    def restore(self, station, path):
        self.kept = next(self._paths)
        return " ".join(restore(station, path, self.kept)["review"])


@pytest.fixture
def backups(tmp_path):
    return Backups(tmp_path)


def obstacle(station, person="ana", method="implicit"):
    return eligibility_of(station, enrolment.find(station, person), simulated=True).of(method).obstacle


class TestSuspension:
    def test_misses_before_and_after_a_restore_count_together(self, station, backups, wall_clock):
        with_pretest(station)
        before = backups.make(station)
        for miss in (1.35, 0.78, 1.35):  # Misses that were all one way would withhold the third estimate.
            assert obstacle(station) is None
            entry = measure(station, "ana", LATER_ROUND)
            enter_prick(station, entry.round.uuid, entry.result.glucose_mgdl * miss, "nurse")
            backups.restore(station, before)
            wall_clock.run(days=1)
        assert (len(history(station, "ana")), outcome(station)) == (1, "suspended")

    def test_an_older_pretest_does_not_take_the_place_of_a_suspended_one(self, station, backups):
        with_pretest(station)
        before = backups.make(station)
        calibrate(station, "ana", PRETEST_ROUND, PRETEST.references_mgdl[0], "nurse")
        miss_thrice(station, "ana", LATER_ROUND)
        backups.restore(station, before)
        assert obstacle(station) == "suspended"

    def test_it_outlives_the_misses_that_retention_deletes(self, station, wall_clock):
        recordings, estimate_mgdl = regular_round()
        station.bundle_store.install(PERSONAL_BUNDLE)
        enrolment.enrol(station, REGULAR.id, "oral")
        wall_clock.run(days=1)
        miss_thrice(station, REGULAR.id, recordings)
        wall_clock.run(days=130)
        with open_site(station.data, wall_clock, retention_days=120) as limited:
            assert upkeep.tidy(limited) == 3
        assert calibrate(station, REGULAR.id, recordings, estimate_mgdl, "nurse").result.reason == "suspended"

    def test_correcting_a_mistyped_pretest_lifts_what_it_caused_and_no_more(self, station, wall_clock):
        station.bundle_store.install(IMPLICIT_BUNDLE)
        enrolment.enrol(station, "ana", "none")
        true_mgdl = PRETEST.references_mgdl[0]
        pretest = calibrate(station, "ana", PRETEST_ROUND, true_mgdl * 1.6, "nurse").round.uuid
        for _ in range(3):
            wall_clock.run(days=1)
            enter_prick(station, measure(station, "ana", LATER_ROUND).round.uuid, true_mgdl, "nurse")
        wall_clock.run(days=1)
        outcomes = [outcome(station)]
        for factor in (1.59, 1, 1.6, 1):
            enter_prick(station, pretest, true_mgdl * factor, "doctor")
            outcomes.append(outcome(station))
        assert outcomes == ["suspended", "suspended", "implicit", "suspended", "implicit"]


class TestPeople:
    def test_a_corrected_finger_prick_and_a_change_to_insulin_stay(self, station, backups):
        _, pretest = with_pretest(station)
        loose = register.add_reading(station, "ana", 211, "nurse")
        before = backups.make(station)
        correct_reading(station, loose.uuid, 121, "nurse")
        enter_prick(station, pretest.round.uuid, 99, "nurse")
        enrolment.correct(station, "ana", "nurse", medication="insulin")
        backups.restore(station, before)
        assert {each.glucose_mgdl for each in register.readings_of(station, "ana")} == {99, 121}
        assert (find_entry(station, pretest.round.uuid).round.prick_mgdl, obstacle(station)) == (99, "medication")

    def test_one_whom_a_restore_left_out_comes_back_as_they_last_stood(self, station, backups):
        empty = backups.make(station)
        card, _ = with_pretest(station)
        well = backups.make(station)
        register.add_reading(station, "ana", 38, "nurse")
        new_card = enrolment.replace_code(station, "ana")
        assert "Open alerts of people who are not in the backup: 1." in backups.restore(station, empty)
        backups.restore(station, well)
        assert enrolment.identify(station, new_card).id == "ana"
        assert [each["raised_by_mgdl"] for each in alerts.open_alerts(station)] == [38]
        assert (obstacle(station), enrolment.identify(station, card)) == ("hold", None)

    def test_a_result_of_a_visit_that_ends_during_a_restore_is_kept(self, station, backups, monkeypatch):
        enrolment.enrol(station, "ana", "oral")
        before, shown = backups.make(station), []
        visit = Thread(target=lambda: shown.append(measure(station, "ana", SHORT_ROUND).round.uuid))

        def then_a_visit(*arguments):
            back_up(*arguments)
            visit.start()
            visit.join(0.5)

        monkeypatch.setattr(restoring, "back_up", then_a_visit)
        backups.restore(station, before)
        visit.join()
        assert [each.round.uuid for each in history(station, "ana")] == shown != []


class TestAccess:
    def test_no_removed_operator_old_password_or_replaced_card_comes_back(self, station, backups):
        _, old_card = enrolment.enrol(station, "ana", "none")
        for name in ("left", "stays"):
            operators.set_password(station, name, OLD)
        old_badge = operator_cards.set_pin(station, "stays", "2580")
        before = backups.make(station)
        operators.remove(station, "left")
        operators.set_password(station, "stays", NEW, administrator=False)
        badge, card = operator_cards.set_pin(station, "stays", "2580"), enrolment.replace_code(station, "ana")
        assert backups.restore(station, before) == ""
        assert [(each.name, each.administrator) for each in operators.accounts(station)] == [("stays", False)]
        assert [bool(operators.verify(station, "stays", each)) for each in (OLD, NEW)] == [False, True]
        assert [bool(operator_cards.verify(station, each, "2580")) for each in (old_badge, badge)] == [False, True]
        assert [bool(enrolment.identify(station, each)) for each in (old_card, card)] == [False, True]

    def test_a_new_card_says_what_to_review_and_a_newer_backup_then_revokes(self, station, backups, wall_clock):
        _, old_card = enrolment.enrol(station, "ana", "none")
        for name in ("left", "stays"):
            operators.set_password(station, name, OLD)
        older = backups.make(station)
        operators.remove(station, "left")
        operators.set_password(station, "stays", NEW)
        card = enrolment.replace_code(station, "ana")
        newer = backups.make(station)
        with open_site(station.data.with_name("new"), wall_clock) as new:
            assert "any password that is old: left, stays." in backups.restore(new, older)
            backups.restore(new, newer)
            assert (list(operators.hashes(new)), bool(operators.verify(new, "stays", NEW))) == (["stays"], True)
            assert [bool(enrolment.identify(new, each)) for each in (old_card, card)] == [False, True]

    def test_an_untrusted_key_stays_so_until_it_is_trusted_again(self, station, backups, tmp_path):
        keys = station.bundle_store.keys
        for name in ("lost", "kept"):
            make_keys(tmp_path / f"{name}.key")
        lost, kept = (keys.add(tmp_path / f"{name}.pub") for name in ("lost", "kept"))
        before = backups.make(station)
        keys.remove(lost)
        backups.restore(station, before)
        assert keys.fingerprints() == [kept]
        keys.add(tmp_path / "lost.pub")
        backups.restore(station, before)
        assert set(keys.fingerprints()) == {lost, kept}

    def test_nor_does_an_operator_whom_release_0_1_removed(self, tmp_path, backups, wall_clock):
        shutil.unpack_archive(RELEASED_BACKUP, tmp_path / "old")
        with closing(sqlite3.connect(tmp_path / "old/station.db")) as connection, connection:
            assert connection.execute("DELETE FROM operators").rowcount
        with open_site(tmp_path / "old", wall_clock) as upgraded:
            backups.restore(upgraded, RELEASED_BACKUP)
            assert operators.accounts(upgraded) == []


class TestErasing:
    def test_a_bundle_goes_whatever_the_case_of_its_id_and_no_backup_brings_it_back(self, station, backups):
        station.bundle_store.install(PERSONAL_BUNDLE)
        before_enrolment = backups.make(station)
        enrolment.enrol(station, REGULAR.id.upper(), "oral")
        backup_erasing.erase(station, REGULAR.id.upper())
        assert REGULAR.id.encode() not in everything(station.data)
        backups.restore(station, before_enrolment)
        assert REGULAR.id.encode() not in everything(station.data)

    def test_it_is_not_called_done_while_a_reader_keeps_the_name_on_disk(self, station, cli):
        enrolment.enrol(station, "ana", "none", "Zebulon Quark")
        with closing(sqlite3.connect(station.database.path, isolation_level=None)) as reader:
            reader.execute("BEGIN")
            reader.execute("SELECT * FROM people").fetchall()
            with pytest.raises(FaultError, match="traces stay"):
                backup_erasing.erase(station, "ana")
            reader.execute("COMMIT")
            assert cli("status", "--data", station.data).status == 0
            assert b"Zebulon" not in everything(station.data)
