"""Marking, merging, moving and withdrawing, and what restores and erasures make of each."""

from datetime import date, datetime, time, timedelta

import pytest

from edge.backups import backup_erasing
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import InputError
from edge.imports import importing
from edge.imports.logbook import Choices
from edge.measuring import moving, pricks
from edge.measuring.history import find_entry, history
from edge.measuring.measuring import measure
from edge.register import alerts, enrolment, follow_up, merging, register
from edge.register.register import add_reading, readings_of
from edge.station import upkeep
from tests.edge.station.test_history import rows
from tests.stations import ANCHOR_DAY, LATER, LATER_ROUND, with_pretest

LAST_WEEK = ANCHOR_DAY - timedelta(7)


@pytest.fixture
def cards(station):
    return {
        name: enrolment.enrol(station, name, drug, name.title())[1]
        for name, drug in (("ana", "none"), ("bo", "insulin"))
    }


@pytest.fixture
def go_back(station, tmp_path):
    """Call it once to make a backup, and again to restore that."""
    path = tmp_path / "backup.zip"
    return lambda: restore(station, path, tmp_path / "kept.zip") if path.exists() else back_up(station, path)


def values(station, person):
    return [each.beyond or each.glucose_mgdl for each in readings_of(station, person) if not each.withdrawn]


def alerted(station):
    return sorted((each["person"], each["raised_by_mgdl"]) for each in alerts.open_alerts(station))


def held(station):
    return rows(station, "SELECT coalesce(merged_into, id) FROM holds JOIN people ON uuid = person")


def scores(station):
    return rows(station, "SELECT estimate, asked, against_guess, against_previous FROM ledger ORDER BY estimate")


class TestStatus:
    def test_off_the_lists_with_record_and_past_months_unchanged(self, station, cards, wall_clock):
        add_reading(station, "ana", 230, "nurse")
        wall_clock.run(days=130)
        months = [f"{ANCHOR_DAY + timedelta(days):%Y-%m}" for days in (0, 95)]
        before = [follow_up.summary(station, month) for month in months]
        for status, listed in (("died", []), ("active", ["ana"]), ("moved", [])):
            enrolment.correct(station, "ana", "nurse", status=status)
            assert [each.id for each in follow_up.to_see(station, "out_of_range")] == listed
            assert [each.id for each in follow_up.to_see(station, "overdue")] == [*listed, "bo"]
        assert [follow_up.summary(station, month) for month in months] == before
        assert (values(station, "ana"), follow_up.summary(station)["programme"]["not_followed"]) == ([230], 1)

    def test_it_outlasts_a_restore(self, station, cards, go_back):
        go_back()
        enrolment.correct(station, "ana", "nurse", status="left")
        go_back()
        assert enrolment.find(station, "ana").status == "left"


class TestMerging:
    @pytest.fixture
    def merged(self, station, cards):
        add_reading(station, "ana", 110, "nurse", time=LAST_WEEK)
        add_reading(station, "bo", 45, "nurse")
        register.add_hba1c(station, "ana", 6.1, "nurse", LAST_WEEK)
        register.add_hba1c(station, "bo", 8.2, "nurse")
        return merging.merge(station, "ana", "bo", "nurse")

    def test_one_record_has_both_cards_and_everything_that_calls_for_care(self, station, cards, merged):
        assert {enrolment.identify(station, code) for code in cards.values()} == {merged}
        assert (merged.id, merged.medication, merged.hba1c_percent) == ("ana", "insulin", 8.2)
        assert (values(station, "ana"), alerted(station), held(station)) == ([45, 110], [("ana", 45)], [("ana",)])
        assert enrolment.search(station) == enrolment.search(station, "Bo") == [merged]
        assert (upkeep.health(station)["people"], follow_up.summary(station)["enrolled"]) == (1, 1)

    def test_undoing_gives_each_its_own_again(self, station, cards, merged):
        pricks.correct_reading(station, readings_of(station, "ana")[0].uuid, 44, "nurse")
        add_reading(station, "ana", 120, "nurse")
        ana, bo = merging.unmerge(station, "bo", "nurse")
        assert [(each.medication, each.hba1c_percent) for each in (ana, bo)] == [("none", 6.1), ("insulin", 8.2)]
        assert (values(station, "ana"), values(station, "bo")) == ([120, 110], [44])
        assert (alerted(station), held(station)) == ([("bo", 44)], [("bo",)])
        assert [enrolment.identify(station, code).id for code in cards.values()] == ["ana", "bo"]

    def test_the_old_id_stays_taken_and_says_whose_it_is(self, station, merged):
        with pytest.raises(InputError, match=r"Ana \(ana\)"):
            enrolment.enrol(station, "BO", "none")
        assert add_reading(station, "bo", 99, "nurse").person == "ana"

    def test_a_new_card_stops_both_old_ones(self, station, cards, merged):
        enrolment.replace_code(station, "ana")
        assert [enrolment.identify(station, code) for code in cards.values()] == [None, None]

    def test_hurried_merges(self, station, merged):
        enrolment.enrol(station, "cy", "oral")
        assert merging.merge(station, "ana", "bo", "nurse") == merged
        for keep, other, code in (
            ("bo", "ana", "same_person"),
            ("cy", "bo", "already_merged"),
            ("ana", "x", "no_such_person"),
        ):
            with pytest.raises(InputError) as refusal:
                merging.merge(station, keep, other, "nurse")
            assert refusal.value.code == code
        merging.merge(station, "cy", "ana", "nurse")
        assert (values(station, "cy"), alerted(station)) == ([45, 110], [("cy", 45)])
        merging.unmerge(station, "ana", "nurse")
        assert (values(station, "cy"), values(station, "ana")) == ([], [45, 110])

    def test_it_adds_nothing_to_the_evidence_and_the_hold_stops_the_kept_records_numbers(self, station, wall_clock):
        for person in ("ana", "bo"):
            with_pretest(station, person)
        wall_clock.run(days=1)
        first = measure(station, "bo", LATER_ROUND)
        pricks.enter_prick(station, first.round.uuid, LATER.glucose_mgdl, "nurse")
        before = scores(station)
        merging.merge(station, "ana", "bo", "nurse")
        second = measure(station, "ana", LATER_ROUND)
        pricks.enter_prick(station, second.round.uuid, LATER.glucose_mgdl, "nurse")
        assert (scores(station), len(before), len(history(station, "ana"))) == (before, 1, 4)
        merging.unmerge(station, "bo", "nurse")
        add_reading(station, "bo", 45, "nurse")
        wall_clock.run(days=2)
        assert measure(station, "ana", LATER_ROUND).result.status == "estimated"
        merging.merge(station, "ana", "bo", "nurse")
        assert measure(station, "ana", LATER_ROUND).result.reason == "hold"

    def test_erasing_takes_both_records_and_no_backup_brings_either_back(self, station, cards, go_back, merged):
        go_back()
        backup_erasing.erase(station, "ana")
        go_back()
        assert rows(station, "SELECT DISTINCT kind FROM facts") == [("erasure",)]

    def test_a_merge_that_was_undone_does_not_let_an_erasure_reach_the_other_person(self, station, go_back, merged):
        go_back()
        merging.unmerge(station, "bo", "nurse")
        backup_erasing.erase(station, "ana")
        go_back()
        assert ([each.id for each in enrolment.search(station)], values(station, "bo")) == (["bo"], [45])

    def test_it_outlasts_a_restore(self, station, cards, go_back):
        add_reading(station, "bo", 45, "nurse")
        go_back()
        merging.merge(station, "ana", "bo", "nurse")
        go_back()
        assert (enrolment.find(station, "bo").id, values(station, "ana"), alerted(station)) == (
            "ana",
            [45],
            [("ana", 45)],
        )


class TestMoving:
    def test_a_low_takes_its_alert_and_hold_to_the_right_person_and_back(self, station, cards):
        low = add_reading(station, "ana", 48, "nurse")
        moved = moving.move_reading(station, low.uuid, "nurse", "bo")
        assert (moved.uuid, readings_of(station, "ana"), values(station, "bo")) == (low.uuid, [], [48])
        assert (alerted(station), held(station)) == ([("bo", 48)], [("bo",)])
        assert alerts.alerts_of(station, "ana")[0]["reading"]["person"] == "ana"
        moving.move_back(station, low.uuid, "nurse")
        assert (values(station, "ana"), alerted(station), held(station)) == ([48], [("ana", 48)], [("ana",)])

    def test_an_alert_that_was_closed_for_the_wrong_person_opens_for_the_right_one(self, station, cards):
        low = add_reading(station, "ana", 48, "nurse")
        alerts.close(station, alerts.open_alerts(station)[0]["id"], "It was a typing mistake", "nurse")
        moving.move_reading(station, low.uuid, "nurse", "bo")
        assert alerted(station) == [("bo", 48)]

    def test_to_another_time(self, station, cards):
        add_reading(station, "ana", 100, "nurse", time=ANCHOR_DAY - timedelta(1))
        low = add_reading(station, "ana", 48, "nurse")
        moving.move_reading(station, low.uuid, "nurse", time=datetime.combine(LAST_WEEK, time(7, 30)))
        assert (values(station, "ana"), alerts.open_alerts(station)[0]["time"]) == (
            [100, 48],
            f"{LAST_WEEK}T07:30:00+08:00",
        )
        with pytest.raises(InputError, match="after the station"):
            moving.move_reading(station, low.uuid, "nurse", time=date(2099, 1, 1))
        with pytest.raises(InputError, match="changed this meanwhile"):
            moving.move_reading(station, low.uuid, "nurse", "bo", version=low.version)

    def test_from_one_round_to_anothers_counts_for_no_model(self, station, wall_clock, draw, cli):
        for person in ("ana", "bo"):
            with_pretest(station, person)
        wall_clock.run(days=1)
        draw(True)
        anas, bos = (measure(station, person, LATER_ROUND).round.uuid for person in ("ana", "bo"))
        pricks.enter_prick(station, anas, LATER.glucose_mgdl, "nurse")
        [(estimate, asked, gain, _)] = scores(station)
        assert moving.move_reading(station, anas, "nurse", "bo").round_uuid == bos
        assert (asked, find_entry(station, anas).reading) == (1, None)
        after = {each[0]: each[1:3] for each in scores(station)}
        assert (after.pop(estimate)[1] <= min(gain, 0.1), [each[0] for each in after.values()]) == (True, [0])
        assert cli("prick", anas, 130, "--data", station.data, "--json").records[0]["error"]["code"] == "ambiguous_id"
        own = cli("prick", anas, 130, "--of", "ana", "--data", station.data, "--json").records[0]
        assert (own["reference_mgdl"], values(station, "bo")[0]) == (130, LATER.glucose_mgdl)

    def test_undoing_puts_it_back_beside_its_round(self, station, cards):
        entry = pricks.enter_prick(station, measure(station, "ana", LATER_ROUND).round.uuid, 104, "nurse")
        moving.move_reading(station, entry.reading.uuid, "nurse", time=LAST_WEEK)
        assert rows(station, "SELECT training_day FROM rounds") == [(None,)]
        assert moving.move_back(station, entry.reading.uuid, "nurse").round_uuid == entry.round.uuid
        assert rows(station, "SELECT training_day FROM rounds") == [(str(ANCHOR_DAY),)]

    @pytest.mark.parametrize(
        ("erased", "left"), [(None, {"ana": [], "bo": [48]}), ("ana", {"bo": [48]}), ("bo", {"ana": []})]
    )
    def test_no_restore_gives_it_back_to_the_wrong_person(self, station, cards, go_back, erased, left):
        low = add_reading(station, "ana", 48, "nurse")
        go_back()
        moving.move_reading(station, low.uuid, "nurse", "bo")
        if erased:
            backup_erasing.erase(station, erased)
        go_back()
        assert {each.id: values(station, each.id) for each in enrolment.search(station)} == left
        assert alerted(station) == [("bo", 48)] * (erased != "bo")

    def test_nor_one_that_leaves_the_right_person_out(self, station, cards, go_back):
        low = add_reading(station, "ana", 48, "nurse")
        go_back()
        moving.move_reading(station, low.uuid, "nurse", enrolment.enrol(station, "cy", "none")[0].id)
        go_back()
        assert values(station, "ana") == []

    def test_importing_the_logbook_again_does_not_put_it_back(self, station, cards, saved):
        path = saved(f"ID,Date,Glucose (mg/dL),Fasting\nana,{LAST_WEEK},111,yes\n")
        importing.store(station, path, Choices(), "nurse")
        moving.move_reading(station, readings_of(station, "ana")[0].uuid, "nurse", "bo")
        importing.store(station, path, Choices(), "nurse")
        assert (values(station, "ana"), values(station, "bo")) == ([], [111])


class TestJoining:
    @pytest.fixture
    def joined(self, station, wall_clock, draw):
        with_pretest(station)
        wall_clock.run(days=1)
        draw(True)
        add_reading(station, "ana", round(LATER.glucose_mgdl), "nurse")
        return pricks.pair_round(station, measure(station, "ana", LATER_ROUND))

    def test_one_entered_first_is_a_blind_check(self, station, joined):
        assert [each[1] for each in scores(station)] == [1]
        assert (len(joined.pricks), joined.reading.earlier, joined.agreed) == (1, (), True)

    def test_a_correction_by_either_id_is_one_finger_prick(self, station, joined):
        pricks.correct_reading(station, joined.reading.uuid, 150, "nurse")
        pricks.correct_reading(station, joined.round.uuid, 151, "nurse")
        assert (values(station, "ana")[:-1], find_entry(station, joined.round.uuid).round.prick_mgdl) == ([151], 151)

    def test_a_program_that_knows_nothing_of_joining_overwrites_nothing_and_gains_nothing(self, station, joined):
        [(_, _, gain, _)] = scores(station)
        pricks.enter_prick(station, joined.round.uuid, shown := joined.result.glucose_mgdl, "script")
        assert sorted(values(station, "ana")[:-1]) == sorted([joined.reading.glucose_mgdl, shown])
        assert scores(station)[0][2] <= gain

    def test_only_within_one_persons_visit(self, station, joined):
        enrolment.enrol(station, "bo", "none")
        second = measure(station, "ana", LATER_ROUND).round.uuid
        for reading in (
            joined.reading,
            add_reading(station, "bo", 99, "nurse"),
            add_reading(station, "ana", 99, "nurse", time=LAST_WEEK),
        ):
            with pytest.raises(InputError, match="same person and hour"):
                pricks.join_prick(station, second, reading)


class TestAnUnconfirmedDate:
    @pytest.fixture
    def offline(self, station, cards, wall_clock):
        """The clock shows 08:00 on the day on which it was switched off."""
        add_reading(station, "bo", 100, "nurse")
        wall_clock.reboot_offline()

    def test_finger_pricks_follow_its_confirmation_and_a_second_that_mends_a_slip(self, station, offline, wall_clock):
        add_reading(station, "ana", 48, "nurse")
        add_reading(station, "ana", 99, "nurse", time=LAST_WEEK)
        wall_clock.run(minutes=20)
        for days in (30, 3):
            upkeep.confirm_date(station, day := ANCHOR_DAY + timedelta(days), time(9, 30), "nurse", sure=True)
            low, typed = readings_of(station, "ana")
            assert (low.time, low.time_certain, low.earlier) == (f"{day}T09:10:00+08:00", True, ())
            assert (alerts.open_alerts(station)[0]["time"], typed.day) == (low.time, LAST_WEEK)
        assert readings_of(station, "bo")[0].day == ANCHOR_DAY

    def test_with_the_day_alone_they_land_on_that_day(self, station, offline, wall_clock):
        add_reading(station, "ana", 104, "nurse")
        wall_clock.run(minutes=20)
        upkeep.confirm_date(station, day := ANCHOR_DAY + timedelta(3), None, "nurse")
        assert [(each.day, each.time_certain) for each in readings_of(station, "ana")] == [(day, False)]

    def test_setting_the_clock_between_a_round_and_its_prick_does_not_part_them(self, station, offline, wall_clock):
        entry = measure(station, "ana", LATER_ROUND)
        wall_clock.run(minutes=5)
        upkeep.confirm_date(station, day := ANCHOR_DAY + timedelta(3), time(9, 30), "nurse")
        reading = pricks.enter_prick(station, entry.round.uuid, 104, "nurse").reading
        assert (reading.time, reading.round_uuid) == (f"{day}T09:25:00+08:00", entry.round.uuid)


def test_an_hba1c_is_withdrawn_by_its_day(station, cards, cli):
    register.add_hba1c(station, "ana", 6.1, "nurse", LAST_WEEK)
    register.add_hba1c(station, "ana", 11.2, "nurse")
    withdraw = ("hba1c", "ana", "--withdraw", "--day", ANCHOR_DAY, "--data", station.data, "--json")
    left = cli(*withdraw).records[0]
    assert (left["hba1c_percent"], left["hba1c"]) == (6.1, [{"day": str(LAST_WEEK), "percent": 6.1}])
    assert cli(*withdraw).records[0]["error"]["code"] == "no_such_hba1c"


@pytest.mark.parametrize(
    ("changes", "held"),
    [
        ([("oral", 0), ("insulin", 30)], [("insulin", 30)]),
        ([("insulin", 0), ("insulin", 30)], [("insulin", 30)]),
        ([("insulin", 30), ("insulin", 10)], [("insulin", 10)]),
        ([("oral", 60), ("none", 0), ("insulin", 30)], [("oral", 60), ("insulin", 30)]),
        ([("insulin", 10), ("none", 10)], []),
    ],
)
def test_a_medication_is_back_dated_after_a_wrong_one(station, cards, changes, held):
    for medication, ago in changes:
        person = enrolment.correct(station, "ana", "nurse", ANCHOR_DAY - timedelta(ago), medication=medication)
    later = [{"day": str(ANCHOR_DAY - timedelta(ago)), "medication": medication} for medication, ago in held]
    assert follow_up.chart_facts(station, person)["medications"] == [{"day": None, "medication": "none"}, *later]


def test_erasing_by_command_names_the_open_alerts_first(station, cards, cli):
    add_reading(station, "ana", 48, "nurse")
    for words in ((), ("--yes",)):
        said = cli("people", "erase", "ana", *words, "--data", station.data)
        assert f"the open alert for 48 mg/dL (VERY LOW) of {ANCHOR_DAY}" in said.out + said.err


def test_retention_counts_what_it_then_deletes(station, cards, wall_clock):
    pricks.enter_prick(station, measure(station, "ana", LATER_ROUND).round.uuid, 104, "nurse")
    add_reading(station, "bo", 140, "nurse")
    wall_clock.run(days=150)
    add_reading(station, "bo", 150, "nurse")
    assert [upkeep.past_retention(station, days)[each] for days in (120, 200) for each in ("rounds", "readings")] == [
        1,
        2,
        0,
        0,
    ]
    station.use(station.settings.model_copy(update={"retention_days": 120}))
    assert (upkeep.tidy(station), values(station, "ana"), values(station, "bo")) == (1, [], [150])
