import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converter.scoring.grids import clarke
from edge.errors import InputError
from edge.measuring.eligibility import eligibility_of
from edge.measuring.history import history
from edge.measuring.measuring import calibrate, measure
from edge.measuring.pricks import enter_prick
from edge.measuring.recomputing import recompute
from edge.measuring.suspension import agrees, keeps_missing
from edge.models.bundle import open_bundle
from edge.models.packing import redescribe_bundle
from edge.register import enrolment
from edge.signal.recording import Recording
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER, PERSONAL_BUNDLE, REGULAR, finger_at
from hw_sim.faults import Fault
from hw_sim.sensor import open_simulated
from tests.stations import LATER, LATER_ROUND, PRETEST, PRETEST_ROUND, open_site, regular_round, with_pretest

FLAT_ROUND = (Recording(np.full(15000, 1e6), 250, simulated=True),) * 2


def outcome(station, person="ana", recordings=LATER_ROUND):
    result = measure(station, person, recordings).result
    assert (result.glucose_mgdl is None) == (result.status == "withheld")
    return result.reason or result.method


def eligibility(station, person="ana"):
    return eligibility_of(station, enrolment.find(station, person)).as_json()


def changed(tmp_path, path, **terms):
    copy = shutil.copy(path, tmp_path / "changed.bundle")
    redescribe_bundle(copy, open_bundle(copy).description.model_copy(update=terms))
    return copy


@pytest.fixture
def regular(station, wall_clock):
    station.bundle_store.install(PERSONAL_BUNDLE)
    enrolment.enrol(station, REGULAR.id, "oral")
    wall_clock.run(days=1)
    return regular_round()


def test_a_new_person_goes_from_a_finger_prick_to_an_estimate(station):
    enrolment.enrol(station, "ana", "none")
    first = measure(station, "ana", PRETEST_ROUND)
    assert (first.result.reason, first.result.method) == ("no_models", None)
    assert "finger prick" in first.result.advice
    enter_prick(station, first.round.uuid, PRETEST.references_mgdl[0], "nurse")
    station.bundle_store.install(IMPLICIT_BUNDLE)
    assert outcome(station) == "implicit"


def test_a_pretest_holds_for_90_days_inclusive(station, wall_clock):
    with_pretest(station)
    wall_clock.run(days=90)
    assert (eligibility(station)["implicit"]["days_left"], outcome(station)) == (0, "implicit")
    wall_clock.run(days=1)
    late = measure(station, "ana", PRETEST_ROUND)
    assert late.result.reason == "age"
    enter_prick(station, late.round.uuid, PRETEST.references_mgdl[0], "nurse")
    assert eligibility(station)["implicit"]["days_left"] == 90


def test_medication_rules_out_the_implicit_method(station):
    with_pretest(station)
    enrolment.correct(station, "ana", "nurse", medication="insulin")
    assert outcome(station) == "medication"
    assert calibrate(station, "ana", LATER_ROUND, 120, "nurse").result.reason == "medication"
    change = enrolment.changes(station, enrolment.find(station, "ana"))[0]
    assert (change["old"], change["new"], change["operator"]) == ("none", "insulin", "nurse")


def test_medication_that_changes_during_a_recording_gives_no_result(station):
    with_pretest(station)

    def change(progress):
        if progress.state == "done":
            enrolment.correct(station, "ana", "nurse", medication="oral")

    with open_simulated(finger_at(LATER)) as sensor, pytest.raises(InputError, match="changed"):
        measure(station, "ana", sensor, on_progress=change)
    assert len(history(station, "ana")) == 1


def test_a_personal_bundle_comes_first_and_the_pretest_takes_over_when_it_lapses(station, wall_clock):
    station.bundle_store.install(PERSONAL_BUNDLE)
    wall_clock.run(days=90)
    with_pretest(station, REGULAR.id)
    assert outcome(station, REGULAR.id, regular_round()[0]) == "deduction"
    wall_clock.run(days=1)
    assert outcome(station, REGULAR.id) == "implicit"


def test_only_a_finger_prick_that_agrees_renews_a_personal_bundle(station, wall_clock, regular):
    recordings, estimate_mgdl = regular
    wall_clock.run(days=200)
    assert outcome(station, REGULAR.id, recordings) == "age"
    missed = calibrate(station, REGULAR.id, recordings, estimate_mgdl * 1.3, "nurse").result
    assert (missed.reason, missed.glucose_mgdl) == ("missed", None)
    assert outcome(station, REGULAR.id, recordings) == "age"
    renewed = calibrate(station, REGULAR.id, recordings, estimate_mgdl * 1.2, "nurse").result
    assert (renewed.status, renewed.glucose_mgdl) == ("calibrated", None)
    wall_clock.run(days=90)
    assert outcome(station, REGULAR.id, recordings) == "deduction"


def miss_thrice(station, person, recordings):
    entries = [measure(station, person, recordings) for _ in range(3)]
    for entry in entries:
        assert eligibility(station, person)["reason"] is None
        assert enter_prick(station, entry.round.uuid, entry.result.glucose_mgdl * 1.35, "nurse").agreed is False
    return entries


def test_a_pretest_that_keeps_missing_is_suspended_until_there_is_a_new_one(station):
    with_pretest(station)
    miss_thrice(station, "ana", LATER_ROUND)
    stopped = measure(station, "ana", PRETEST_ROUND)
    assert stopped.result.reason == "suspended"
    enter_prick(station, stopped.round.uuid, PRETEST.references_mgdl[0], "nurse")
    assert outcome(station) == "implicit"


def test_a_correction_lifts_a_suspension_and_keeps_the_old_value(station, wall_clock):
    with_pretest(station)
    entry = miss_thrice(station, "ana", LATER_ROUND)[1]
    estimate_mgdl = entry.result.glucose_mgdl
    corrected = enter_prick(station, entry.round.uuid, estimate_mgdl, "doctor")
    assert [(each.glucose_mgdl, each.operator) for each in corrected.pricks] == [
        (estimate_mgdl * 1.35, "nurse"),
        (estimate_mgdl, "doctor"),
    ]
    wall_clock.run(days=1)  # Today's other finger pricks still disagree.
    assert outcome(station) == "implicit"


def test_describing_a_suspended_bundle_anew_does_not_clear_its_record(station, regular, tmp_path):
    miss_thrice(station, REGULAR.id, regular[0])
    station.bundle_store.install(changed(tmp_path, PERSONAL_BUNDLE, provenance={"again": True}))
    assert calibrate(station, REGULAR.id, *regular, "nurse").result.reason == "suspended"
    assert outcome(station, REGULAR.id, regular[0]) == "suspended"


@pytest.mark.parametrize(
    ("marks", "suspended"),
    [("", False), ("xx", False), ("xxx", True), ("x.x.x", True), ("x.x..x", False), ("xxx......", True)],
)
def test_three_misses_among_five_suspend(marks, suspended):
    assert keeps_missing([mark == "." for mark in marks]) == suspended


@given(st.integers(20, 600), st.integers(20, 600))
def test_agreeing_is_zone_a(estimate, reference):
    assert agrees(estimate, reference) == (clarke(np.array([reference]), np.array([estimate]))[0] == "A")


def test_correcting_or_withdrawing_the_pretests_finger_prick_changes_what_follows(station):
    _, pretest = with_pretest(station)
    before = measure(station, "ana", LATER_ROUND)
    enter_prick(station, pretest.round.uuid, PRETEST.references_mgdl[0] * 1.4, "nurse")
    assert measure(station, "ana", LATER_ROUND).result.glucose_mgdl > before.result.glucose_mgdl * 1.2
    assert [each.same for each in recompute(station, before.round.uuid)] == [True]
    enter_prick(station, pretest.round.uuid, None, "nurse")
    assert outcome(station) == "pretest"


def test_a_finger_prick_after_a_meal_calibrates_nothing(station):
    station.bundle_store.install(IMPLICIT_BUNDLE)
    enrolment.enrol(station, "ana", "none")
    enter_prick(station, measure(station, "ana", PRETEST_ROUND).round.uuid, 90, "nurse", fasting=False)
    assert (outcome(station), eligibility(station)["training_rounds"]) == ("pretest", 0)


def test_a_failed_pretest_leaves_the_valid_one(station):
    with_pretest(station)
    assert calibrate(station, "ana", LATER_ROUND, 590, "nurse").result.reason.startswith("pretest_")
    assert calibrate(station, "ana", FLAT_ROUND, 100, "nurse").result.reason == "quality"
    assert (eligibility(station)["implicit"]["calibrated"], outcome(station)) == (True, "hold")  # 590 is very high.


def test_new_models_derive_the_pretest_again_and_old_results_still_recompute(station, tmp_path):
    _, pretest = with_pretest(station)
    old = measure(station, "ana", LATER_ROUND)
    new_sha256 = station.bundle_store.install(changed(tmp_path, IMPLICIT_BUNDLE, provenance={"again": True})).sha256
    assert measure(station, "ana", LATER_ROUND).result.bundle_sha256 == new_sha256 != old.result.bundle_sha256
    assert [each.again for each in recompute(station, old.round.uuid)] == [old.result]
    assert [each.same for each in recompute(station, pretest.round.uuid)] == [True, True]


def test_recomputing_notices_changed_samples(station):
    _, pretest = with_pretest(station)
    later = measure(station, "ana", LATER_ROUND)
    with station.database.writing() as connection:
        connection.execute(
            """UPDATE recordings AS own SET samples = (
                SELECT samples FROM recordings WHERE round = ? AND replicate = own.replicate
            ) WHERE round = ?""",
            [pretest.round.number, later.round.number],
        )
    assert [each.same for each in recompute(station, later.round.uuid)] == [False]


def test_demo_models_and_simulated_pretests_never_serve_a_real_finger(station, wall_clock):
    with_pretest(station)
    real = (tuple(replace(each, simulated=False) for each in visit.round()) for visit in NEWCOMER.visits(7)[2:])
    assert outcome(station, recordings=next(real)) == "demo_bundle"
    with open_site(station.data, wall_clock, allow_demo=True) as allowing:
        assert outcome(allowing, recordings=next(real)) == "pretest"
        calibrate(allowing, "ana", next(real), 120, "nurse")
        assert outcome(allowing, recordings=next(real)) == "skill"
    with open_site(station.data, wall_clock, allow_demo=True, research=True) as research:
        result = measure(research, "ana", next(real)).result
    assert (result.status, result.demo, result.unvalidated) == ("estimated", True, True)


def test_models_never_shown_to_work_need_the_research_setting(station, wall_clock, tmp_path):
    with_pretest(station)
    station.bundle_store.install(changed(tmp_path, IMPLICIT_BUNDLE, skill=None))
    assert outcome(station) == "skill"
    with open_site(station.data, wall_clock, research=True) as research:
        result = measure(research, "ana", LATER_ROUND).result
    assert (result.status, result.unvalidated, result.range_mgdl) == ("estimated", True, None)
    assert outcome(station) == "skill"


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_bundle_gives_no_number_and_the_round_is_kept(station, kept):
    with_pretest(station)
    path = station.bundle_store.implicit().source
    content = bytearray(path.read_bytes())
    if kept:
        content[int(len(content) * kept)] ^= 1
    path.write_bytes(content if kept else b"")
    entry = measure(station, "ana", LATER_ROUND)
    assert (entry.result.reason, entry.round.usable) == ("bundle_unusable", True)


def test_training_rounds_count_days_with_a_clear_round(station, wall_clock):
    enrolment.enrol(station, "ana", "oral")
    for recordings, days in ((LATER_ROUND, 0), (PRETEST_ROUND, 1), (FLAT_ROUND, 1), (LATER_ROUND, 1)):
        calibrate(station, "ana", recordings, 120, "nurse")
        wall_clock.run(days=days)
    assert eligibility(station)["training_rounds"] == 2
    enter_prick(station, history(station, "ana")[0].round.uuid, None, "nurse")
    assert eligibility(station)["training_rounds"] == 1


def test_a_hopeless_replicate_is_stopped_early_and_withheld(station):
    with_pretest(station)
    with open_simulated(finger_at(LATER), faults=[Fault("mains_flicker", size=3000)]) as sensor:
        result = measure(station, "ana", sensor).result
        assert sensor.now_s < 55
    assert (result.reason, len(result.replicates)) == ("quality", 1)


def test_the_implicit_hba1c_is_in_nothing_that_is_shown(station):
    _, pretest = with_pretest(station)
    assert 4 <= pretest.results[0].basis.hba1c_percent <= 12
    shown = json.dumps([eligibility(station), pretest.as_json(), measure(station, "ana", LATER_ROUND).as_json()])
    assert "hba1c" not in (shown + repr(pretest.results)).lower()


@pytest.mark.parametrize("value", [6.5, 19, 601, -100, float("nan"), float("inf")])
def test_an_impossible_finger_prick_is_refused_before_anything_is_recorded(station, value):
    enrolment.enrol(station, "ana", "none")
    with pytest.raises(InputError, match="unit"):
        calibrate(station, "ana", PRETEST_ROUND, value, "nurse")
    assert history(station, "ana") == []


def test_a_bundle_that_no_trusted_key_signed_is_no_longer_used(station, cli, tmp_path):
    with_pretest(station)
    cli("models", "keygen", tmp_path / "site.key")
    station.bundle_store.keys.add(tmp_path / "site.pub")
    assert outcome(station) == "bundle_unusable"
