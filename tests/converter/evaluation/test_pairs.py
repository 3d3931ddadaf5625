import pytest


@pytest.fixture
def score(cli, tmp_path):
    def call(text, *options, encoding="utf-8"):
        (tmp_path / "pairs.csv").write_text(text, encoding)
        return cli("evaluate", "--pairs", tmp_path / "pairs.csv", *options)

    return call


def test_the_published_pairs_give_the_published_counts(cli, public_data):
    (found,) = cli("evaluate", "--pairs", public_data / "glucose/pairs.csv", "--json").records
    assert list(found["clarke"].values()) == [3657, 1166, 53, 180, 16]
    assert list(found["parkes_type1"].values()) == [3913, 947, 163, 47, 2]
    assert list(found["parkes_type2"].values()) == [4376, 550, 115, 29, 2]
    assert (round(found["mard_percent"], 1), round(found["iso_within_percent"], 1)) == (20.8, 62.7)


def test_a_spreadsheets_file_with_a_withheld_row(score):
    text = "Meter check\nEstimate (mg/dL);Reference (mg/dL)\n110,5;100\n;140\nNA;90\n100;200\n"
    (found,) = score(text, "--json", encoding="utf-16").records
    assert (found["pairs"], found["withheld"], found["mae_mgdl"]) == (2, 2, 55.25)
    assert "2 pairs scored, 2 withheld." in score(text).out


def test_every_bad_row_is_named(score):
    outcome = score("reference_mgdl,estimate_mgdl\n100,100\n0,90\n100,HI\n,90\n100,-4\n")
    assert outcome.status == 2
    assert [line.split(":")[0].strip() for line in outcome.err.splitlines()[1:]] == [f"line {n}" for n in (3, 4, 5, 6)]


@pytest.mark.parametrize(
    ("rows", "code"), [("5.5,6.1\n7,7.2", "doubtful_unit"), ("99,6.1\n126,7.2", "doubtful_unit"), ("99,", "bad_pairs")]
)
def test_pairs_that_cannot_be_scored(score, rows, code):
    outcome = score(f"reference_mgdl,estimate_mgdl\n{rows}\n", "--json")
    assert (outcome.status, outcome.records[0]["error"]["code"]) == (2, code)


PEOPLE = "Eva,100,110\nOmar,200,180\nLi,150,150\nJo,90,100\n"


@pytest.mark.parametrize(
    ("rows", "pairs"),
    [
        (PEOPLE + "Average,135,135\nStd. dev.,50.7,37\nMin,90,100\nMax,200,180\nN,4,4\n", 4),
        (PEOPLE + "\nMean,130,133\nMedian,1,1\n", 4),
        (PEOPLE + ",135,135\n", 4),
        (PEOPLE + "Total,540,540\nMARD,,7.8\n", 4),
        ("Mean,135,135\n" + PEOPLE, 4),
        ("Eva,100,110\nEva,120,130\nEva Average,110,120\nLi,80,90\nLi,90,90\nLi Average,85,90\n", 4),
        (PEOPLE + "Max,120,110\n", 5),
        (PEOPLE + "Sok Mean,250,90\n", 5),
        (PEOPLE + "Max,160,160\nMean,140,140\n", 5),
        ("Min,95,100\nTotal,300,280\n" + PEOPLE, 6),
    ],
)
def test_summaries_are_not_scored_and_people_with_their_names_are(score, rows, pairs):
    text = "Name,Reference,Estimate\n" + rows
    backwards = "\n".join(",".join(line.split(",")[::-1]) for line in text.split("\n"))
    assert [score(each, "--json").records[0]["pairs"] for each in (text, backwards)] == [pairs] * 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Lab glucose [mmol/l];Predicted [mmol/l]\n5,0;6,0\n10;9\nHI;20\n", []),
        ("reference,estimate\n5,6\n10,9\n", ["--unit", "mmol/L"]),
        ("reference (mmol/L),estimate (mg/dL)\n5,108.096\n10,162.144\n", []),
        ("reference,estimate,unit\n5,6,mmol/L\n180.16,162.144,mg/dL\n", []),
    ],
)
def test_pairs_in_mmol(score, text, options):
    (found,) = score(text, "--json", *options).records
    assert (found["pairs"], found["mae_mgdl"]) == (2, pytest.approx(18.016, abs=0.01))


@pytest.mark.parametrize(
    ("unit", "usual", "odd"),
    [*(("", "100,110", odd) for odd in ("6.1,5.8", "7,6", "110,6.1", "24.5,22")), (" mmol/L", "5,6", "45,50")],
)
def test_a_row_in_the_other_unit_is_queried(score, unit, usual, odd):
    outcome = score(f"reference{unit},estimate{unit}\n{usual}\n{odd}\n{usual}\n")
    assert (outcome.status, "line 3: " in outcome.err, "looks like" in outcome.err) == (2, True, True)


def test_a_lone_low_is_scored_and_named(score):
    (found,) = score("reference_mgdl,estimate_mgdl\n100,110\n28,33\n", "--json").records
    assert (found["pairs"], found["notes"][-1].endswith("on line 3.")) == (2, True)
