from datetime import UTC, datetime, time, timedelta

import pytest

from edge.errors import InputError
from edge.station import enrolment, upkeep
from edge.station.measuring import calibrate, measure
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR, finger_at
from hw_sim.sensor import open_simulated
from tests.stations import ANCHOR_DAY, LATER, LATER_ROUND, open_site, regular_round, with_pretest


def outcome(station):
    entry = measure(station, "ana", LATER_ROUND)
    return entry.result.reason or entry.result.status, entry.round.time_certain


def confirm(station, days, **options):
    return upkeep.confirm_date(station, ANCHOR_DAY + timedelta(days), None, "nurse", **options)


@pytest.mark.parametrize("days", [-400, 400])
def test_a_step_in_the_middle_of_a_recording_changes_nothing(station, wall_clock, days):
    with_pretest(station)
    began = wall_clock.wall

    def step(progress):
        if progress.replicate == 1:
            wall_clock.wall = began + timedelta(days)

    with open_simulated(finger_at(LATER)) as steady, open_simulated(finger_at(LATER)) as stepped:
        expected = measure(station, "ana", steady)
        entry = measure(station, "ana", stepped, on_progress=step)
    assert wall_clock.wall != began
    assert expected.result.status == "estimated"
    assert (entry.result, entry.round.time, entry.round.time_certain) == (expected.result, began, True)


def test_a_clock_set_back_never_revives_an_expired_pretest(station, wall_clock):
    with_pretest(station)
    wall_clock.run(days=91)
    assert outcome(station) == ("age", True)
    wall_clock.step(days=-60)
    assert outcome(station) == ("age", False)
    wall_clock.source = False
    confirm(station, 31, sure=True)
    assert outcome(station) == ("age", True)


def test_days_that_pass_with_nobody_measured_are_remembered(station, wall_clock):
    with_pretest(station)
    wall_clock.run(days=91)
    upkeep.tidy(station)
    wall_clock.step(days=-90)
    assert outcome(station) == ("age", False)


def test_a_clock_before_the_newest_record_is_not_believed_even_with_a_time_source(station, wall_clock):
    with_pretest(station)
    wall_clock.run(days=10)
    assert outcome(station) == ("estimated", True)
    wall_clock.step(days=-1)
    assert outcome(station) == ("clock", False)
    assert "clock_behind" in upkeep.health(station)["warnings"]
    wall_clock.step(days=1)
    assert outcome(station) == ("estimated", True)


def test_after_a_boot_with_no_time_source_an_operator_confirms_the_date(station, wall_clock):
    with_pretest(station)
    wall_clock.reboot_offline()
    assert outcome(station) == ("clock", False)
    confirm(station, 30)
    assert outcome(station) == ("estimated", True)
    wall_clock.run(days=60)
    assert (station.now().time.date(), outcome(station)) == (ANCHOR_DAY + timedelta(90), ("estimated", True))
    wall_clock.reboot_offline()
    assert outcome(station) == ("clock", False)
    confirm(station, 91)
    assert outcome(station) == ("age", True)


def test_a_personal_bundle_also_waits_for_the_date(station, wall_clock):
    station.shelf.install(PERSONAL_BUNDLE)
    enrolment.enrol(station, REGULAR.id, "oral")
    wall_clock.reboot_offline()
    assert measure(station, REGULAR.id, regular_round()[0]).result.reason == "clock"
    confirm(station, 1)
    assert measure(station, REGULAR.id, regular_round()[0]).result.status == "estimated"


def test_a_pretest_of_this_boot_needs_no_date_while_the_clock_runs_unbroken(station, wall_clock):
    wall_clock.reboot_offline()
    with_pretest(station)
    wall_clock.run(days=5)
    assert outcome(station) == ("estimated", False)
    wall_clock.step(hours=1)
    assert outcome(station) == ("clock", False)


def test_setting_the_system_clock_ends_a_confirmation(station, wall_clock):
    wall_clock.reboot_offline()
    assert confirm(station, 0).certain
    wall_clock.step(days=1)
    assert station.now().doubt == "unconfirmed"


def test_a_boot_in_1970_is_mended_with_the_date_and_time(station, wall_clock):
    with_pretest(station)
    wall_clock.reboot_offline()
    wall_clock.wall = datetime(1970, 1, 1, tzinfo=UTC)
    assert outcome(station) == ("clock", False)
    upkeep.confirm_date(station, ANCHOR_DAY + timedelta(2), time(9, 30), "nurse")
    assert station.now().time == datetime.combine(ANCHOR_DAY + timedelta(2), time(9, 30), UTC)
    assert outcome(station) == ("estimated", True)


def test_one_record_from_the_far_future_does_not_stop_the_station_for_good(station, wall_clock):
    with_pretest(station, "ben")
    wall_clock.step(days=3650)
    upkeep.tidy(station)
    wall_clock.step(days=-3650)
    assert not station.now().certain
    confirm(station, 0, sure=True)
    with_pretest(station)
    assert outcome(station) == ("estimated", True)


def test_a_personal_bundle_renewed_in_the_far_future_can_be_renewed_again(station, wall_clock):
    station.shelf.install(PERSONAL_BUNDLE)
    enrolment.enrol(station, REGULAR.id, "oral")
    wall_clock.step(days=3650)
    calibrate(station, REGULAR.id, *regular_round(), "nurse")
    wall_clock.step(days=-3649)
    confirm(station, 1, sure=True)
    assert measure(station, REGULAR.id, regular_round()[0]).result.reason == "age"
    assert calibrate(station, REGULAR.id, *regular_round(), "nurse").result.status == "calibrated"


@pytest.mark.parametrize("days", [-1, 61])
def test_a_surprising_date_is_queried(station, wall_clock, days):
    with_pretest(station)
    wall_clock.reboot_offline()
    with pytest.raises(InputError, match="--sure"):
        confirm(station, days)
    assert not station.now().certain


def test_an_operator_cannot_overrule_the_network(station):
    with pytest.raises(InputError, match="network"):
        confirm(station, 1, sure=True)


def test_a_battery_clock_is_believed(station, wall_clock):
    with_pretest(station)
    wall_clock.reboot_offline()
    with open_site(station.data, wall_clock, battery_clock=True) as with_battery:
        assert outcome(with_battery) == ("estimated", True)
