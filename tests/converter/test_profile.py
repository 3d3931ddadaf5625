import keras
import pytest

from converter.profile import BUILT_IN, load_profile
from converter.training import networks
from edge.errors import InputError

COMPACT = (BUILT_IN / "compact.yaml").read_text()


def test_the_paper_profile_is_the_published_network():
    paper = load_profile("paper")
    with keras.StatelessScope(initialize_variables=False):
        assert networks.deduction_network(paper).count_params() == 100_845_061
    assert (paper.deduction.schedule.epochs, paper.deduction.schedule.batch, paper.deduction.models) == (1000, 3000, 10)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_as_an_editor_saves_it(tmp_path, encoding):
    (tmp_path / "mine.yaml").write_text(f"# Süd\n{COMPACT}", encoding, newline="\r\n")
    assert load_profile(str(tmp_path / "mine.yaml")) == load_profile("compact")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (COMPACT.replace("models: 10", "models: 2"), "deduction.models"),
        (COMPACT.replace("dense", "dence"), "is it dense"),
        (COMPACT.replace("[8, 8, 16, 16, 16]", "[8, 8, 8, 8, 8, 8, 8]"), "too many"),
        (COMPACT + "limits: {spread: .nan}", "limits.spread"),
        (COMPACT + "limits: {spread: 0.05}\nlimits: {valid_days: 30}", "already given"),
        ("deduction: [", "line 1"),
        ("", "deduction is missing"),
    ],
    ids=["few models", "misspelt", "too deep", "no number", "repeated", "no YAML", "empty"],
)
def test_a_bad_profile_is_refused_with_its_cause(tmp_path, text, words):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_profile(str(tmp_path / "mine.yaml"))


def test_an_unknown_profile_lists_the_known_ones():
    with pytest.raises(InputError, match="compact, paper"):
        load_profile("large")
