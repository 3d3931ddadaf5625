"""Questions only read. Settling does the work that they would otherwise have to wait for."""

import sqlite3
from contextlib import closing
from threading import Thread

import pytest

from edge.errors import RefusedError
from edge.measuring import pulse_history, settling
from edge.measuring.eligibility import eligibility_of
from edge.measuring.evidence_report import evidence_report
from edge.measuring.measuring import calibrate, measure
from edge.measuring.pricks import enter_prick
from edge.measuring.settling import settle, settle_all
from edge.register import enrolment
from edge.store import pulses
from hw_sim.demo import IMPLICIT_BUNDLE, PERSONAL_BUNDLE, REGULAR
from tests.edge.station.test_eligibility import changed, eligibility
from tests.stations import LATER, LATER_ROUND, open_site, regular_round, with_pretest


def content(station):
    with closing(sqlite3.connect(station.database.path)) as connection:
        return list(connection.iterdump())


def steps_left(station):
    return len(list(settling.steps(station)))


def new_models(station, tmp_path):
    station.bundle_store.install(changed(tmp_path, IMPLICIT_BUNDLE, provenance={"again": True}))


def test_questions_are_answered_with_no_models_and_no_write_while_another_writer_holds_the_lock(
    station, tmp_path, monkeypatch
):
    with_pretest(station)
    new_models(station, tmp_path)
    person, before, answers = enrolment.find(station, "ana"), content(station), []
    monkeypatch.setattr(station, "engine", lambda *_: pytest.fail("A question ran models."))

    def ask():
        answers.extend([eligibility_of(station, person).chosen, evidence_report(station, person=person)])

    with station.database.writing():
        asking = Thread(target=ask, daemon=True)
        asking.start()
        asking.join(60)
        assert len(answers) == 2
    assert (answers[0], [each["person"]["shown"] for each in answers[1]]) == (None, [False] * 3)
    assert content(station) == before


def test_new_models_promise_no_number_until_everyone_is_settled(station, tmp_path):
    for person in ("ana", "bo"):
        with_pretest(station, person)
    enrolment.enrol(station, "cy", "none")
    assert steps_left(station) == 0
    new_models(station, tmp_path)
    assert [eligibility(station, each)["why"] for each in ("ana", "bo")] == ["unsettled"] * 2
    settle_all(station, most_steps=1)
    assert [eligibility(station, each)["method"] for each in ("ana", "bo")] == ["implicit", None]
    assert (steps_left(station), steps_left(station)) == (1, 0)
    assert eligibility(station, "bo")["method"] == "implicit"


@pytest.mark.parametrize(("factor", "reason"), [(1, None), (1.6, "suspended")])
def test_finger_pricks_that_a_pretest_has_not_met_are_found_and_count(station, factor, reason):
    with_pretest(station)
    enrolment.correct(station, "ana", "nurse", medication="oral")  # The shared models do not estimate these rounds.
    for _ in range(3):
        calibrate(station, "ana", LATER_ROUND, LATER.glucose_mgdl * factor, "nurse")
    enrolment.correct(station, "ana", "nurse", medication="none")
    assert eligibility(station)["method"] is None
    assert (steps_left(station), steps_left(station)) == (1, 0)
    found = eligibility(station)
    assert (found["reason"], found["implicit"]["agreements"]) == (
        reason,
        [not reason] * 3,
    )


def test_a_personal_bundle_is_held_against_the_finger_pricks_from_before_it_came(station, wall_clock):
    enrolment.enrol(station, REGULAR.id, "oral")
    wall_clock.run(days=1)
    calibrate(station, REGULAR.id, *regular_round(), "nurse")
    station.bundle_store.install(PERSONAL_BUNDLE)
    assert eligibility(station, REGULAR.id)["method"] is None
    settle_all(station)
    found = eligibility(station, REGULAR.id)
    assert (found["method"], found["deduction"]["agreements"]) == ("deduction", [True])


def test_the_research_setting_leaves_nothing_to_settle(station, wall_clock):
    with_pretest(station)
    with open_site(station.data, wall_clock, research=True) as research:
        assert (eligibility(research)["method"], steps_left(research)) == ("implicit", 0)


def test_models_that_fail_while_settling_are_named_and_the_round_is_kept(station, tmp_path, monkeypatch):
    def refuse(*_):
        raise RefusedError("bad_model", "It does not load.")

    with_pretest(station)
    new_models(station, tmp_path)
    monkeypatch.setattr(station, "engine", refuse)
    assert settle(station, enrolment.find(station, "ana")) == {station.bundle_store.implicit().sha256}
    entry = measure(station, "ana", LATER_ROUND)
    assert (entry.result.reason, entry.round.usable) == ("bundle_unusable", True)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_prick_can_be_saved_during_the_site_fit_which_is_then_not_kept(station, wall_clock, monkeypatch, corrected):
    enrolment.enrol(station, "ana", "oral")
    entry, fit_site = calibrate(station, "ana", LATER_ROUND, 120, "nurse"), pulse_history.fit_site
    wall_clock.run(days=1)

    def fit_beside_a_writer(rows):
        value = 150 if corrected else 120
        saving = Thread(target=enter_prick, args=(station, entry.round.uuid, value, "nurse"), daemon=True)
        saving.start()
        saving.join(60)
        assert not saving.is_alive()
        return fit_site(rows)

    monkeypatch.setattr(pulse_history, "fit_site", fit_beside_a_writer)
    pulse_history.site_fit(station.database, True, wall_clock.wall.date())
    with station.database.reading() as connection:
        assert (pulses.site_fit(connection, True, wall_clock.wall.date()) is None) == corrected
