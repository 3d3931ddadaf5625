import ctypes
import io
import struct
from datetime import UTC, datetime, time, timedelta
from types import SimpleNamespace

import pytest

from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.clock import system_clock
from edge.errors import InputError
from edge.exports import fhir
from edge.measuring.measuring import calibrate, measure
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from edge.register.register import add_reading
from edge.station import upkeep
from hw_sim.demo import PERSONAL_BUNDLE, REGULAR, finger_at
from hw_sim.sensor import open_simulated
from tests.stations import ANCHOR_DAY, LATER, LATER_ROUND, open_site, regular_round, with_pretest


def outcome(station):
    entry = measure(station, "ana", LATER_ROUND)
    return entry.result.reason or entry.result.status, entry.round.time_certain


def regulars_outcome(station):
    result = measure(station, REGULAR.id, regular_round()[0]).result
    return result.reason or result.status


def confirm(station, days, at=None, **options):
    return upkeep.confirm_date(station, ANCHOR_DAY + timedelta(days), at, "nurse", **options)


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
    confirm(station, 31, time(8), sure=True)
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
    confirm(station, 30, time(8))
    assert outcome(station) == ("estimated", True)
    wall_clock.run(days=60)
    assert (station.now().time.date(), outcome(station)) == (ANCHOR_DAY + timedelta(90), ("estimated", True))
    wall_clock.reboot_offline()
    assert outcome(station) == ("clock", False)
    confirm(station, 91, time(8))
    assert outcome(station) == ("age", True)


def test_a_personal_bundle_also_waits_for_the_date(station, wall_clock):
    station.bundle_store.install(PERSONAL_BUNDLE)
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
    station.bundle_store.install(PERSONAL_BUNDLE)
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


def test_a_far_future_date_that_was_corrected_does_not_expire_a_bundle_that_came_later(station, wall_clock):
    enrolment.enrol(station, REGULAR.id, "oral")
    wall_clock.step(days=3650)
    upkeep.tidy(station)
    wall_clock.step(days=-3650)
    confirm(station, 0, sure=True)
    station.bundle_store.install(PERSONAL_BUNDLE)
    assert regulars_outcome(station) == "estimated"
    wall_clock.run(days=91)
    assert regulars_outcome(station) == "age"


def test_no_correction_reinstall_or_restore_revives_a_bundle_that_was_there(station, wall_clock, tmp_path):
    station.bundle_store.install(PERSONAL_BUNDLE)
    enrolment.enrol(station, REGULAR.id, "oral")
    with_pretest(station)
    back_up(station, tmp_path / "fresh.zip")
    wall_clock.run(days=91)
    upkeep.tidy(station)
    wall_clock.reboot_offline()
    for days in (31, 0):
        confirm(station, days, sure=True)
        station.bundle_store.install(PERSONAL_BUNDLE)
        assert regulars_outcome(station) == "age"
    restore(station, tmp_path / "fresh.zip", tmp_path / "current.zip")
    assert station.now().certain
    assert (regulars_outcome(station), outcome(station)[0]) == ("age", "age")


def test_a_pretest_under_a_mistyped_date_lasts_no_longer_for_it(station, wall_clock):
    wall_clock.reboot_offline()
    confirm(station, 31)
    with_pretest(station)
    confirm(station, 0, sure=True)
    wall_clock.run(days=90)
    assert outcome(station)[0] == "estimated"
    wall_clock.run(days=1)
    assert outcome(station)[0] == "age"


def test_a_past_date_that_is_mistyped_and_put_right_ages_nothing(station, wall_clock):
    with_pretest(station)
    wall_clock.reboot_offline()
    confirm(station, -150, sure=True)
    confirm(station, 1, sure=True)
    assert outcome(station)[0] == "estimated"


@pytest.mark.parametrize("network", [False, True])
def test_a_leap_of_years_waits_for_an_operator(station, wall_clock, network):
    with open_site(station.data, wall_clock, battery_clock=True, daily_backup=False) as site:
        with_pretest(site)
        wall_clock.reboot_offline()
        wall_clock.source = network
        wall_clock.step(days=800)
        for _ in range(2):
            assert outcome(site) == ("age", False)
            assert list(upkeep.health(site)["warnings"]) == ["clock_ahead"]
            wall_clock.run(days=1)
        assert confirm(site, 802).certain


@pytest.mark.parametrize("days", [0, 1])
def test_a_date_alone_does_not_vouch_for_the_hour(station, wall_clock, days):
    wall_clock.run(hours=9)
    with_pretest(station)
    wall_clock.reboot_offline()
    confirm(station, days)
    assert outcome(station) == ("estimated", False)
    assert not add_reading(station, "ana", 100, "nurse").time_certain
    health = upkeep.health(station)
    assert (health["date_certain"], health["time_certain"], list(health["warnings"])) == (True, False, ["clock_hour"])
    exported = io.BytesIO()
    fhir.write_bundle(station, exported)
    assert exported.getvalue().count(b"The time is uncertain") == 2
    upkeep.confirm_date(station, ANCHOR_DAY + timedelta(days), time(18), "nurse")
    assert add_reading(station, "ana", 100, "nurse").time_certain


def test_a_stale_hour_does_not_turn_the_day_in_the_afternoon(station, wall_clock):
    wall_clock.run(hours=9)
    upkeep.tidy(station)
    wall_clock.reboot_offline()
    confirm(station, 1)
    wall_clock.run(hours=12)
    assert station.now().time.date() == ANCHOR_DAY + timedelta(1)


def test_putting_the_date_right_keeps_the_hour_that_was_given(station, wall_clock):
    wall_clock.reboot_offline()
    upkeep.confirm_date(station, ANCHOR_DAY + timedelta(1), time(14), "nurse")
    now = confirm(station, 2)
    assert (now.time.hour, now.time_certain) == (14, True)


def test_a_third_miss_while_the_date_is_unconfirmed_suspends(station, wall_clock):
    with_pretest(station)
    for miss in range(3):
        wall_clock.run(days=1)
        if miss == 2:
            wall_clock.reboot_offline()
        entry = measure(station, "ana", LATER_ROUND)
        assert not enter_prick(station, entry.round.uuid, round(1.35 * LATER.glucose_mgdl), "nurse").round.pretest
    confirm(station, 4)
    assert outcome(station)[0] == "suspended"


def test_the_network_vouches_for_as_long_as_the_clock_runs_unbroken(station, wall_clock):
    with_pretest(station)
    wall_clock.source = False
    wall_clock.run(hours=10)
    assert outcome(station) == ("estimated", True)
    wall_clock.step(hours=1)
    assert outcome(station) == ("clock", False)


@pytest.mark.parametrize(
    ("state", "error_us", "expected"), [(0, 1500, True), (5, 17_000, True), (5, 16_000_000, False), (-1, 0, False)]
)
def test_the_kernels_error_bound_counts_and_not_its_flag(monkeypatch, tmp_path, state, error_us, expected):
    """State 5 is TIME_ERROR, which chrony leaves standing unless it has `rtcsync`."""

    def adjtimex(timex):
        ctypes.memmove(timex, struct.pack("Illl", 0, 0, 0, error_us), struct.calcsize("Illl"))
        return state

    monkeypatch.setattr(system_clock, "_SYNCHRONIZED", tmp_path / "absent")
    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(adjtimex=adjtimex))
    assert system_clock.has_time_source() == expected
