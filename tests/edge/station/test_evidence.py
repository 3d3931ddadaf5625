"""A site earns its numbers, and loses them. One site is lived through once, and each test goes on from a copy."""

import copy
import io
import json
import random
import shutil
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from edge.backups import backup_erasing
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.exports import fhir_files, table
from edge.measuring import estimating
from edge.measuring.eligibility import eligibility_of
from edge.measuring.evidence_report import evidence_report
from edge.measuring.history import find_entry, history
from edge.measuring.measuring import calibrate, measure
from edge.measuring.methods.interface import Subject
from edge.measuring.methods.registry import METHODS
from edge.measuring.pricks import enter_prick
from edge.measuring.recomputing import recompute
from edge.measuring.settling import settle_all
from edge.methods.advice import BY_OBSTACLE
from edge.register import enrolment
from edge.register.register import add_reading
from edge.station import upkeep
from edge.store import pulses
from edge.store.ledger import LedgerKey, set_out_of_date
from hw_sim.cohort import Cohort
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER, PERSONAL_BUNDLE, REGULAR
from tests.edge.station.test_eligibility import changed
from tests.stations import LATER_ROUND, PRETEST, SettableClock, open_site, with_pretest
from tests.villages import COHORT, PEOPLE, enrol_all, live_a_day, visit

DAYS = 12


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    folder, clock = tmp_path_factory.mktemp("lived"), SettableClock()
    with open_site(folder / "data", clock) as station:
        enrol_all(station)
        days = [live_a_day(station, clock, number) for number in range(1, 5)]
        back_up(station, folder / "early.zip")
        days += [live_a_day(station, clock, number) for number in range(5, DAYS + 1)]
        back_up(station, folder / "proven.zip")
    return SimpleNamespace(folder=folder, clock=clock, days=days)


@pytest.fixture
def clock(lived):
    return copy.copy(lived.clock)


@pytest.fixture
def proven(lived, clock, tmp_path):
    with open_site(shutil.copytree(lived.folder / "data", tmp_path / "data"), clock) as station:
        yield station


def site_record(station):
    return next(each for each in evidence_report(station) if each["candidate"] == "site")


def obstacle(station, person):
    return eligibility_of(station, enrolment.find(station, person)).of("site").obstacle


def break_the_link(station, clock):
    """Everyone's meter now reads what has nothing to do with their pulse."""
    unrelated = {name: replace(body, link=0.0) for name, body in PEOPLE.items()}
    return [live_a_day(station, clock, number, unrelated) for number in range(DAYS + 1, DAYS + 7)]


def test_numbers_begin_only_once_proven_with_a_range_and_for_medicated_people_too(lived):
    assert not any(entry.result.glucose_mgdl for day in lived.days[:4] for entry in day)
    shown = [entry for entry in lived.days[-1] if entry.result.glucose_mgdl]
    assert {entry.round.medication for entry in shown} == {"none", "insulin"}
    truths = [PEOPLE[entry.round.person].visits(DAYS)[-1].glucose_mgdl for entry in shown]
    assert np.median([abs(e.result.glucose_mgdl / truth - 1) for e, truth in zip(shown, truths, strict=True)]) < 0.12
    for result in (entry.result for entry in shown):
        assert (result.method, result.unvalidated, result.demo) == ("site", False, True)
        assert result.range_mgdl[0] < result.glucose_mgdl < result.range_mgdl[1]


def test_an_unproven_estimate_is_stored_but_in_no_record_or_export(lived, station):
    restore(station, lived.folder / "early.zip")
    with station.database.reading() as connection:
        assert connection.execute("SELECT count(*) FROM estimates").fetchone()[0] >= 15
    for record in (entry.as_json() for entry in history(station, None)):
        assert (record["glucose_mgdl"], record["agreed"]) == (None, None)
        assert not any(each["estimates_mgdl"] for each in record["replicates"])
    table.write_table(station, rows := io.BytesIO(), None, None)
    assert b"estimated" not in rows.getvalue()
    fhir_files.write_bundle(station, resources := io.BytesIO(), None, None)
    assert resources.getvalue().count(b"valueQuantity") == 4 * len(PEOPLE)  # The finger pricks.


def test_an_unproven_bundles_estimates_are_hidden_too(station, wall_clock, tmp_path):
    with_pretest(station)
    station.bundle_store.install(changed(tmp_path, IMPLICIT_BUNDLE, demo=False))
    wall_clock.run(days=1)
    entry = visit(station, "ana", NEWCOMER.visits(2)[1])
    record = find_entry(station, entry.round.uuid).as_json()
    assert any(each.result.unscreened_mgdl for each in entry.results)
    assert (record["reason"], record["glucose_mgdl"], record["agreed"]) == ("skill", None, None)
    assert not any(each["estimates_mgdl"] for each in record["replicates"])


def test_a_shown_number_is_computed_the_same_after_the_model_has_moved_on(lived, proven, clock):
    entry = next(each for each in lived.days[-1] if each.result.glucose_mgdl)
    live_a_day(proven, clock, DAYS + 1)
    (again,) = recompute(proven, entry.round.uuid)
    assert (again.same, again.again.range_mgdl) == (True, pytest.approx(entry.result.range_mgdl))


def test_a_newcomer_needs_three_finger_pricks_on_different_days(proven, clock):
    enrolment.enrol(proven, "new", "oral")
    obstacles, visits = [], iter(COHORT.person(40).visits(8))
    for _ in range(4):
        clock.run(days=1)
        obstacles.append(obstacle(proven, "new"))
        for _ in range(2):
            entry = visit(proven, "new", next(visits))
            enter_prick(proven, entry.round.uuid, history(proven, "new")[0].round.prick_mgdl, "nurse", own_finger=True)
    assert obstacles == ["few_pricks"] * 3 + [None]


def test_strangers_and_extreme_days_get_no_ordinary_number(proven, clock):
    clock.run(days=1)
    strangers = [measure(proven, p, Cohort(50).person(n).visits(1)[0].round()) for n, p in enumerate([*PEOPLE] * 30)]
    assert np.mean([entry.result.glucose_mgdl is not None for entry in strangers]) <= 0.1
    for person, body in PEOPLE.items():
        for mgdl in (45, 400):
            shown = measure(proven, person, body.visit_at(mgdl, DAYS + 1).round()).result.glucose_mgdl
            assert shown is None or not 70 <= shown <= 250


def test_an_unlike_pulse_calibrates_nothing_until_someone_vouches_for_the_finger(proven, clock):
    proven.bundle_store.install(IMPLICIT_BUNDLE)
    clock.run(days=1)
    entry = calibrate(proven, "p1", PEOPLE["p1"].visit_at(400, DAYS + 1).round(), 400, "nurse")
    assert (entry.round.prick_mgdl, entry.round.pretest, list(entry.warnings)) == (400, False, ["unlike_pulse"])
    entry = enter_prick(proven, entry.round.uuid, 400, "nurse", own_finger=True)
    assert (entry.unlike, entry.warnings) == (False, {})


def test_a_pretest_that_disagrees_warns_and_waits_only_when_asked_to(station):
    with_pretest(station)
    typed_mgdl, uuid = 1.7 * PRETEST.references_mgdl[0], measure(station, "ana", PRETEST.round()).round.uuid
    for ask_first in (True, False):
        entry = enter_prick(station, uuid, typed_mgdl, "nurse", pretest=True, ask_first=ask_first)
        assert (entry.round.prick_mgdl, entry.round.pretest) == (typed_mgdl, not ask_first)
        assert list(entry.warnings) == ["pretest_disagrees"]


@pytest.mark.parametrize("withdraw", [False, True])
def test_changed_finger_pricks_lower_the_evidence_and_changing_them_back_restores_none(lived, proven, withdraw):
    before, entries = site_record(proven), [each for day in lived.days[4:] for each in day]
    typed = [find_entry(proven, each.round.uuid).round.prick_mgdl for each in entries]
    for entry in entries:
        enter_prick(proven, entry.round.uuid, None if withdraw else PEOPLE[entry.round.person].usual_mgdl, "nurse")
    lowered = site_record(proven)
    assert (before["answer"], lowered["answer"]) == ("useful", "open")
    for entry, mgdl in zip(entries, typed, strict=True):
        enter_prick(proven, entry.round.uuid, mgdl, "nurse")
    assert site_record(proven)["evidence"] <= lowered["evidence"]


def test_correcting_every_check_to_the_estimate_adds_no_evidence(lived, proven):
    before = site_record(proven)
    for entry in (each for each in lived.days[-1] if each.result.glucose_mgdl):
        enter_prick(proven, entry.round.uuid, entry.result.glucose_mgdl, "nurse")
    now = site_record(proven)
    assert now["evidence"] <= before["evidence"]
    assert now["range_percent"] >= before["range_percent"]


def test_more_rounds_on_one_day_add_no_evidence(proven):
    before = site_record(proven)
    for number in range(20, 24):
        visit(proven, "p1", PEOPLE["p1"].visits(number)[-1])
    assert site_record(proven) == before


def next_round(station, person, later=1):
    return measure(station, person, PEOPLE[person].visits(DAYS + later)[-1].round())


def growth(station, before):
    now = site_record(station)
    return now["scores"] - before["scores"], now["checks"] - before["checks"]


def someone_shown(station):
    return next(entry for person in PEOPLE if (entry := next_round(station, person)).result.glucose_mgdl)


@pytest.mark.parametrize("drawn", [False, True])
def test_only_a_blind_check_adds_to_the_proof(proven, clock, draw, drawn):
    draw(drawn)
    clock.run(days=1)
    before, count = site_record(proven), 0
    for person, body in PEOPLE.items():
        entry = next_round(proven, person)
        if entry.result.glucose_mgdl or entry.result.reason == "check":
            assert (entry.result.check_asked, entry.result.glucose_mgdl is None) == (drawn, drawn)
            entered = enter_prick(proven, entry.round.uuid, body.visits(DAYS + 1)[-1].references_mgdl[0], "nurse")
            assert entered.result.glucose_mgdl
            count += 1
    assert growth(proven, before) == (count, count * drawn)
    assert count > 3


def test_one_round_in_five_is_drawn(proven, monkeypatch):
    monkeypatch.setattr(estimating, "secrets", SimpleNamespace(randbelow=random.Random(0).randrange))
    subject = Subject(proven, enrolment.find(proven, "p1"), True, proven.now())
    assert np.mean([estimating._draw_check(subject, None) for _ in range(1000)]) == pytest.approx(0.2, abs=0.04)


def test_measuring_again_does_not_get_round_a_check(proven, clock, draw):
    clock.run(days=1)
    draw(True)
    person = next(each for each in PEOPLE if next_round(proven, each).result.reason == "check")
    draw(False)
    assert next_round(proven, person).result.reason == "check"


def test_a_check_after_a_number_of_that_day_was_seen_is_no_check(proven, clock, draw):
    clock.run(days=1)
    draw(False)
    seen, before = someone_shown(proven), site_record(proven)
    draw(True)
    enter_prick(proven, next_round(proven, seen.round.person).round.uuid, seen.result.glucose_mgdl, "nurse")
    assert growth(proven, before) == (1, 0)


def test_research_numbers_that_are_copied_prove_nothing(lived, station, wall_clock, draw):
    restore(station, lived.folder / "early.zip")
    station.use(station.settings.model_copy(update={"research": True}))
    wall_clock.run(days=5)
    draw(False)
    before, copied = site_record(station), 0
    for person in PEOPLE:
        if mgdl := (entry := next_round(station, person)).result.glucose_mgdl:
            enter_prick(station, entry.round.uuid, mgdl, "nurse")
            copied += 1
    assert (copied > 3, growth(station, before)) == (True, (copied, 0))
    assert site_record(station)["evidence"] == before["evidence"]


@pytest.mark.parametrize(("value", "beside"), [("LO", True), ("HI", False), (75, False)])
def test_every_kind_of_finger_prick_is_held_against_the_estimate(proven, clock, draw, value, beside):
    clock.run(days=1)
    draw(False)
    seen, before = someone_shown(proven), site_record(proven)
    if beside:
        enter_prick(proven, seen.round.uuid, value, "nurse")
    else:
        add_reading(proven, seen.round.person, value, "nurse")
    assert growth(proven, before) == (1, 0)
    assert site_record(proven)["error_percent"] > before["error_percent"]


def test_five_mornings_at_240_leave_no_ordinary_number_on_the_sixth(proven, clock):
    ordinary = [person for person, body in PEOPLE.items() if body.usual_mgdl < 150]
    for _ in range(5):
        clock.run(days=1)
        for person in ordinary:
            add_reading(proven, person, 240, "nurse")
    clock.run(days=1)
    results = [next_round(proven, person).result for person in ordinary]
    assert all((each.glucose_mgdl or 240) >= 192 for each in results)
    assert "recent_pricks" in {each.reason for each in results}


def test_a_reading_just_before_midnight_is_todays_just_after(proven, clock, draw):
    draw(False)
    clock.run(days=1)
    seen = someone_shown(proven)
    person, far_mgdl = seen.round.person, 240 if seen.result.glucose_mgdl < 150 else 100
    clock.run(seconds=(clock.wall.replace(hour=23, minute=50) - clock.wall).total_seconds())
    add_reading(proven, person, far_mgdl, "nurse", fasting=False)
    clock.run(seconds=12 * 60)
    assert next_round(proven, person).result.reason == "prick_disagrees"


def test_a_monthly_clinic_keeps_its_proof_and_begins_with_a_check(proven, clock, draw):
    draw(False)
    clock.run(days=35)
    first = next(entry for person in PEOPLE if (entry := next_round(proven, person)).result.reason == "check")
    enter_prick(proven, first.round.uuid, PEOPLE[first.round.person].visits(DAYS + 1)[-1].glucose_mgdl, "nurse")
    assert site_record(proven)["state"] == "proven"
    assert sum(bool(next_round(proven, person).result.glucose_mgdl) for person in PEOPLE) > 3


def test_a_site_whose_latest_rounds_hold_nobody_twice_still_gets_a_model(proven, clock):
    with proven.database.reading() as connection:
        rows = pulses.of_site(connection, True, clock.wall.date(), len(PEOPLE))
    assert len(rows) == len(PEOPLE)
    assert min(Counter(each.person for each in rows).values()) >= 4


def test_proof_lapses_after_90_days_with_no_check(proven, clock):
    clock.run(days=90)
    assert site_record(proven)["state"] == "proven"
    clock.run(days=1)
    assert site_record(proven)["state"] == "lapsed"


def test_a_lost_proof_survives_restoring_erasing_and_the_retention_limit(lived, proven, clock):
    days = break_the_link(proven, clock)
    assert not any(entry.result.glucose_mgdl for entry in days[-1])
    lost = site_record(proven)
    assert lost["state"] == "lost"
    restore(proven, lived.folder / "proven.zip", proven.data.with_name("current.zip"))
    assert len(history(proven, "p1")) == DAYS
    backup_erasing.erase(proven, "p2")
    assert site_record(proven) == lost
    clock.run(days=200)
    proven.settings = proven.settings.model_copy(update={"retention_days": 120})
    assert upkeep.tidy(proven) == DAYS * (len(PEOPLE) - 1)
    assert site_record(proven) == lost


def test_one_person_whom_the_model_keeps_missing_is_stopped_alone(proven, clock):
    for number in range(DAYS + 1, DAYS + 7):
        clock.run(days=1)
        for person in ("p1", "p2", "p3", "p4", "p5"):
            usual = PEOPLE[person].visits(number)[-1]
            visit(proven, person, usual, usual.glucose_mgdl * 1.6 ** (-1) ** number if person == "p1" else None)
        if obstacle(proven, "p1") == "suspended":
            break
    assert (obstacle(proven, "p1"), obstacle(proven, "p2")) == ("suspended", None)


def test_simulated_rounds_prove_nothing_for_a_real_finger(proven, clock):
    clock.run(days=1)
    real = tuple(replace(each, simulated=False) for each in PEOPLE["p1"].visits(DAYS + 1)[-1].round())
    assert (measure(proven, "p1", real).result.glucose_mgdl, site_record(proven)["scores"]) == (None, 0)


def test_a_personal_bundle_ends_a_year_after_its_anchor(station, wall_clock, tmp_path):
    enrolment.enrol(station, REGULAR.id, "oral")
    bundle = station.bundle_store.install(PERSONAL_BUNDLE)
    limits = bundle.description.limits.model_copy(update={"valid_days": 1000})
    station.bundle_store.install(changed(tmp_path, PERSONAL_BUNDLE, demo=False, limits=limits))
    reasons = []
    for days in (365, 1):
        wall_clock.run(days=days)
        reasons.append(measure(station, REGULAR.id, LATER_ROUND).result.reason)
    assert reasons == ["skill", "anchor_age"]


def test_the_command_tells_of_the_site_and_of_one_person(cli, proven):
    (site, personal) = cli("evidence", "--person", "p1", "--data", proven.data, "--json").records
    assert (site["candidate"], personal["candidate"], personal["state"]) == ("site", "deduction", "waiting")
    assert site["error_percent"] < site["guess_error_percent"]
    assert 0 < site["person"]["checks"] <= DAYS - 2
    assert "neither paper" in cli("evidence", "--data", proven.data).out
    assert cli("evidence", "--person", "nobody", "--data", proven.data).status == 2


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_method_says_what_it_lacks_for_a_new_person(station, method):
    person, _ = enrolment.enrol(station, "ana", "none")
    method_statuses = method.method_statuses(Subject(station, person, True, station.now()))
    assert method_statuses
    for method_status in method_statuses:
        assert (method_status.method, method_status.runs, method_status.obstacle in BY_OBSTACLE) == (
            method.name,
            False,
            True,
        )
        json.dumps(method_status.as_json())


def test_no_number_is_promised_until_settling_has_worked_through_the_ledger(proven):
    person = enrolment.find(proven, "p1")
    with proven.database.writing() as connection:
        set_out_of_date(connection, LedgerKey("site", True), 0)
    waiting = eligibility_of(proven, person)
    assert (waiting.chosen, waiting.site.obstacle, waiting.why) == (None, "skill", "catching_up")
    settle_all(proven)
    assert eligibility_of(proven, person).chosen.method == "site"
