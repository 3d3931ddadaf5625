"""Retention deletes by no date that only one source vouches for."""

from datetime import UTC, datetime, time, timedelta

import pytest

from edge.measuring.history import history
from edge.measuring.measuring import measure
from edge.register import enrolment
from edge.register.register import add_reading, readings_of
from edge.station import upkeep
from tests.stations import ANCHOR_DAY, LATER_ROUND, open_site


@pytest.fixture
def site(tmp_path, wall_clock):
    with open_site(tmp_path / "site", wall_clock, retention_days=120, daily_backup=False) as opened:
        enrolment.enrol(opened, "ana", "oral")
        yield opened


def record(site):
    measure(site, "ana", LATER_ROUND)
    add_reading(site, "ana", 100, "nurse")


def left(site):
    """How many rounds and finger pricks there are after a clean-up."""
    upkeep.tidy(site)
    return len(history(site, "ana")) + len(readings_of(site, "ana"))


def confirm(site, days):
    upkeep.confirm_date(site, ANCHOR_DAY + timedelta(days), time(8), "nurse", sure=True)


def switch_off(clock, network=False, **span):
    clock.reboot_offline()
    clock.source = network
    clock.step(**span)


@pytest.mark.parametrize("days", [3, 3650])
@pytest.mark.parametrize("reboot", [False, True])
@pytest.mark.parametrize("source", ["battery", "network", "operator"])
def test_one_sources_jump_deletes_nothing_however_long_it_stands(site, wall_clock, source, reboot, days):
    site.use(site.settings.model_copy(update={"battery_clock": source == "battery"}))
    add_reading(site, "ana", 100, "nurse")
    wall_clock.run(days=118)
    assert left(site) == 1
    if reboot:
        wall_clock.reboot_offline()
    wall_clock.source = source == "network"
    if source == "operator":
        confirm(site, 118 + days)
        confirm(site, 118 + days)
    else:
        wall_clock.step(days=days)
    for _ in range(3):
        assert left(site) == 1
        switch_off(wall_clock, source == "network", hours=1)


def test_ten_years_on_a_battery_clock_delete_no_round(site, wall_clock):
    site.use(site.settings.model_copy(update={"battery_clock": True}))
    record(site)
    switch_off(wall_clock, days=3650)
    assert left(site) == 2


def test_a_long_time_off_counts_once_an_operator_agrees_with_the_network(site, wall_clock):
    record(site)
    switch_off(wall_clock, network=True, days=121)
    assert (left(site), list(upkeep.health(site)["warnings"])) == (2, ["retention_waiting"])
    confirm(site, 121)
    assert (left(site), upkeep.health(site)["warnings"]) == (0, {})


def test_with_no_network_it_counts_once_the_next_boots_date_bears_it_out(site, wall_clock):
    record(site)
    for days, expected in ((3650, 2), (100, 2), (121, 2), (122, 0)):
        wall_clock.reboot_offline()
        confirm(site, days)
        assert left(site) == expected


def test_a_kiosk_that_is_off_every_night_deletes_at_most_a_week_late(site, wall_clock):
    record(site)
    counts = []
    for _ in range(128):
        wall_clock.run(hours=8)
        upkeep.tidy(site)
        switch_off(wall_clock, network=True, hours=16)
        counts.append(left(site))
    assert (set(counts[:120]), counts[-1], upkeep.health(site)["warnings"]) == ({2}, 0, {})


@pytest.mark.parametrize("mistyped", [False, True])
def test_records_with_too_early_a_date_are_kept_for_the_whole_time(site, wall_clock, mistyped):
    upkeep.tidy(site)
    right = wall_clock.wall
    wall_clock.reboot_offline()
    if mistyped:
        confirm(site, -150)
    else:
        wall_clock.wall = datetime(1970, 1, 1, tzinfo=UTC)
    record(site)
    wall_clock.wall, wall_clock.source = right, True
    confirm(site, 0)
    wall_clock.run(days=120)
    assert left(site) == 2
    wall_clock.run(days=2)
    assert left(site) == 0


def test_a_first_date_that_was_mistyped_does_not_stop_retention_for_good(site, wall_clock):
    wall_clock.reboot_offline()
    confirm(site, 3650)
    for days in (0, 1):
        wall_clock.reboot_offline()
        confirm(site, days)
    record(site)
    wall_clock.run(days=120)
    assert left(site) == 2
    wall_clock.run(days=2)
    assert left(site) == 0
