import pytest

from edge.evidence.overall import CHECKS_TO_MATTER
from edge.station.site_answer import site_answer


def record(name, answer, checks=200, installed=True, state=None, gain=(0, 0.1)):
    state = state or {"useful": "proven", "open": "unproven"}.get(answer, answer)
    facts = {"candidate": name, "answer": answer, "checks": checks, "installed": installed, "state": state}
    facts["gain"] = gain
    return facts | {"proven": state == "proven", "evidence": 1, "evidence_needed": 60, "advice": f"Of {name}."}


NO = record("no", "not_useful")


@pytest.mark.parametrize(
    ("candidates", "answer", "rests_on", "words"),
    [
        ([], "open", None, "It is not known yet"),
        ([record("new", "open", 3)], "open", "new", "It is not known yet"),
        ([NO, record("yes", "useful", 90)], "useful", "yes", "Yes"),
        ([NO, record("wide", "useful", state="too_wide")], "useful", "wide", "not yet surely enough"),
        ([NO, record("new", "open", CHECKS_TO_MATTER - 1)], "not_useful", "no", "No:"),
        ([NO, record("new", "open", CHECKS_TO_MATTER)], "open", "new", "It is not known yet"),
        ([NO, record("nearly", "not_useful", 180, gain=(0.1, 0.2))], "not_useful", "nearly", "No:"),
        ([NO, record("gone", "useful", installed=False)], "not_useful", "no", "No:"),
        ([record("gone", "not_useful", installed=False)], "open", None, "It is not known yet"),
        ([record("lost", "open", state="lost")], "open", "lost", "no longer known"),
    ],
)
def test_the_site_has_one_answer(candidates, answer, rests_on, words):
    found = site_answer(candidates, register_only=False)
    assert (found["answer"], found["candidate"], found["may_stop"]) == (answer, rests_on, answer == "not_useful")
    assert words in found["summary"]


def test_a_register_is_not_told_to_stop_or_to_record():
    found = site_answer([NO], register_only=True)
    assert (found["answer"], found["may_stop"], "register alone" in found["advice"]) == ("not_useful", False, True)
