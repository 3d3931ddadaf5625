"""The scores, the flow, the sites that need attention, and what the page hides."""

import math
import random
import re

import pytest

from converter.office.folder import open_office
from converter.office.page import render
from converter.office.roster import roster_of
from converter.office.tally import tally_of
from tests.converter.office.made_up import LOT, METER, Study, on


def scores(study, *packets):
    """Each as whether it is a check, and its least and most against the guess."""
    study.take(*packets)
    with open_office(study.folder) as office:
        by_site = tally_of(office, roster_of(office)).scores["site"]
    return [(each.asked, round(each.against_guess, 3), round(each.best, 3)) for own in by_site.values() for each in own]


def flow(report):
    return {(each["fate"], each["reason"]): each["rounds"] for each in report["flow"]}


LEAD = 0.477
"""ln(110 / 100) / 0.2: an estimate of 110 beside a guess of 100, when the finger prick is above both."""


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([120], (True, LEAD, LEAD)),
        ([90, 120], (True, -LEAD, LEAD)),
        ([120, 90, 120], (True, -LEAD, LEAD)),
        ([90, None], (True, -LEAD, 0.2)),
        ([120, None], (True, 0.1, LEAD)),
        (["HI"], (False, -1, -1)),
        (["HI", 120], (False, -1, LEAD)),
    ],
)
def test_changing_a_prick_helps_neither_answer(study, values, expected):
    north = study.station()
    prick = north.visit(north.consent(), 1, values[0])
    for value in values[1:]:
        prick = north.correct(prick, value=value)
    assert scores(study, north.packet()) == [expected]


def test_a_correction_that_a_restore_forgot_still_counts(study):
    north = study.station()
    prick = north.visit(north.consent(), 1)
    backup = list(north.records)
    north.correct(prick, value=90)
    before = north.packet()
    north.records = backup
    north.correct(prick, value=130)
    assert scores(study, north.packet(), before) == [(True, -LEAD, LEAD)]


def test_a_bad_score_cannot_be_replaced_by_a_second_prick_round_or_site(study):
    north, south = study.station(), study.station("Sur")
    person = north.consent("7")
    first = north.round(person, 1)
    north.correct(north.prick(first, 90), value=None)
    north.prick(first, 120, place=2)
    north.visit(person, 1.1)
    south.visit(south.consent("7"), 1.2)
    assert scores(study, north.packet(), south.packet()) == [(True, -LEAD, 0.2)]


def test_moving_a_prick_away_helps_neither_answer(study):
    north = study.station()
    north.round(north.consent(), 1, prick_moved=True)
    assert scores(study, north.packet()) == [(True, -1, 1)]


def test_every_round_has_its_true_reason(tmp_path):
    study = Study(tmp_path, check_days=7)
    north = study.station()
    person, meter = north.consent(), {"meter": METER, "lot": LOT}
    north.controls(0)
    north.controls(20, high=150)
    north.prick(north.round(person, 1), 120, **meter)
    north.prick(north.round(person, 1.1), 120, **meter)
    north.prick(north.round(person, 2, blind=False), 120, **meter)
    north.prick(north.round(person, 3), 120, fasting=False, **meter)
    north.prick(north.round(person, 3.1), None, **meter)
    north.prick(north.round(person, 3.2), 120)
    north.round(person, 3.3)
    north.round(person, 3.4, None, usable=False, pulse=None, reason="motion")
    north.prick(north.round(person, 4, None, reason="few_pricks"), 120, **meter)
    north.prick(north.round(person, 5), "LO", **meter)
    north.prick(north.round(person, 6, simulated=True), 120, **meter)
    north.prick(north.round(person, 10), 120, **meter)
    north.prick(north.round(person, 21), 120, **meter)
    report = study.report(north.packet())
    plain = "scored repeat not_blind not_fasting prick_withdrawn control_unknown no_prick beyond simulated"
    expected = [(each, None) for each in [*plain.split(), "control_overdue", "control_failed"]]
    assert flow(report) == dict.fromkeys([*expected, ("unusable", "motion"), ("no_estimate", "few_pricks")], 1)
    assert (report["rounds"], report["candidates"][0]["checks"], report["simulated"]) == (13, 1, False)
    assert list(report["sites"][0]["attention"]) == ["controls", "simulated"]


def fill(station, people, days, value, **more):
    for person in [station.consent() for _ in range(people)]:
        for day in range(1, days + 1):
            station.visit(person, day, value(), **more)


def test_sites_together_give_the_answer_and_simulation_is_marked(study):
    stations = [study.station(name) for name in "ABC"]
    for each in stations:
        fill(each, 1, 12, lambda: 120, simulated=True)
    assert study.report(stations[0].packet())["answer"] == "open"
    report = study.report(*(each.packet() for each in stations))
    assert (report["answer"], report["simulated"]) == ("useful", True)
    assert 0.1 <= report["gain"][0] < LEAD < report["gain"][1]
    assert "In simulation only. Useful" in render(report)
    fill(stations[0], 1, 1, lambda: 120)
    assert study.report(stations[0].packet())["answer"] == "open"


def test_estimates_that_only_repeat_the_guess_are_not_useful(study):
    north = study.station()
    fill(north, 10, 20, lambda: 120, estimate=100)
    assert study.report(north.packet())["answer"] == "not_useful"


def test_each_imported_candidate_needs_more_evidence(study):
    north = study.station()
    person = north.consent()
    for day, name in enumerate(["imported:implicit:" + "f" * 12, "site", "imported:deduction"]):
        north.visit(person, day, candidate=name)
    assert [each["evidence_needed"] for each in study.report(north.packet())["candidates"]] == [120, 60, 360]


def test_the_sites_that_need_attention(study):
    draw = random.Random(0)

    def honest():
        return round(draw.lognormvariate(math.log(130), 0.15))

    values = {"fine": honest, "mmol": lambda: round(honest() / 18.016, 1) * 18.016, "tens": lambda: round(honest(), -1)}
    stations = {name: study.station(name) for name in [*values, "copied", "quiet", "ahead", "unsure", "shaky", "gone"]}
    for name, value in values.items():
        fill(stations[name], 6, 6, value)
    for person in [stations["copied"].consent() for _ in range(8)]:
        value = honest()
        for day in range(4):
            stations["copied"].visit(person, day, value)
    fill(stations["shaky"], 1, 7, honest)
    fill(stations["shaky"], 1, 3, honest, usable=False)
    headers = {"quiet": {"day": 19}, "ahead": {"day": 400}, "unsure": {"time_certain": False}, "gone": {"left": on(3)}}
    report = study.report(*(each.packet(**headers.get(name, {})) for name, each in stations.items()))
    assert {each["site"]: " ".join(each["attention"]) for each in report["sites"]} == {
        "fine": "",
        "mmol": "",
        "tens": "invented",
        "copied": "invented",
        "quiet": "silent",
        "ahead": "clock",
        "unsure": "clock",
        "shaky": "unusable",
        "gone": "left",
    }


def test_accuracy_and_what_was_caught(study):
    north = study.station()
    for estimate in (190, 190, 190, 160, 160):
        person = north.consent()
        north.visit(person, 1, 200, estimate=estimate, guess=150)
        north.visit(person, 2, "HI", estimate=None)
    north.visit(north.consent(), 1, 50, estimate=None)
    report = study.report(north.packet())
    figures = report["groups"]["Everyone"][0]["accuracy"]
    # The errors are 5, 5, 5, 20 and 20%: a standard error of 3.674, and t is 2.776 for four degrees of freedom.
    assert figures["model"]["mard_percent"] == pytest.approx([11, 11 - 10.2, 11 + 10.2], abs=0.01)
    assert (figures["guess"]["mae_mgdl"], figures["lead"][0]) == pytest.approx((50, 14))
    highs = {"pricks": 10, "with_estimate": 5, "caught": 3, "caught_by_guess": 0}
    assert (report["lows"], report["highs"]) == (None, highs | {"false_alarms": 0, "false_alarms_by_guess": 0})


@pytest.mark.parametrize(
    ("sizes", "unscored", "rows"),
    [
        ((9, 6, 5), 0, {"female": 9, "male": 6, "other": 5}),
        ((9, 6, 1), 0, {"female": 9, "male + other": 7}),
        ((9, 3, 2), 0, {"female": 9, "male + other": 5}),
        ((9, 2, 2), 0, {"female + male + other": 13}),
        ((9, 6, 5), 1, {"female": 9, "male + other": 11}),
        ((2, 1, 1), 0, {}),
    ],
)
def test_no_small_group_can_be_worked_out_from_the_rest(study, sizes, unscored, rows):
    north = study.station()
    sexes = [sex for sex, size in zip(("female", "male", "other"), sizes, strict=True) for _ in range(size)]
    people = [north.consent(fields={"sex": sex}) for sex in sexes]
    for person in people[: len(people) - unscored]:
        north.visit(person, 1)
    page = render(study.report(north.packet()))
    who = page.partition("Who they were")[2].partition("<h2>")[0]
    found = re.findall(r'"row">((?:female|male|other)[^<]*)</th><td>(\d+)', who)
    assert {label: int(count) for label, count in found} == rows
    assert ("MARD" in page) == bool(rows)


def test_a_sites_name_stays_text(study):
    north = study.station("<script>alert(1)</script>\x1b[2J")
    fill(north, 5, 1, lambda: 120)
    page = render(study.report(north.packet(1)), ["<img src=x>"])
    assert page.count("&lt;script&gt;alert(1)") == 4
    assert not re.search("<script|<img|\x1b", page)
