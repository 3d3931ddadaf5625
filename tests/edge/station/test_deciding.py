"""The table of rules, held against the safety rules as docs/evidence.md states them."""

import re
import statistics
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.measuring.deciding import RULES, RoundFacts, RuleFacts, decide, open_to_operators
from edge.measuring.evidence_report import evidence_report
from edge.measuring.history import find_entry
from edge.measuring.measuring import calibrate, measure
from edge.methods.advice import BY_WHY
from edge.register import enrolment
from edge.service.views import ResultView
from tests.edge.station.test_eligibility import eligibility, miss_thrice
from tests.stations import LATER_ROUND, with_pretest

SOUND = RuleFacts(valid_days=90)
BREAKS = {
    "medication": {"medication_excluded": True},
    "no_models": {"has_models": False},
    "bundle_unusable": {"usable": False},
    "demo_bundle": {"demo": True, "simulated": False},
    "validation": {"validated": False},
    "unsettled": {"unsettled": True},
    "pretest": {"has_calibration": False},
    "calibration_missed": {"agreements": (False, True, False, True, False, True)},
    "calibration_lapsed": {"calibration_days": 91},
    "old_pricks": {"days_since_pricked": 91},
    "age_unknown": {"age_known": False},
    "anchor_age": {"anchor_days": 366},
    "calibration_ahead": {"calibration_ahead": True},
    "few_pricks": {"days_pricked": 2},
    "upgrading": {"upgrading": True},
    "catching_up": {"catching_up": True},
    "not_useful": {"proven": False, "not_useful": True},
    "proof_lost": {"proven": False, "setback": "lost"},
    "proof_lapsed": {"proven": False, "setback": "lapsed"},
    "unproven": {"proven": False},
    "no_range": {"range_factor": None},
    "on_trial": {"on_trial": True},
    "range": {"range_factor": 1.41},
    "date_unconfirmed": {"date_certain": False},
    "person_missed": {"stopped": True},
    "blinded": {"blinded": True},
    "hold": {"on_hold": True},
    "no_estimate": {"round": RoundFacts(answered=False)},
    "no_pulse_screen": {"round": RoundFacts(pulse_screened=False)},
    "prick_disagrees": {"round": RoundFacts(estimate_mgdl=121, todays_prick=100)},
    "recent_pricks": {"round": RoundFacts(estimate_mgdl=121, recent_mgdl=(90, 100, 130))},
}
NEAR_MISSES = [
    {"calibration_days": 90},
    {"days_since_pricked": 90},
    {"anchor_days": 365},
    {"range_factor": 1.4},
    {"agreements": (False, True, False, True, True, False)},
    {"round": RoundFacts(estimate_mgdl=120, todays_prick=100)},
    {"round": RoundFacts(estimate_mgdl=69, todays_prick=40)},
    {"round": RoundFacts(estimate_mgdl=500, todays_prick="HI")},
    {"round": RoundFacts(estimate_mgdl=120)},
    {"round": RoundFacts(estimate_mgdl=140, recent_mgdl=(100,))},
    {"round": RoundFacts(estimate_mgdl=141, recent_mgdl=(140, 140, 100))},
    {"round": RoundFacts(estimate_mgdl=120, recent_mgdl=(90, 100, 130))},
    {"round": RoundFacts(estimate_mgdl=120, todays_prick=120, recent_mgdl=(240, 240))},
]
SETTINGS = ("simulated", "allow_demo", "research", "demo", "local", "claims_skill")


@st.composite
def situations(draw):
    """Any settings, and few enough faults that a number is often shown."""
    facts = replace(SOUND, **{name: draw(st.booleans()) for name in SETTINGS})
    for change in draw(st.lists(st.sampled_from([*BREAKS.values(), *NEAR_MISSES]), max_size=3)):
        facts = replace(facts, **change)
    return facts


def earned(f):
    settled = not (f.upgrading or f.catching_up or f.on_trial)
    return f.proven and settled and f.range_factor is not None and f.range_factor <= 1.4


def may_be_shown(f):
    after = f.round or RoundFacts()
    estimate, prick = after.estimate_mgdl, after.todays_prick
    if prick == "HI" or (prick and abs(estimate - prick) > prick / 5 and max(estimate, prick) >= 70):
        return False
    if (recent := after.recent_mgdl) and not prick:
        middle = statistics.median(recent)
        if abs(estimate - recent[-1]) > 0.4 * recent[-1] or (recent[1:] and abs(estimate - middle) > middle / 5):
            return False
    misses = max(f.agreements[start : start + 5].count(False) for start in range(len(f.agreements) + 1))
    models = f.has_models and f.usable and f.validated and not f.medication_excluded and after.answered
    calibrated = f.has_calibration and misses < 3 and f.days_pricked >= 3 and not f.unsettled
    recent = max(f.calibration_days, f.days_since_pricked) <= 90 and f.age_known and not f.calibration_ahead
    if f.on_hold or f.blinded or not (models and calibrated and recent):
        return False
    if f.demo and f.simulated:
        if f.claims_skill and not f.local:
            return True
    elif f.anchor_days > 365 or (f.demo and not f.allow_demo):
        return False
    return not f.stopped and (after.pulse_screened if earned(f) and f.date_certain else f.research)


@settings(max_examples=3000, deadline=None)
@given(situations())
def test_a_number_is_shown_exactly_when_the_safety_rules_allow_it(facts):
    decision = decide(facts)
    assert (decision.rule is None) == may_be_shown(facts)
    if decision.rule is None and not (earned(facts) and facts.date_certain):
        assert decision.exemption, "A number with no proof must be marked."
    assert open_to_operators(facts) == (bool(earned(facts) or decision.exemption) and not facts.blinded)


@pytest.mark.parametrize("why", [rule.why for rule in RULES])
def test_every_rule_can_fire_and_has_its_advice(why):
    assert (decide(SOUND).rule, decide(replace(SOUND, **BREAKS[why])).rule.why) == (None, why)
    assert BY_WHY[why]


def test_the_manual_lists_the_rules_in_order_with_their_codes_and_exemptions():
    text = (Path(__file__).parents[3] / "docs/evidence.md").read_text("utf-8")
    listed = re.findall(r"^\| `(\w+)` \| `(\w+)` \|[^|]+\| ?([a-z, ]*?) \|$", text, re.MULTILINE)
    assert listed[1:] == [(rule.why, rule.code, ", ".join(rule.lifted_by)) for rule in RULES]


def test_a_medicated_person_is_told_what_the_site_model_lacks_and_the_released_code_stays(station, wall_clock):
    enrolment.enrol(station, "ana", "oral")
    told = []
    for _ in range(4):
        result = calibrate(station, "ana", LATER_ROUND, 120, "nurse").result
        told.append((result.reason, result.why))
        wall_clock.run(days=1)
    assert told == [("medication", "few_pricks")] * 3 + [("medication", "unproven")]
    stored = find_entry(station, measure(station, "ana", LATER_ROUND).round.uuid)
    for answer in (stored.as_json(), eligibility(station), dict(ResultView.of(stored.result, "mg/dL"))):
        assert (answer["reason"], answer["why"]) == ("medication", "unproven")
        assert "beat guessing" in answer["advice"]
    own = evidence_report(station, person=enrolment.find(station, "ana"))[0]["person"]
    assert (own["obstacle"], own["why"]) == ("skill", "unproven")


def test_a_lapsed_and_a_missing_calibration_each_have_their_own_reason(station, wall_clock):
    for person in ("ana", "bo"):
        with_pretest(station, person)
    miss_thrice(station, "bo", LATER_ROUND)
    wall_clock.run(days=91)
    results = [measure(station, person, LATER_ROUND).result for person in ("ana", "bo")]
    assert [(each.reason, each.why) for each in results] == [
        ("age", "calibration_lapsed"),
        ("suspended", "calibration_missed"),
    ]
