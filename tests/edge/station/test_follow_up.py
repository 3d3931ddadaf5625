"""The order of the lists, and a programme's figures against cases worked out from Simple's definitions."""

from datetime import date, datetime, timedelta

import pytest

from edge.register import alerts, enrolment, follow_up, register
from edge.register.register import add_reading
from edge.units import to_mgdl
from tests.stations import ANCHOR_DAY, ZONE

CASES = [
    ("controlled", "2024-01-01", [("2025-04-01", 125, True)]),
    ("controlled", "2024-01-01", [("2025-04-02", 320, True), ("2025-06-30", 199, False), ("2025-07-01", 400, True)]),
    ("controlled", "2025-03-31", [("2025-05-01", 250, True), ("2025-05-02", 6.9, "lab")]),
    ("middle_band", "2024-01-01", [("2025-06-01", to_mgdl(7.0, "mmol/L"), True)]),
    ("middle_band", "2024-01-01", [("2025-06-01", to_mgdl(11.1, "mmol/L"), False)]),
    ("middle_band", "2024-01-01", [("2025-06-01", 100, True), ("2025-06-01", 7, "lab")]),
    ("worst_band", "2024-01-01", [("2025-06-01", 200, True)]),
    ("worst_band", "2024-01-01", [("2025-06-01", "HI", False)]),
    ("worst_band", "2024-01-01", [("2025-06-01", 9, "lab")]),
    ("missed_visit", "2024-01-01", [("2025-03-31", 100, True)]),
    ("missed_visit", "2024-01-01", [("2024-07-01", 100, True)]),
    ("missed_visit", "2024-07-01", []),
    ("lost", "2024-01-01", [("2024-06-30", 100, True)]),
    ("lost", "2024-06-30", []),
    ("new", "2025-04-01", [("2025-05-01", 100, True)]),
    (None, "2025-07-01", []),
]


@pytest.mark.parametrize(("group", "enrolled", "measures"), CASES)
def test_where_a_person_stands_at_the_end_of_june_2025(station, wall_clock, group, enrolled, measures):
    wall_clock.wall = datetime.fromisoformat(f"{enrolled}T09:00").replace(tzinfo=ZONE)
    enrolment.enrol(station, "ana", "oral")
    wall_clock.run(days=700)
    for day, value, fasting in measures:
        if fasting == "lab":
            register.add_hba1c(station, "ana", value, "nurse", date.fromisoformat(day))
        else:
            add_reading(station, "ana", value, "nurse", fasting=fasting, time=date.fromisoformat(day))
    counted = {name for name, count in follow_up.summary(station, "2025-06")["programme"].items() if count == 1}
    assert counted == {None: set(), "lost": {"registered", "lost"}, "new": {"registered", "new"}}.get(
        group, {"registered", "under_care", group}
    )


def test_the_most_urgent_come_first_and_a_page_past_the_end_is_the_last(station, wall_clock):
    last = {"a": 190, "b": "HI", "c": 65, "d": 300, "e": "LO", "f": 40, "g": 100, "h": 100, "i": 100}
    for ago, (person, value) in enumerate(last.items()):
        enrolment.enrol(station, person, "insulin" if person == "g" else "oral")
        add_reading(station, person, value, "nurse", time=ANCHOR_DAY - timedelta(ago))
    wall_clock.run(days=60)

    def page(who, start=0, limit=20):
        people, facts = follow_up.by_urgency(station, who, start, limit)
        assert facts["totals"] == {"overdue": 9, "out_of_range": 6}
        return "".join(each.id for each in people)

    assert (page("out_of_range"), page("overdue"), page("out_of_range", 40, 4)) == ("efcbda", "fedcbgiha", "da")


def test_alerts_say_which_are_old_or_withdrawn_so_that_a_page_can_put_them_last(station):
    enrolment.enrol(station, "ana", "oral")
    register.correct_loose(station, add_reading(station, "ana", 41, "nurse").uuid, None, "nurse")
    add_reading(station, "ana", 42, "nurse", time=ANCHOR_DAY - timedelta(9))
    add_reading(station, "ana", "HI", "nurse")
    told = [(each["raised_by_mgdl"], each["today"], each["corrected"]) for each in alerts.open_alerts(station)]
    assert told == [(42, False, False), (41, True, True), (None, True, False)]
