"""Finger pricks as a patient's results: their grades and alerts, and what they do to estimates."""

import csv
import io
import json
from datetime import date, datetime, timedelta

import pytest
from fhir.resources.R4B.bundle import Bundle

from edge.backups import backup_erasing
from edge.backups.backup import back_up
from edge.backups.restoring import restore
from edge.errors import InputError
from edge.exports import fhir_files, table
from edge.grades import Levels
from edge.measuring.measuring import calibrate, measure
from edge.measuring.pricks import correct_reading, enter_prick
from edge.register import alerts, enrolment, follow_up, register
from edge.register.duplicates import likely_duplicates
from edge.register.register import add_reading
from edge.settings import Protocol, read_settings
from edge.station import upkeep
from hw_sim.demo import IMPLICIT_BUNDLE
from hw_sim.sensor import open_simulated
from tests.stations import LATER_ROUND, open_site

USUAL_MGDL = 118


@pytest.fixture
def ana(station):
    """Her pretest was yesterday, on the very recordings that she is measured with, so her estimate is about 118."""
    station.bundle_store.install(IMPLICIT_BUNDLE)
    enrolment.enrol(station, "ana", "none", "Ana María Pérez")
    calibrate(station, "ana", LATER_ROUND, USUAL_MGDL, "nurse")
    station.clock.system.run(days=1)
    return station


def outcome(station):
    return measure(station, "ana", LATER_ROUND).result.reason or "shown"


def kinds(station):
    return [each["kind"] for each in alerts.open_alerts(station) if each["urgent"]]


@pytest.mark.parametrize(
    ("typed", "unit", "grade"),
    [
        *[("53.9", "mg/dL", "very_low"), ("54", "mg/dL", "low"), ("69,9", "mg/dL", "low"), ("70", "mg/dL", None)],
        *[("180", "mg/dL", None), ("181", "mg/dL", "high"), ("250", "mg/dL", "high"), ("251", "mg/dL", "very_high")],
        *[("2,9", "mmol/L", "very_low"), ("3.0", "mmol/L", "low"), ("3.8", "mmol/L", "low"), ("3,9", "mmol/L", None)],
        *[("10.0", "mmol/L", None), ("10.1", "mmol/L", "high"), ("13.9", "mmol/L", "high")],
        *[("14", "mmol/L", "very_high"), (" lo", "mg/dL", "very_low"), ("Hi", "mmol/L", "very_high")],
    ],
)
def test_grades_are_the_consensus_levels_in_both_units(typed, unit, grade):
    assert Levels().grade(register.parse_value(typed, unit)) == grade


@pytest.mark.parametrize("typed", ["", "5,8,1", "1e2", "nan", "-90", "1,200", "5.8", "601", "high-ish", "9" * 5000])
def test_what_no_meter_shows_is_refused(typed):
    with pytest.raises(InputError, match="HI or LO"):
        register.parse_value(typed, "mg/dL")


@pytest.mark.parametrize("levels", ["{low: 60}", "{very_low: 40}", "{low: 3.9, high: 10}", "{high: 300}"])
def test_a_site_cannot_lower_the_low_levels_or_disorder_them(tmp_path, levels):
    (tmp_path / "settings.yaml").write_text(f"levels: {levels}\n")
    with pytest.raises(InputError, match="levels"):
        read_settings(tmp_path)


@pytest.mark.parametrize("route", ["reading", "calibrate", "prick"])
@pytest.mark.parametrize(("value", "kind"), [(32, "very_low"), (65, "low"), ("LO", "very_low"), ("HI", "very_high")])
def test_every_route_raises_the_alert_and_holds_the_estimates(ana, wall_clock, route, value, kind):
    ana.settings = ana.settings.model_copy(update={"protocol": Protocol(low="Card 3", very_high="Card 4")})
    if route == "reading":
        add_reading(ana, "ana", value, "nurse", fasting=False)
    elif route == "calibrate":
        calibrate(ana, "ana", LATER_ROUND, value, "nurse")
    else:
        enter_prick(ana, measure(ana, "ana", LATER_ROUND).round.uuid, value, "nurse")
    (alert,) = alerts.open_alerts(ana)
    assert (alert["kind"], alert["protocol"]) == (kind, "Card 4" if value == "HI" else "Card 3")
    wall_clock.run(days=1)
    assert measure(ana, "ana", LATER_ROUND).result.glucose_mgdl is None


@pytest.mark.parametrize("with_round", [True, False])
def test_a_hold_ends_after_agreeing_on_two_later_days_and_no_sooner(ana, wall_clock, with_round):
    def visit(prick_mgdl):
        entry = measure(ana, "ana", LATER_ROUND)
        if with_round:
            enter_prick(ana, entry.round.uuid, prick_mgdl, "nurse")
        else:
            add_reading(ana, "ana", prick_mgdl, "nurse")
        return entry.result.reason

    add_reading(ana, "ana", 38, "nurse")
    alerts.close(ana, alerts.open_alerts(ana)[0]["id"], "Gave juice", "nurse")
    reasons = [visit(USUAL_MGDL)]  # The same day counts for nothing.
    for pricks_mgdl in ([USUAL_MGDL, USUAL_MGDL], [160], [USUAL_MGDL]):
        wall_clock.run(days=1)
        reasons += map(visit, pricks_mgdl)
    assert (reasons, outcome(ana)) == (["hold"] * 5, "shown")


@pytest.mark.parametrize(("prick_mgdl", "next_day"), [(80, "hold"), (90, "shown"), (185, "shown"), (210, "hold")])
def test_a_miss_by_more_than_two_fifths_holds(ana, wall_clock, prick_mgdl, next_day):
    assert outcome(ana) == "shown"
    add_reading(ana, "ana", prick_mgdl, "nurse")
    wall_clock.run(days=1)
    assert outcome(ana) == next_day


def test_an_estimate_is_shown_only_if_it_agrees_with_todays_prick(ana, wall_clock):
    outcomes = []
    for prick_mgdl in (170, 125):
        add_reading(ana, "ana", prick_mgdl, "nurse")
        outcomes.append(outcome(ana))
    assert outcomes == ["prick_disagrees", "shown"]


def test_a_prick_from_before_the_date_was_put_right_is_still_todays(ana, wall_clock):
    wall_clock.reboot_offline()
    add_reading(ana, "ana", 170, "nurse")
    upkeep.confirm_date(ana, wall_clock.now().date() + timedelta(3), None, "nurse")
    assert outcome(ana) == "prick_disagrees"


def test_a_low_that_is_entered_during_the_recording_stops_its_number(ana):
    with open_simulated() as sensor:
        calibrate(ana, "ana", sensor, USUAL_MGDL, "nurse")
        assert measure(ana, "ana", sensor).result.status == "estimated"
        entered = []

        def enter_once(_):
            entered.extend(() if entered else [add_reading(ana, "ana", 38, "nurse")])

        assert measure(ana, "ana", sensor, on_progress=enter_once).result.reason == "hold"


def test_correcting_a_typo_undoes_the_hold_but_only_a_reason_closes_the_alert(ana):
    reading = add_reading(ana, "ana", 32, "nurse")
    correct_reading(ana, reading.uuid, 320, "nurse")
    assert kinds(ana) == ["very_high"]
    corrected = correct_reading(ana, reading.uuid, 123, "nurse")
    (alert,) = alerts.open_alerts(ana)
    assert ([each["glucose_mgdl"] for each in corrected.earlier], alert["corrected"]) == ([32, 320], True)
    assert outcome(ana) == "shown"
    with pytest.raises(InputError, match="what was done"):
        alerts.close(ana, alert["id"], " \n", "nurse")
    alerts.close(ana, alert["id"], "Typing mistake", "nurse")
    assert kinds(ana) == []
    correct_reading(ana, reading.uuid, 60, "nurse")
    assert kinds(ana) == ["low"]


def test_an_estimate_that_asks_for_a_prick_waits_until_it_gets_one(ana):
    ana.settings = ana.settings.model_copy(update={"levels": Levels(low=150)})
    entry = measure(ana, "ana", LATER_ROUND)
    assert (entry.as_json()["estimate_alert"], kinds(ana)) == ("low", ["confirm"])
    add_reading(ana, "ana", 160, "nurse", time=entry.round.day - timedelta(1))
    assert kinds(ana) == ["confirm"]
    enter_prick(ana, entry.round.uuid, 160, "nurse")
    assert kinds(ana) == []


def test_imported_history_is_graded_and_raises_nothing(ana):
    assert add_reading(ana, "ana", 40, "nurse", time=date(2020, 2, 3), imported=True).grade == "very_low"
    assert alerts.open_alerts(ana) == []


@pytest.mark.parametrize("time", [date(2999, 1, 1), datetime(2999, 1, 1, 8), date(1900, 1, 1)])
def test_an_impossible_date_is_refused(ana, time):
    with pytest.raises(InputError, match="check it"):
        add_reading(ana, "ana", 100, "nurse", time=time)


def test_neither_a_restore_nor_the_retention_limit_drops_an_open_alert_or_a_hold(ana, wall_clock, tmp_path):
    back_up(ana, tmp_path / "before.zip")
    add_reading(ana, "ana", 38, "nurse")
    restore(ana, tmp_path / "before.zip", tmp_path / "current.zip")
    assert (alerts.open_alerts(ana)[0]["raised_by_mgdl"], outcome(ana)) == (38, "hold")
    for mgdl in (45, 100):
        add_reading(ana, "ana", mgdl, "nurse")
    wall_clock.run(days=200)
    with open_site(ana.data, wall_clock, retention_days=120) as tidy:
        upkeep.tidy(tidy)
    assert [each.glucose_mgdl for each in register.readings_of(ana, "ana")] == [45, 38]
    calibrate(ana, "ana", LATER_ROUND, USUAL_MGDL, "nurse")
    assert (kinds(ana), outcome(ana)) == (["very_low"] * 2, "hold")


def test_erasing_leaves_no_trace_of_an_alert(ana):
    add_reading(ana, "ana", 38, "nurse")
    alerts.close(ana, alerts.open_alerts(ana)[0]["id"], "Telephoned her sister Xiomara", "nurse")
    backup_erasing.erase(ana, "ana")
    assert not any(b"Xiomara" in path.read_bytes() for path in ana.data.glob("station.db*"))


def test_exports_carry_grades_hi_and_lo_and_what_was_done(ana):
    for value in ("LO", 65, 200, "HI"):
        add_reading(ana, "ana", value, "nurse")
    alerts.close(ana, alerts.open_alerts(ana)[0]["id"], "=1+1", "nurse")
    fhir_files.write_bundle(ana, file := io.BytesIO())
    Bundle.model_validate_json(file.getvalue())
    observations = [each["resource"] for each in json.loads(file.getvalue())["entry"]][-4:]
    assert [each["interpretation"][0]["coding"][0]["code"] for each in observations] == ["LL", "L", "H", "HH"]
    assert [each["valueQuantity"].get("comparator") for each in observations] == ["<", None, None, ">"]
    for write in (table.write_table, table.write_readings):
        write(ana, file := io.BytesIO())
        rows = list(csv.DictReader(io.StringIO(file.getvalue().decode("utf-8-sig"))))[-4:]
        assert [row["alert"] for row in rows] == ["very_low", "low", "high", "very_high"]
        assert [row["alert_action"] for row in rows] == ["'=1+1", "open", "", "open"]


def test_people_are_found_by_card_id_or_part_of_a_name(ana):
    _, code = enrolment.enrol(ana, "B-7", "oral", "林美玲")
    found = {
        text: [each.id for each in enrolment.search(ana, text)] for text in (code, "b-7", "美玲", "perez ana", "%")
    }
    assert list(found.values()) == [["B-7"], ["B-7"], ["B-7"], ["ana"], []]


@pytest.mark.parametrize(
    ("name", "person_id", "likely"),
    [
        ("PEREZ, Ana Maria", "", True),
        ("Ana Perez", "", True),
        ("Ana Maria Peres", "", True),
        ("Ana", "", False),
        ("Juan Pérez", "", False),
        ("", "A.N.A", True),
        ("", "", False),
    ],
)
def test_likely_duplicates(ana, name, person_id, likely):
    assert bool(likely_duplicates(ana, name, person_id)) is likely


def test_who_is_overdue_or_out_of_range_and_the_months_sum(station, wall_clock):
    today = wall_clock.now().date()
    for person, days_ago, value in (("a", 0, 100), ("b", 0, 150), ("c", 36, 100), ("d", 35, "HI"), ("e", 0, 150)):
        enrolment.enrol(station, person, "oral")
        add_reading(station, person, value, "nurse", time=today - timedelta(days_ago))
    add_reading(station, "a", 300, "nurse", time=today - timedelta(60))  # Entered last, but not their last.
    enrolment.enrol(station, "new", "none")
    enrolment.correct(station, "e", "nurse", target_low_mgdl=80, target_high_mgdl=130)
    lists = [[each.id for each in follow_up.to_see(station, who)] for who in ("overdue", "out_of_range")]
    assert lists == [["c"], ["d", "e"]]
    month = follow_up.summary(station)
    assert [month[key] for key in ("people_seen", "readings", "in_target", "enrolled")] == [3, 3, 2, 6]
    wall_clock.run(days=36)
    assert len(follow_up.to_see(station, "overdue")) == 6


def test_hba1c_and_medication_keep_their_dates(ana, wall_clock):
    today = wall_clock.now().date()
    register.add_hba1c(ana, "ana", 7.1, "nurse")
    person = register.add_hba1c(ana, "ana", 9.0, "nurse", date(2024, 1, 5))
    assert person.hba1c_percent == 7.1
    person = enrolment.correct(ana, "ana", "nurse", date(2024, 3, 1), medication="insulin")
    facts = follow_up.chart_facts(ana, person)
    assert facts["hba1c"] == [{"day": "2024-01-05", "percent": 9.0}, {"day": str(today), "percent": 7.1}]
    assert facts["medications"] == [{"day": None, "medication": "none"}, {"day": "2024-03-01", "medication": "insulin"}]
    with pytest.raises(InputError, match="to today"):
        enrolment.correct(ana, "ana", "nurse", date(today.year + 1, 1, 1), medication="oral")


def test_the_commands_tell_of_an_alert_until_it_is_closed(cli, tmp_path):
    def run(*arguments):
        return cli(*arguments, "--data", tmp_path)

    run("people", "add", "p", "--medication", "insulin")
    (reading,) = run("reading", "p", "1,8", "--unit", "mmol/L", "--json").records
    assert (reading["alert"], reading["glucose_mgdl"]) == ("very_low", 32.4)
    for command in (["status"], ["alerts"], ["people", "show", "p"]):
        assert "ALERT" in run(*command).out
    assert "VERY LOW" in run("history", "p").out
    assert run("prick", reading["id"][:8], "132", "--json").records[0]["alert"] is None
    run("alerts", "close", run("alerts", "list", "--json").records[0]["id"], "Typing mistake")
    assert "ALERT" not in run("status").out


def test_a_low_given_to_calibrate_alerts_even_if_no_round_comes_of_it(cli, tmp_path):
    cli("people", "add", "p", "--data", tmp_path)
    failed = cli("calibrate", "p", "--reference", "45", "--files", "none.csv", "none.csv", "--data", tmp_path)
    assert (failed.status, "ALERT" in failed.err) == (2, True)
    done = cli("calibrate", "p", "--reference", "LO", "--device", "sim://", "--data", tmp_path, "--json")
    assert (done.records[0]["alert"], len(cli("alerts", "--data", tmp_path, "--json").records)) == ("very_low", 2)
