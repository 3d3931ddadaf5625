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
