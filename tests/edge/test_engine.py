import json
import shutil
from dataclasses import replace
from datetime import timedelta
from statistics import fmean, median

import numpy as np
import pytest

from edge.engine import Engine
from edge.errors import InputError, RefusedError
from edge.methods.replicate import prepare
from edge.models.bundle import open_bundle
from edge.models.packing import redescribe_bundle
from edge.models.terms import Limits
from edge.signal.recording import Recording
from hw_sim.cohort import Cohort
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER, PERSONAL_BUNDLE, REGULAR, TRAINED_ROUNDS
from tests.stations import accepted_visit

ANCHOR, LATER = REGULAR.visits(TRAINED_ROUNDS)[-1], accepted_visit()
PRETEST, TEST = NEWCOMER.visits(2)
GOOD = LATER.round()[0].samples
BAD = {
    "flat": np.full(15000, 1e6),
    "noise": np.random.default_rng(0).normal(1e6, 500, 15000),
    "clipped": np.minimum(GOOD, np.percentile(GOOD, 25)),
    "nan": np.full(15000, np.nan),
    "too few beats": GOOD[:700],
    "empty": np.empty(0),
}


@pytest.fixture(scope="module")
def personal():
    with Engine(open_bundle(PERSONAL_BUNDLE)) as engine:
        yield engine


@pytest.fixture(scope="module")
def implicit():
    with Engine(open_bundle(IMPLICIT_BUNDLE)) as engine:
        yield engine


@pytest.fixture(scope="module")
def calibration(implicit):
    return implicit.calibrate(NEWCOMER.id, PRETEST.round(), PRETEST.day, PRETEST.references_mgdl[0])


@pytest.fixture
def changed(tmp_path):
    def change(**terms):
        path = shutil.copy(PERSONAL_BUNDLE, tmp_path / "changed.bundle")
        return redescribe_bundle(path, open_bundle(path).description.model_copy(update=terms))

    return change


def measure(bundle, **settings):
    with Engine(bundle, **settings) as engine:
        return engine.measure(REGULAR.id, LATER.round(), LATER.day)


def test_the_estimate_is_the_mean_of_the_replicates_medians_and_repeats(personal):
    result = personal.measure(REGULAR.id, LATER.round(), LATER.day)
    assert result.status == "estimated"
    assert result.glucose_mgdl == pytest.approx(fmean(median(each.estimates_mgdl) for each in result.replicates))
    assert result.range_mgdl[0] < result.glucose_mgdl < result.range_mgdl[1]
    assert {"validation", "spread", "history", "agreement", "skill", "age"} <= {each.name for each in result.screens}
    assert result == measure(open_bundle(PERSONAL_BUNDLE))


@pytest.mark.parametrize("kind", BAD)
def test_a_bad_signal_is_withheld_by_every_path(personal, implicit, calibration, kind):
    recordings = (LATER.round()[0], Recording(BAD[kind], 250, simulated=True))
    for result in (
        personal.measure(REGULAR.id, recordings, LATER.day),
        implicit.measure(NEWCOMER.id, recordings, TEST.day, calibration),
        implicit.calibrate(NEWCOMER.id, recordings, TEST.day, 120).result,
    ):
        record = json.loads(json.dumps(result.as_json(), allow_nan=False))
        assert (record["status"], record["reason"], record["glucose_mgdl"]) == ("withheld", "quality", None)
        assert record["replicates"][1]["quality_reasons"]
        assert record["replicates"][1]["estimates_mgdl"] == []
        assert "finger prick" in record["advice"]


@pytest.mark.parametrize(("days", "reason"), [(-1, "age"), (90, None), (91, "age")])
def test_both_methods_hold_for_90_days(personal, implicit, calibration, days, reason):
    assert personal.measure(REGULAR.id, LATER.round(), ANCHOR.day + timedelta(days)).reason == reason
    assert implicit.measure(NEWCOMER.id, TEST.round(), PRETEST.day + timedelta(days), calibration).reason == reason


def test_an_agreeing_finger_prick_renews_a_personal_bundle(personal):
    day = ANCHOR.day + timedelta(150)
    assert personal.measure(REGULAR.id, LATER.round(), day, confirmed_on=day - timedelta(90)).status == "estimated"


def test_no_estimate_without_a_pretest_that_passed(implicit):
    failed = implicit.calibrate(NEWCOMER.id, PRETEST.round(), PRETEST.day, 590)
    assert failed.result.reason == "pretest_fit"
    for given in (None, failed):
        assert implicit.measure(NEWCOMER.id, TEST.round(), TEST.day, given).reason == "pretest"


def test_the_implicit_hba1c_is_never_shown(calibration):
    assert "hba1c" not in (json.dumps(calibration.result.as_json()) + repr(calibration)).lower()


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        ({"spread": 1e-6}, "spread"),
        ({"history_high": 0.3}, "history"),
        ({"agreement": 1.0, "agreement_high": 1.0}, "agreement"),
        ({"shortest_s": 61}, "duration"),
    ],
)
def test_thresholds_come_from_the_bundle(changed, limits, reason):
    result = measure(changed(limits=Limits(**limits)))
    assert (result.reason, result.glucose_mgdl, result.range_mgdl) == (reason, None, None)


def test_a_history_failure_asks_for_a_finger_prick_even_behind_another(changed):
    assert "finger prick now" in measure(changed(limits=Limits(spread=1e-6, history_high=0.3))).advice


def test_a_failed_s_v_gives_no_estimate_even_for_research(changed):
    history = open_bundle(PERSONAL_BUNDLE).description.history.model_copy(update={"validation_score": 59})
    assert measure(changed(history=history), research=True).reason == "validation"


def test_research_lifts_the_skill_screen_and_says_so(changed):
    assert measure(changed(skill=None)).reason == "skill"
    result = measure(changed(skill=None), research=True)
    assert (result.status, result.unvalidated, result.range_mgdl) == ("estimated", True, None)


def test_demo_models_refuse_a_real_pulse_unless_allowed(personal):
    real = tuple(replace(each, simulated=False) for each in LATER.round())
    with pytest.raises(RefusedError, match="only simulated people"):
        personal.measure(REGULAR.id, real, LATER.day)
    with Engine(open_bundle(PERSONAL_BUNDLE), allow_demo=True) as engine:
        assert engine.measure(REGULAR.id, real, LATER.day).demo


def test_a_simulated_pulse_marks_a_real_bundle_s_result(changed):
    assert measure(changed(demo=False)).demo


def test_nobody_is_measured_with_another_s_calibration(personal, implicit, calibration):
    with pytest.raises(RefusedError, match="another person"):
        personal.measure("someone", LATER.round(), LATER.day)
    with pytest.raises(RefusedError, match="another person"):
        implicit.measure("someone", TEST.round(), TEST.day, calibration)
    stale = replace(calibration, result=replace(calibration.result, bundle_sha256="0" * 64))
    with pytest.raises(RefusedError, match="other models"):
        implicit.measure(NEWCOMER.id, TEST.round(), TEST.day, stale)


def test_one_recording_given_twice_is_not_a_round(personal):
    first, _ = LATER.round()
    with pytest.raises(InputError, match="same recording"):
        personal.measure(REGULAR.id, (first, first), LATER.day)


@pytest.mark.parametrize("reference", [6.5, float("nan"), 601])
def test_a_pretest_needs_a_believable_finger_prick(implicit, reference):
    with pytest.raises(InputError, match="unit"):
        implicit.start_pretest(NEWCOMER.id, PRETEST.day, reference)


def mean_errors(estimates, references, *guesses):
    return [np.abs(np.subtract(each, references)).mean() for each in (estimates, *guesses)]


def unscreened(result):
    return fmean(median(replicate.estimates_mgdl) for replicate in result.replicates)


def prepared(visits):
    return [tuple(prepare(recording, "upstroke") for recording in visit.round()) for visit in visits]


def test_the_personal_models_read_the_pulse(personal):
    visits = REGULAR.visits(TRAINED_ROUNDS + 40)
    pricks = [fmean(visit.references_mgdl) for visit in visits]
    estimates = [
        unscreened(personal.measure(REGULAR.id, each, LATER.day)) for each in prepared(visits[TRAINED_ROUNDS:])
    ]
    guesses = (pricks[TRAINED_ROUNDS - 1], fmean(pricks[:TRAINED_ROUNDS]))
    own, *guessed = mean_errors(estimates, pricks[TRAINED_ROUNDS:], *guesses)
    (shuffled,) = mean_errors(np.roll(estimates, 1), pricks[TRAINED_ROUNDS:])
    assert own < min(guessed) < shuffled


def test_the_implicit_models_read_the_pulse(implicit):
    rows = []
    for person in map(Cohort(seed=0).person, range(3, 23)):
        visits = person.visits(4)
        pricks, (first, *later) = [fmean(visit.references_mgdl) for visit in visits], prepared(visits)
        calibration = implicit.calibrate(person.id, first, visits[0].day, pricks[0])
        estimates = [unscreened(implicit.measure(person.id, each, visits[0].day, calibration)) for each in later]
        rows += [(estimates[n], estimates[n - 1], pricks[n + 1], pricks[0], fmean(pricks[: n + 1])) for n in range(3)]
    estimates, moved, references, *guesses = np.transpose(rows)
    own, *guessed = mean_errors(estimates, references, *guesses)
    assert own < min(guessed) < mean_errors(moved, references)[0]
