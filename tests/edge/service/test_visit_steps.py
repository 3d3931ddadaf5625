"""Every step against every event, in every situation that a visit can reach."""

from dataclasses import replace
from itertools import product

import pytest

from edge.service.visit_steps import SILENCE_S, Situation, VisitHappening, answers, first_step, next_step

BUTTONS = {"yes", "no", "go_on", "back", "trend", "again", "done"}


def worlds_after(step, event, facts):
    """How the situation may stand when an event comes. Some cannot come at this step."""
    if event in ("result", "failure", "finger_out") and facts.outcome != "stopped":
        return []
    changes = {
        "alarm": [{"see_nurse": True}],
        "calm": [{"see_nurse": False}],
        "sensor_down": [{"closed": True}],
        "sensor_up": [{"closed": False}],
        "result": [
            {"outcome": "estimate"},
            {"outcome": "withheld"},
            {"outcome": "withheld", "worth_another_try": True},
        ],
        "contradicted": [{"outcome": "withheld"}] * (facts.outcome == "estimate"),
    }
    return [replace(facts, **each) for each in changes.get(event, [{}])]


def explore():
    starts = [Situation(*flags) for flags in product((False, True), repeat=4)]
    waiting = [(first_step(each), each) for each in starts]
    seen, moves = set(waiting), []
    while waiting:
        step, before = waiting.pop()
        for event in VisitHappening:
            for facts in worlds_after(step, event, before):
                then = type(step)(
                    next_step(step, event, replace(facts, outcome=facts.outcome and type(step)(facts.outcome)))
                )
                moves.append((step, event, facts, then))
                after = replace(facts, before_trend=step) if then != step else facts
                after = replace(after, outcome="stopped") if then == "measuring" else after
                if then != "over" and (then, after) not in seen:
                    seen.add((then, after))
                    waiting.append((then, after))
    return moves


MOVES = explore()


def leads(**wanted):
    named = (dict(step=step, event=event, **vars(facts), then=then) for step, event, facts, then in MOVES)
    return {each["then"] for each in named if wanted.items() <= each.items()}


def test_every_step_is_reached_and_meets_a_card_a_low_silence_and_a_dead_sensor():
    steps = {step for step, *_ in MOVES}
    assert steps == set(type(MOVES[0][0])) - {"over"}
    assert {(step, event) for step, event, *_ in MOVES} >= set(
        product(steps, ["card", "alarm", "silence", "sensor_down"])
    )


def test_another_card_ends_any_visit():
    assert leads(event="card") == leads(event="done") == {"over"}


def test_silence_ends_every_step_but_a_round_and_a_trend_soonest():
    assert {(step == "measuring", then) for step, event, _, then in MOVES if event == "silence"} == {
        (True, "measuring"),
        (False, "over"),
    }
    assert SILENCE_S["trend"] <= 20
    assert max(SILENCE_S.values()) <= 30


def test_a_finger_that_stays_out_leaves_nothing_but_the_way_out():
    assert leads(step="measuring", event="finger_out") == {"left"}
    assert leads(step="left") == {"left", "over"}


def test_a_card_gives_one_round_at_most():
    assert [move for move in MOVES if move[3] == "measuring" != move[0] and move[2].outcome] == []
    assert {(step, event) for step, event, _, then in MOVES if then == "measuring" != step} == {("rested", "yes")}


def test_a_low_comes_before_every_screen_of_its_person():
    assert {then for step, event, _, then in MOVES if event == "alarm" and step != "left"} == {"see_nurse"}
    assert {first_step(Situation(True, *flags)) for flags in product((False, True), repeat=3)} == {"see_nurse"}


def test_with_a_low_no_visit_ends_on_anything_but_the_nurse():
    assert leads(see_nurse=True) == {"see_nurse", "obstacle", "fasting", "rested", "measuring", "trend", "left", "over"}
    assert leads(see_nurse=True, step="fasting", event="no") == {"see_nurse"}
    assert "see_nurse" not in leads(see_nurse=False)


def test_with_a_dead_sensor_nobody_is_asked_anything_and_a_low_is_still_told():
    assert leads(closed=True, outcome=None) & {"obstacle", "fasting", "rested", "measuring"} == set()
    assert leads(closed=True, see_nurse=True, event="sensor_down", outcome=None) <= {"see_nurse", "trend"}


def test_a_number_that_a_finger_prick_contradicts_does_not_come_back():
    assert "estimate" not in leads(outcome="withheld")


@pytest.mark.parametrize("event", sorted(BUTTONS))
def test_a_button_does_something_just_where_it_is_drawn(event):
    for step, happening, facts, then in MOVES:
        if happening == event:
            assert (then != step) == (event in answers(step, facts)), (step, facts)
