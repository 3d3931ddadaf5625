"""Saving from a page whose answer is lost, or which has fallen behind the station."""

import re

from playwright.sync_api import expect

from edge.measuring import measuring, pricks
from edge.register import alerts, enrolment, register
from hw_sim.cohort import Cohort
from tests.edge.service.pages.accessibility import violations
from tests.edge.service.pages.test_register import enter, stored


def lose_next_answer(console, refusals, path):
    """The daemon gets the next write to `path`, and the page does not get its answer."""
    lost = []

    def lose(route):
        if route.request.method == "GET" or lost:
            return route.continue_()
        lost.append(route.fetch())
        return route.abort()

    refusals.append("net::ERR_FAILED")
    console.page.route(re.compile(path), lose)


def test_save_is_pressed_again_after_a_lost_answer(console, site, refusals):
    person, _ = site.enrol("Lola")
    console.open(f"people/{person.uuid}")
    console.tap("Enter prick")
    lose_next_answer(console, refusals, "/readings$")
    enter(console, "45")
    expect(console.dialog).to_contain_text("The station is not answering")
    refusals.append("409.*/readings")
    enter(console, "54")
    expect(console.dialog).to_contain_text("This was already saved with other values")
    enter(console, "45")
    expect(console.dialog).to_have_accessible_name(re.compile("^Alert"))
    assert (stored(site, person), len(alerts.alerts_of(site.station, person.id))) == ([(45, True)], 1)

    console.tap("Later")
    console.view.get_by_role("button", name="Enter prick").click()
    enter(console, "45")
    expect(console.dialog).to_have_accessible_name(re.compile("^Alert"))
    assert stored(site, person) == [(45, True)] * 2


def test_an_enrolment_whose_answer_was_lost_still_gives_its_card(console, site, refusals):
    console.open("enrol")
    console.view.get_by_label(re.compile("^ID")).fill("lost-answer")
    console.view.get_by_label("Insulin").check()
    lose_next_answer(console, refusals, "/people$")
    console.tap("Enrol and make a card")
    expect(console.view).to_contain_text("The station is not answering")
    console.tap("Enrol and make a card")
    code = console.dialog.get_by_text(re.compile(r"\d{4} \d{4} \d{4}")).inner_text()
    assert enrolment.identify(site.station, code).id == "lost-answer"


def test_the_unit_changes_under_an_open_form_and_under_an_idle_page(console, site, refusals):
    refusals.append("409.*/readings")
    person, _ = site.enrol("Uma")
    console.open(f"people/{person.uuid}")
    console.tap("Enter prick")
    expect(console.dialog).to_contain_text("in mg/dL")
    site.configure(unit="mmol/L")
    enter(console, "22.4")
    expect(console.news).to_contain_text("unit is now mmol/L, so nothing was saved")
    assert stored(site, person) == []
    console.tap("Enter prick")
    expect(console.dialog).to_contain_text("in mmol/L")
    enter(console, "22.4")
    console.tap("Later")
    assert round(register.readings_of(site.station, person.id)[0].glucose_mgdl) == 404
    expect(console.alerts).to_contain_text(re.compile("22.4.mmol/L"))

    site.configure(unit="mg/dL")
    expect(console.news).to_contain_text("unit is now mg/dL.")
    expect(console.alerts).to_contain_text(re.compile("404.mg/dL"))


def test_a_low_that_another_operator_entered_is_replaced_only_when_asked(console, site, refusals):
    refusals.append("409.*/prick")
    person, _ = site.enrol("Rita", "oral")
    round_id = measuring.measure(site.station, person.id, Cohort().person(6).visits(1)[0].round()).round.uuid
    console.open(f"people/{person.uuid}")
    console.rounds.first.get_by_role("button", name="Enter prick").click()
    expect(console.dialog).to_contain_text("Beside the round")
    pricks.enter_prick(site.station, round_id, 45, "ben")
    enter(console, "113")
    expect(console.dialog).to_contain_text(re.compile("ben has entered 45.mg/dL Very low.*Your 113.mg/dL is not saved"))
    expect(console.button("Cancel")).to_be_focused()
    assert (stored(site, person), violations(console.page)) == ([(45, True)], [])

    pricks.enter_prick(site.station, round_id, 54, "cy")
    console.dialog.get_by_role("button", name="Replace it with 113").click()
    expect(console.dialog).to_contain_text("cy has entered 54")
    console.dialog.get_by_role("button", name="Replace it with 113").click()
    expect(console.news).to_contain_text("Saved 113")
    assert stored(site, person) == [(113, True)]


def test_a_withdrawal_asks_again_if_the_value_has_changed(console, site, refusals):
    refusals.append("409.*/readings")
    person, _ = site.enrol("Wim")
    reading = register.add_reading(site.station, person.id, 145, "ben")
    console.open(f"people/{person.uuid}")
    console.view.get_by_role("button", name="Correct").click()
    console.tap("Withdraw")
    pricks.correct_reading(site.station, reading.uuid, 45, "ben")
    console.tap("Withdraw")
    expect(console.dialog).to_contain_text("ben has entered 45")
    console.tap("Cancel")
    assert stored(site, person) == [(45, True)]


def test_details_that_another_operator_changed_are_kept_or_asked_about(console, site, refusals):
    refusals.append("409.*/people")
    person, _ = site.enrol("Edda")
    console.open(f"people/{person.uuid}")
    console.tap("Edit")
    enrolment.correct(site.station, person.id, "ben", name="Edda Berg")
    console.dialog.get_by_label("Tablets or other").check()
    console.tap("Save")
    expect(console.view).to_contain_text(re.compile("Edda Berg.*Tablets or other"))

    console.tap("Edit")
    enrolment.correct(site.station, person.id, "ben", medication="insulin")
    console.dialog.get_by_label("None", exact=True).check()
    console.tap("Save")
    expect(console.dialog).to_contain_text("Medication: ben has entered Insulin, and you None.")
    assert (enrolment.find(site.station, person.id).medication, violations(console.page)) == ("insulin", [])
    console.tap("Replace them with mine")
    expect(console.news).to_contain_text("The details are saved")
    now = enrolment.find(site.station, person.id)
    assert (now.name, now.medication) == ("Edda Berg", "none")
