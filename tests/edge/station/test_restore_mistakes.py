"""An afternoon of ordinary mistakes with backups: the wrong morning, the wrong stick, a replacement, a reused ID."""

from pathlib import Path

import pytest

from edge.access import operators
from edge.backups import backup_erasing, review
from edge.backups.restoring import restore
from edge.encryption import new_key
from edge.errors import InputError
from edge.exports.upload import send_waiting
from edge.measuring.evidence_report import evidence_report
from edge.measuring.history import find_entry
from edge.measuring.measuring import measure
from edge.measuring.pricks import correct_reading, enter_prick
from edge.models.signing import make_keys
from edge.register import alerts, enrolment
from edge.register.register import add_reading, readings_of
from edge.station import upkeep
from edge.station.station import Station
from tests.edge.station.test_eligibility import outcome
from tests.edge.station.test_records import everything
from tests.edge.station.test_restoring import OLD, Backups
from tests.fhir_server import FhirServer
from tests.stations import LATER_ROUND, SHORT_ROUND, open_site, upload_to, with_pretest
from tests.villages import PEOPLE, enrol_all, live_a_day, visit


@pytest.fixture
def backups(tmp_path):
    return Backups(tmp_path)


def site_with(folder: Path, clock, settings: str) -> Station:
    folder.mkdir()
    (folder / "settings.yaml").write_text(settings)
    return Station(folder, system_clock=clock)


@pytest.fixture
def foreign(tmp_path, backups, wall_clock):
    """A backup of another site, which has a patient, an administrator and a trusted key."""
    with site_with(tmp_path / "other", wall_clock, "name: Hill Clinic\nlevels: {low: 80}\n") as other:
        enrolment.enrol(other, "their-1", "oral", "Zebulon Quark")
        add_reading(other, "their-1", 222, "boss")
        operators.set_password(other, "boss", OLD)
        make_keys(tmp_path / "theirs.key")
        other.bundle_store.keys.add(tmp_path / "theirs.pub")
        return backups.make(other)


def values(station, person="ana"):
    return [each.glucose_mgdl for each in readings_of(station, person)]


class TestFingerPricks:
    def test_a_low_since_the_backup_stays_with_its_hold_and_can_be_corrected(self, station, backups, wall_clock):
        with_pretest(station)
        before = backups.make(station)
        wall_clock.run(days=1)
        low = add_reading(station, "ana", 45, "nurse")
        backups.restore(station, before)
        wall_clock.run(days=1)
        assert (values(station)[0], outcome(station)) == (45, "hold")
        correct_reading(station, low.uuid, 145, "nurse")
        assert outcome(station) == "implicit"

    def test_retention_does_not_let_a_corrected_value_return(self, station, backups, wall_clock):
        enrolment.enrol(station, "ana", "none")
        mistyped = add_reading(station, "ana", 211, "nurse")
        before = backups.make(station)
        correct_reading(station, mistyped.uuid, 112, "nurse")
        after = backups.make(station)
        for _ in range(4):
            wall_clock.run(days=31)
            add_reading(station, "ana", 100, "nurse")
        with open_site(station.data, wall_clock, retention_days=120) as limited:
            upkeep.tidy(limited)
        assert values(station) == [100] * 4
        backups.restore(station, before)
        assert values(station) == [100] * 4
        backups.restore(station, after)
        assert values(station) == [100] * 4 + [112]

    @pytest.mark.parametrize("beside_a_round", [False, True])
    def test_a_number_that_todays_prick_withheld_stays_withheld(self, station, backups, wall_clock, beside_a_round):
        with_pretest(station)
        wall_clock.run(days=1)
        morning, shown = backups.make(station), measure(station, "ana", LATER_ROUND)
        mgdl = round(shown.result.glucose_mgdl / 1.3)
        if beside_a_round:
            enter_prick(station, shown.round.uuid, mgdl, "nurse")
        else:
            add_reading(station, "ana", mgdl, "nurse")
        said = backups.restore(station, morning)
        assert (values(station)[0], outcome(station)) == (mgdl, "prick_disagrees")
        assert "have left the station: 1." in said
        assert "have stayed: 1." in said

    def test_a_bad_miss_is_not_excused_by_retyping_it_once_its_round_has_left(self, station, backups, wall_clock):
        with_pretest(station)
        wall_clock.run(days=1)
        before, shown = backups.make(station), measure(station, "ana", LATER_ROUND)
        enter_prick(station, shown.round.uuid, mgdl := round(shown.result.glucose_mgdl * 1.8), "nurse")
        assert alerts.open_alerts(station) == []
        backups.restore(station, before)
        correct_reading(station, shown.round.uuid, mgdl + 1, "nurse")
        wall_clock.run(days=1)
        assert outcome(station) == "hold"

    def test_a_prick_has_one_history_through_any_restore(self, station, backups):
        enrolment.enrol(station, "ana", "oral")
        no_round, round_id = backups.make(station), measure(station, "ana", SHORT_ROUND).round.uuid
        enter_prick(station, round_id, 101, "nurse")
        before = backups.make(station)
        for mgdl in (102, 103):
            enter_prick(station, round_id, mgdl, "nurse")
        backups.restore(station, no_round)
        correct_reading(station, round_id, 104, "nurse")
        backups.restore(station, before)
        entry = find_entry(station, round_id)
        assert [each.glucose_mgdl for each in entry.pricks] == [101, 102, 103, 104]
        assert ([each["glucose_mgdl"] for each in entry.reading.earlier], entry.round.prick_mgdl) == (
            [101, 102, 103],
            104,
        )

    @pytest.mark.parametrize("cautious_side", ["old card", "new card"])
    def test_where_two_copies_changed_one_thing_the_cautious_value_stands(
        self, station, backups, wall_clock, cautious_side
    ):
        def change(side, name):
            correct_reading(side, reading.uuid, 48 if name == cautious_side else 148, "nurse")
            enrolment.correct(side, "ana", "nurse", medication="insulin" if name == cautious_side else "none")

        enrolment.enrol(station, "ana", "oral")
        reading = add_reading(station, "ana", 100, "nurse")
        monday = backups.make(station)
        change(station, "old card")
        wednesday = backups.make(station)
        with open_site(station.data.with_name("new"), wall_clock) as new:
            backups.restore(new, monday)
            change(new, "new card")
            assert "The more cautious value stands; check it: ana." in backups.restore(new, wednesday)
            for again in (monday, wednesday):
                assert "cautious" not in backups.restore(new, again)
                assert (values(new), enrolment.find(new, "ana").medication) == ([48], "insulin")
            correct_reading(new, reading.uuid, 148, "nurse")
            backups.restore(new, wednesday)
            assert values(new) == [148]


@pytest.mark.parametrize(("name", "erased_there"), [("", False), ("Ana Quispe", True)])
def test_erasing_spares_whoever_else_had_that_id_in_a_copy(station, backups, wall_clock, name, erased_there):
    enrolment.enrol(station, "bo", "none")
    before = backups.make(station)
    enrolment.enrol(station, "17", "none", name)
    add_reading(station, "17", 123, "nurse")
    (station.data / "before-restore").mkdir()
    restore(station, before, kept := station.data / "before-restore/kept.zip")
    enrolment.enrol(station, "17", "oral", name)
    backup_erasing.erase(station, "17")
    backups.restore(station, kept)
    assert [each.id for each in enrolment.search(station)] == (["bo"] if erased_there else ["17", "bo"])
    assert erased_there or values(station, "17") == [123]


def test_a_lost_proof_stays_lost_by_way_of_another_sites_backup(station, backups, foreign, wall_clock):
    def state():
        return next(each["state"] for each in evidence_report(station, True) if each["candidate"] == "site")

    def live_until(wanted, a_day):
        assert any(a_day(number) and state() == wanted for number in days)

    def with_no_link(number):
        wall_clock.run(days=1)
        bodies = [body.visits(number) for body in PEOPLE.values()]
        return [
            visit(station, each, seen[-1], seen[-2].references_mgdl[0])
            for each, seen in zip(PEOPLE, bodies, strict=True)
        ]

    days = iter(range(1, 30))
    enrol_all(station)
    live_until("proven", lambda number: live_a_day(station, wall_clock, number))
    proven = backups.make(station)
    live_until("lost", with_no_link)
    backups.restore(station, foreign)
    assert state() == "waiting"
    backups.restore(station, proven)
    assert state() == "lost"


class TestTheWrongStick:
    def test_it_is_named_uploads_nothing_and_leaves_nothing_behind(self, station, backups, foreign):
        enrolment.enrol(station, "ana", "none")
        add_reading(station, "ana", 111, "nurse")
        operators.set_password(station, "nurse", OLD)
        with FhirServer() as server:
            upload_to(station, server.url)
            said, ours = backups.restore(station, foreign), backups.kept
            assert "from another station, Hill Clinic (" in said
            assert f"To undo this, restore {ours}." in said
            assert "People who are not in the backup have left the station, with their finger pricks: 1 (ana)." in said
            assert "another_site" in upkeep.health(station)["warnings"]
            assert (send_waiting(station).sent, server.of_type("Patient")) == (0, [])
            assert "are back" in backups.restore(station, ours)
            assert send_waiting(station).sent == 1
            assert [each["valueQuantity"]["value"] for each in server.of_type("Observation")] == [111]
        assert (list(operators.hashes(station)), station.bundle_store.keys.fingerprints()) == (["nurse"], [])
        assert (station.settings.levels.low, (station.data / "settings.yaml").exists()) == (70, False)
        review.mark_read(station, 2)
        assert upkeep.health(station)["warnings"].keys() & {"another_site", "restore_review"} == set()
        assert not any(trace in everything(station.data) for trace in (b"Zebulon", b"their-1"))

    def test_one_with_no_people_is_no_less_foreign(self, station, backups, tmp_path, wall_clock):
        enrolment.enrol(station, "ana", "none")
        with open_site(tmp_path / "empty", wall_clock) as empty:
            operators.set_password(empty, "boss", OLD)
            theirs = backups.make(empty)
        assert "from another station" in backups.restore(station, theirs)
        assert list(operators.hashes(station)) == []

    def test_our_records_as_another_site_saved_them_bring_none_of_its_staff(self, station, backups, foreign, tmp_path):
        enrolment.enrol(station, "ana", "none")
        operators.set_password(station, "nurse", OLD)
        with Station(tmp_path / "other") as other:
            backups.restore(other, backups.make(station))
            saved_there = backups.make(other)
        backups.restore(station, saved_there)
        assert (list(operators.hashes(station)), station.bundle_store.keys.fingerprints()) == (["nurse"], [])
        assert station.settings.levels.low == 70

    def test_asked_first_it_changes_nothing(self, station, foreign, tmp_path):
        enrolment.enrol(station, "ana", "none")
        with pytest.raises(InputError, match=r"another station, Hill Clinic \(.*this one is glucoedge \("):
            restore(station, foreign, tmp_path / "kept.zip", ask_first=True)
        assert ([each.id for each in enrolment.search(station)], (tmp_path / "kept.zip").exists()) == (["ana"], False)

    def test_on_a_new_station_its_administrator_leaves_when_the_right_one_comes(
        self, station, backups, foreign, wall_clock
    ):
        enrolment.enrol(station, "ana", "none")
        operators.set_password(station, "nurse", OLD)
        right = backups.make(station)
        with open_site(station.data.with_name("new"), wall_clock) as new:
            operators.set_password(new, "fitter", OLD)
            backups.restore(new, foreign)
            assert list(operators.hashes(new)) == ["boss", "fitter"]
            restore(new, right, station.data.with_name("kept.zip"), replacement=True)
            assert list(operators.hashes(new)) == ["fitter", "nurse"]


class TestAReplacement:
    @pytest.fixture
    def broken_ones(self, tmp_path, backups, wall_clock):
        self.key = new_key()[1]
        settings = (
            f"name: Lake Post\nlevels: {{low: 80}}\nprotocol: {{low: Give juice}}\nbackup_key: {self.key}\n"
            "retention_days: 400\nupload: {url: 'http://127.0.0.1:9/fhir', token_file: token}\n"
        )
        with site_with(tmp_path / "broken", wall_clock, settings) as broken:
            enrolment.enrol(broken, "ana", "none")
            return backups.make(broken)

    @pytest.fixture
    def new(self, tmp_path, wall_clock):
        with site_with(tmp_path / "new", wall_clock, "name: Lake Post\n") as opened:
            yield opened

    def taken(self, station):
        return station.settings.levels.low, station.settings.protocol.low, station.settings.backup_key

    def test_it_takes_the_registers_settings_and_names_the_others(self, new, broken_ones, backups):
        said = backups.restore(new, broken_ones)
        assert self.taken(new) == (80, "Give juice", self.key)
        assert "were not taken: retention_days, upload." in said
        assert "this one sends none" in said

    def test_with_someone_enrolled_it_says_so_and_takes_them_when_told(self, new, broken_ones, backups, cli, tmp_path):
        enrolment.enrol(new, "trial", "none")
        said = backups.restore(new, broken_ones)
        assert "were not taken: retention_days, levels, protocol, backup_key, upload." in said
        assert "again as a replacement" in said
        again = cli("restore", broken_ones, "--replacement", "--keep-current", tmp_path / "k.zip", "--data", new.data)
        with Station(new.data) as restarted:
            assert (again.status, self.taken(restarted)) == (0, (80, "Give juice", self.key))
            assert "another_site" not in upkeep.health(restarted)["warnings"]


def test_a_review_stays_until_it_is_read_and_names_nobody_who_is_erased(station, backups, cli):
    def warned():
        return "restore_review" in cli("status", "--json", "--data", station.data).records[0]["warnings"]

    enrolment.enrol(station, "bo", "none")
    before = backups.make(station)
    enrolment.enrol(station, "xiomara", "none")
    backups.restore(station, before)
    backups.restore(station, backups.kept)
    assert (warned(), "1 (xiomara)" in cli("review", "--data", station.data).out) == (True, True)
    backup_erasing.erase(station, "xiomara")
    assert (warned(), b"xiomara" in everything(station.data)) == (True, False)
    assert len(cli("review", "--done", "--json", "--data", station.data).records) == 1
    assert (warned(), cli("review", "--json", "--data", station.data).records) == (False, [])
