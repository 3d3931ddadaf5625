from datetime import date, timedelta

import pytest

from converter.scoring.pooling import deciding_proof, pooled_proof
from edge.evidence.proof import Score


def site(lead, days, a_day=1, gap_days=1):
    dates = (date(2020, 1, 1) + timedelta(gap_days * day) for day in range(days) for _ in range(a_day))
    return [Score(day, True, lead, lead, 0.1, 0.1) for day in dates]


def proof(*sites):
    return pooled_proof(sites, 60)


def test_sites_together_prove_what_none_does_alone():
    assert (proof(site(0.4, 12)).answer, proof(*[site(0.4, 12)] * 3).answer) == ("open", "useful")


def test_one_day_counts_once_however_many_sites_share_it():
    assert proof(*[site(1, 2, a_day=10)] * 10).answer == "open"


def test_each_sites_own_first_checks_do_not_count_against():
    assert proof(*[site(0, 150)] * 3).answer == "open"
    assert proof(*[site(0, 160)] * 3).answer == "not_useful"


def test_gaps_change_nothing():
    assert proof(site(0.4, 30, gap_days=365)) == proof(site(0.4, 30))


CANDIDATES = {"good": site(0.5, 40), "bad": site(0, 200), "young": site(0, 18), "close": site(0.1, 160)}
CANDIDATES["learning"] = site(0, 19)


@pytest.mark.parametrize(
    ("names", "deciding", "answer"),
    [
        (["bad", "good", "close"], "good", "useful"),
        (["young", "bad"], "bad", "not_useful"),
        (["learning", "bad"], "learning", "open"),
        (["bad", "close"], "close", "open"),
        (["young"], "young", "open"),
    ],
)
def test_the_candidate_that_decides(names, deciding, answer):
    found = deciding_proof([proof(CANDIDATES[name]) for name in names], [60] * len(names))
    assert (found, found.answer) == (proof(CANDIDATES[deciding]), answer)


def test_no_candidate_leaves_it_open():
    assert (deciding_proof([], []).answer, deciding_proof([], []).gain) == ("open", (-1, 1))
