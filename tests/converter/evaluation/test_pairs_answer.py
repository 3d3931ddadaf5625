import json
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pytest

HEADER = "person,date,reference,estimate"


def site(predict, people=20, visits=30, gap_days=30, seed=0):
    """Rows of people whose glucose varies by 15%. `predict` gets a person's usual level and all of their levels."""
    random, rows = np.random.default_rng(seed), []
    for person in range(people):
        usual = np.log(130) + 0.25 * random.standard_normal()
        levels = usual + 0.15 * random.standard_normal(visits)
        for visit, pair in enumerate(np.exp([levels, predict(usual, levels, random)]).T):
            day = date(2015, 1, 13) + timedelta(visit * gap_days + person % 5)
            rows.append([f"p{person}", str(day), *(f"{each:.0f}" for each in pair)])
    return rows


def earlier_mean(usual, levels, random):
    return np.append(np.log(130), np.cumsum(levels)[:-1] / np.arange(1, len(levels)))


def leaking_mean(usual, levels, random):
    return np.full(len(levels), levels.mean())


def strong_link(usual, levels, random):
    return levels + 0.05 * random.standard_normal(len(levels))


@pytest.fixture
def write(tmp_path):
    def call(rows, header=HEADER):
        (tmp_path / "pairs.csv").write_text("\n".join([header, *map(",".join, rows)]))
        return tmp_path / "pairs.csv"

    return call


@pytest.fixture
def score(cli, write):
    def call(rows, header=HEADER, *options):
        (found,) = cli("evaluate", "--pairs", write(rows, header), "--json", *options).records
        return found

    return call


def answer(found):
    return found["answer"], found["gain"]


@pytest.mark.parametrize("predict", [earlier_mean, leaking_mean])
def test_each_persons_mean_correlates_well_and_is_not_useful(score, predict):
    found = score(site(predict))
    assert found["pearson_r"] > 0.6
    assert (found["answer"], found["gain"][1] <= 0.2) == ("not_useful", True)


def test_a_mean_that_leaks_the_future_beats_the_guess_and_is_still_not_called_useful(score):
    found = score(site(leaking_mean, people=600, visits=2, gap_days=1))
    assert found["answer"] == "open"
    assert any("not the person's previous estimate" in note for note in found["notes"])


@pytest.mark.parametrize("gap_days", [7, 200])
def test_a_strong_link_is_useful_however_far_apart_the_visits(score, gap_days):
    found = score(site(strong_link, people=10, visits=12, gap_days=gap_days))
    assert (found["answer"], 0.1 <= found["gain"][0] < found["gain"][1] <= 1) == ("useful", True)


def test_few_rows_leave_it_open(score):
    found = score(site(strong_link, people=3, visits=3))
    assert (found["answer"], found["gain"][0] <= 0.1, found["gain"][1] >= 0.2) == ("open", True, True)


def test_neither_the_order_of_rows_nor_repeating_them_changes_the_answer(score):
    rows = site(strong_link, visits=10) + site(earlier_mean, visits=4, seed=1)
    shuffled = [rows[index] for index in np.random.default_rng(1).permutation(len(rows))]
    assert answer(score(rows)) == answer(score(shuffled)) == answer(score(rows * 2))


def test_rows_with_no_estimate_feed_the_guess(score):
    """Glucose jumps on each withheld day and stays there for the next, whose estimate only repeats it."""
    random, rows = np.random.default_rng(0), []
    for person in range(20):
        for visit, mgdl in enumerate(np.repeat(random.integers(80, 250, 15), 2)):
            rows.append([f"p{person}", str(date(2015, 1, 1) + timedelta(visit)), str(mgdl), str(mgdl) * (visit % 2)])
    assert score(rows)["answer"] == "not_useful"
    assert score([row for row in rows if row[3]])["answer"] == "useful"


def test_the_guess_knows_the_hour(score):
    random, rows = np.random.default_rng(0), []
    for person, visit in np.ndindex(20, 30):
        time, mgdl = [("8:00 AM", 170), ("2:00 PM", 110)][random.integers(2)]
        reference = mgdl * np.exp(0.08 * random.standard_normal())
        rows.append([f"p{person}", str(date(2015, 1, 1) + timedelta(visit)), time, f"{reference:.0f}", str(mgdl)])
    assert score(rows, "person,date,time,reference,estimate")["answer"] == "not_useful"
    assert score([[who, f"{day} {time}", *pair] for who, day, time, *pair in rows])["answer"] == "not_useful"
    assert score(rows, "person,date,remark,reference,estimate")["answer"] == "useful"


@pytest.mark.parametrize("names", ["Subject ID,Visit date", "patient,timestamp", "participant_id,Day"])
def test_other_spellings(score, names):
    rows = site(strong_link, visits=6)
    spelled = [[who, date.fromisoformat(day).strftime("%d/%m/%Y"), *pair] for who, day, *pair in rows]
    assert answer(score(spelled, f"{names},Lab glucose,Predicted")) == answer(score(rows))


@pytest.mark.parametrize(
    ("header", "day", "step"),
    [
        ("a,b", "2025-01-02", "columns person and date"),
        ("person,b", "2025-01-02", "'b' is not a header that we know"),
        ("a,date", "2025-01-02", "column person"),
        ("person,date", "week 3", "write it like 2025-01-31"),
        ("person,date", "01/02/2025", "--date-order"),
        ("date,date", "2025-01-02", "could each be the date"),
    ],
)
def test_without_people_and_dates_the_figures_come_with_a_warning(score, header, day, step):
    found = score([["p1", day, "100", "110"], ["p2", day, "200", "180"]], f"{header},reference,estimate")
    assert (found["mae_mgdl"], *answer(found)) == (15, None, None)
    assert "say nothing about skill" in found["notes"][-1]
    assert step in " ".join(found["notes"])


def test_the_order_of_day_and_month_can_be_given(score):
    assert score([["p1", "01/02/2025", "100", "110"]], HEADER, "--date-order", "mdy")["answer"] == "open"


def test_a_row_with_no_date_is_named_and_left_out_of_the_answer_alone(score):
    rows = site(strong_link, visits=6)
    found = score([["p1", "soon", "100", "300"], *rows])
    assert (found["pairs"], answer(found)) == (len(rows) + 1, answer(score(rows)))
    assert any("On line 2" in note for note in found["notes"])


def test_the_text_gives_the_answer_and_its_limit(cli, write):
    rows = site(strong_link, visits=10)
    text = " ".join(cli("evaluate", "--pairs", write(rows)).out.split())
    assert "Useful:" in text
    assert "cannot check how the predictions were made" in text
    assert "nothing about skill" in " ".join(cli("evaluate", "--pairs", write(rows, "a,b,ref,est")).out.split())


def test_the_base_install_is_enough(write):
    absent = "sys.modules.update(dict.fromkeys(['pandas', 'sklearn', 'tensorflow', 'keras', 'matplotlib', 'dask']))"
    script = f"import runpy, sys; {absent}; runpy.run_module('edge', run_name='__main__')"
    command = [sys.executable, "-c", script, "evaluate", "--pairs", write(site(strong_link, visits=10)), "--json"]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert found["answer"] == "useful"
    assert "cannot check how the predictions were made" in found["notes"][-1]
