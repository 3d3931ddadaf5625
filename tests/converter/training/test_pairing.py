"""Pairing with nearby rounds, on made-up rounds whose windows say where they came from."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.deduction_causes import changed, estimates
from benchmarks.personal_rounds import people_of
from converter.profile import load_profile
from converter.training.jobs import fit
from converter.training.personal import PersonalTraining, fit_count
from converter.training.recipe import Recipe, trained_on
from edge.signal.pulses import DEFAULT_DETECTOR
from hw_sim.cohort import Cohort

RECIPE = Recipe(load_profile("compact"), DEFAULT_DETECTOR)
WINDOWS = 70


@pytest.fixture(scope="module")
def people():
    return list(people_of(Cohort(seed=7), 4, 6))


@pytest.fixture
def marked(people):
    """Round N's finger pricks are 100 + N and 300 + N. A window holds its finger prick, and then its own number."""

    def replicate(mgdl):
        vectors = np.zeros((WINDOWS, 406), np.float32)
        vectors[:, 0], vectors[:, 1] = mgdl, range(WINDOWS)
        return replace(people[0].replicates[0][0], vectors=vectors)

    def training(count):
        pricks = [(100 + number, 300 + number) for number in range(count)]
        rounds = [replace(people[0].rounds[0], references_mgdl=both, digests=tuple(map(str, both))) for both in pricks]
        return PersonalTraining(rounds, [tuple(map(replicate, both)) for both in pricks], RECIPE)

    return training


def partners(job):
    return {each.target_mgdl: set(each.inputs["previous_mgdl"].ravel().tolist()) for each in job.examples}


def test_every_window_is_paired_with_the_same_replicate_of_a_round_up_to_three_away(marked):
    job = marked(12).final_jobs()[0]
    found = partners(job)
    assert len(found) == 24
    assert (found[100], found[311]) == ({101, 102, 103}, {308, 309, 310})
    assert found[105] == {102, 103, 104, 106, 107, 108}
    for each in job.examples:
        pairs = each.inputs["pairs"]
        assert (pairs[:, 0, 0] == each.target_mgdl).all()
        assert sorted(pairs[:, 1, 0]) == list(range(WINDOWS))
        assert (pairs[:, 0, 1] == each.inputs["previous_mgdl"][:, 0]).all()


def test_a_round_left_out_is_neither_target_nor_partner_and_is_asked_with_the_one_before(marked):
    job = marked(12).validation_jobs()[5]
    found = partners(job)
    assert found[104] == {101, 102, 103, 106, 107}
    assert set(found).union(*found.values()) == {*range(100, 112), *range(300, 312)} - {105, 305}
    assert [each["pairs"][0, 0].tolist() for each in job.questions] == [[105, 104], [305, 304]]


def test_each_model_draws_its_own_pairs_and_the_same_ones_every_time(marked):
    (first, second, *_), (again, *_) = marked(12).final_jobs(), marked(12).final_jobs()
    assert first.digest() == again.digest()
    assert not np.array_equal(first.examples[0].inputs["pairs"], second.examples[0].inputs["pairs"])


def test_a_long_history_is_cut_to_its_latest_rounds_and_to_the_windows_that_a_fit_reads(marked):
    class Knowing:
        def answers(self, jobs):
            return [[float(each["pairs"][0, 0, 0]) for each in job.questions] for job in jobs]

    training = marked(100)
    job = training.final_jobs()[0]
    assert set(partners(job)) == {*range(152, 200), *range(352, 400)}
    assert 80 * 32 <= sum(map(len, job.examples)) < 80 * 32 + len(job.examples)
    terms = training.validate(Knowing())
    assert (terms.history.rounds, terms.history.lowest_mgdl, terms.anchor.references_mgdl) == (48, 152, (199, 399))
    assert (terms.skill.rounds, terms.skill.mae_mgdl, fit_count(100, RECIPE)) == (47, 0, 21)
    assert trained_on(terms, training.rounds) == training.rounds[52:]
    assert terms.provenance["fingerprint"] == RECIPE.fingerprint("deduction", training.rounds)


def test_nearby_pairs_estimate_later_rounds_better_than_the_paper_s_pairs(people):
    def error_mgdl(profile):
        errors = []
        for person in people:
            models = list(map(fit, person.training(profile).final_jobs()))
            references = [person.rounds[index].reference_mgdl for index in person.later]
            errors.extend(estimates(models, list(map(person.paired, person.later))) - references)
        return np.abs(errors).mean()

    assert error_mgdl(changed()) < error_mgdl(changed(pair_within=None))
