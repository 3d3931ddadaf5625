"""The lives of two stations, in random order. tests/lives has the steps, the promises and the test's own diary."""

import os

import pytest

from tests.lives.life import STEPS, Life
from tests.lives.searching import Breach, random_life, search, shrunk
from tests.lives.sites import first_days

LIVES = int(os.environ.get("GLUCOEDGE_LIVES", "0"))
SEEDS, LENGTH = (range(LIVES), 40) if LIVES else (range(13), 25)


@pytest.fixture(scope="module")
def begun():
    with first_days(learning=bool(LIVES)) as days:
        yield days


def test_every_promise_holds_through_any_life(begun):
    for seed, _, short in search(begun, SEEDS, LENGTH):
        pytest.fail(f"Life {seed} breaks {short}", pytrace=False)


def test_a_life_begins_with_a_proof_and_a_number_to_lose(begun):
    with Life(begun) as life:
        life.take("visit", {"person": "ana", "mgdl": None, "real": False})
        assert (len(life.seen.numbers), life.proof()) == (1, "proven")
        life.take("village_comes", {"days": 2, "pulse_tells": False})
        assert life.proof() == "lost"


def test_the_lives_take_every_step():
    taken = {name for seed in SEEDS for name, _ in random_life(seed, LENGTH)}
    assert {*STEPS, "save_again", "save_from_an_open_page"} - {"learn"} <= taken


def test_shrinking_leaves_only_the_steps_and_choices_that_matter():
    needed = ("prick_alone", {"person": "ana", "mgdl": 45}), ("wait", {"days": 1})

    def attempt(steps):
        lows = [place for place, (name, given) in enumerate(steps) if (name, given.get("mgdl")) == ("prick_alone", 45)]
        return Breach("made up", steps, "") if lows and "wait" in dict(steps[lows[0] :]) else None

    steps = (
        *random_life(1, 9),
        ("prick_alone", {"person": "bo", "mgdl": 45}),
        *random_life(2, 9),
        ("wait", {"days": 30}),
    )
    assert shrunk(attempt(steps), attempt).steps == needed
