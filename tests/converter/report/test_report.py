import base64
import json
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from converter.evaluation.experiment import Experiment
from converter.evaluation.summary import summarize
from converter.report.write import gather, write_report
from converter.scoring.skill import Truth
from converter.scoring.trials import Trial
from converter.study.study import ReadOptions, Study
from converter.study.table import Finding
from edge.models.terms import Limits

MARKUP = "<script>alert(1)</script>"
ERRORS = [2, -3, 4, -5, 6, -7, 8, -9, 10, 60]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text("utf-8").partition("<main>")[2])

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts += [data] if data.strip() else []


def figures(guess_error=30, accepting=9):
    """Ten people with a round each at 100 mg/dL. On the last, the method is far off and the guesses are right."""
    plain, screened = [], []
    for number, error in enumerate(ERRORS):
        guess = 100 + guess_error * (number < 9)
        truth = Truth(f"p{number}", 100, guess, guess, guess, round_number=13 + number % 3, insulin=number < 4)
        estimate = 100 + error
        plain.append(Trial(truth, estimate, replicates=((100, estimate),) * 2, spread=abs(error) / 500))
        given = Trial(truth, estimate, range_mgdl=(estimate - 8, estimate + 8))
        screened.append(given if number < accepting else Trial(truth, None, "spread"))
    trials = {"deduction_screened": screened, "deduction": plain}
    return summarize(Experiment("deduction", "Deduction Learning", "A design.", trials, "deduction_screened"), Limits())


def write(folder, *experiments, demo=False):
    study = Study(Path("<b>/study.csv"), ReadOptions(), {}, [Finding(3, MARKUP)], [])
    write_report(folder / "report.html", gather(study, experiments, [], demo, profile=MARKUP))
    return Page(folder / "report.html"), json.loads((folder / "report.json").read_bytes())


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    return write(tmp_path_factory.mktemp("report"), figures(), demo=True)


def test_the_guesses_are_scored_on_the_rounds_that_the_method_accepted():
    screened, plain = figures()["methods"].values()
    assert (screened["score"]["mae_mgdl"], plain["score"]["mae_mgdl"]) == pytest.approx((6, 11.4))
    assert [each["guesses"]["last_prick"]["mae_mgdl"] for each in (screened, plain)] == pytest.approx([30, 27])
    assert (screened["withheld_percent"], screened["withheld_by"]) == (10, {"spread": 1})
    assert screened["range_coverage_percent"] == pytest.approx(100 * 7 / 9)


def test_the_wilcoxon_test_is_on_percentage_errors():
    test = figures(guess_error=4.25)["wilcoxon"][0]
    assert (test["against"], test["rounds"], test["lead"]) == ("last_prick", 9, pytest.approx(-1.75))
    assert test["p"] == pytest.approx(stats.wilcoxon(np.abs(ERRORS[:9]) - 4.25).pvalue)


def test_the_page_opens_with_the_verdict_and_the_mark_of_simulation(good):
    page, report = good
    assert page.texts[1].startswith("Deduction Learning is better than the last finger prick")
    assert page.texts[2].startswith("Simulation")
    assert (report["verdict"], report["demo"]) == ("better", True)


def test_the_page_holds_its_plots_and_needs_nothing_else(good):
    images = [attributes for _, attributes in good[0].tags if {"src", "href"} & set(attributes)]
    assert [image["alt"].split()[0] for image in images] == ["Clarke", "Parkes", "Bland–Altman:", "Accuracy", "ROC"]
    for image in images:
        assert len(ElementTree.fromstring(base64.b64decode(image["src"].removeprefix("data:image/svg+xml;base64,"))))


def test_the_papers_figures_are_marked_as_theirs(good):
    texts = good[0].texts
    heading = next(index for index, text in enumerate(texts) if "not results of this software" in text)
    assert heading < texts.index("12.07")


def test_a_sites_text_stays_text(good):
    assert not {"script", "b"} & {tag for tag, _ in good[0].tags}
    assert f"Left out line 3: {MARKUP}" in good[0].texts


def test_a_lead_within_chance_is_called_that():
    assert "could be chance" in figures(guess_error=6.5)["conclusion"]
    assert "could be chance" not in figures(guess_error=1)["conclusion"]


def test_a_report_with_every_round_withheld_or_only_one_left(tmp_path):
    page, report = write(tmp_path, figures(accepting=0), figures(accepting=1))
    assert page.texts[1].endswith("all 10 rounds were withheld.")
    assert report["verdict"] == "not_shown"
    assert not any("nan" in text.split() or "Simulation" in text for text in page.texts)
