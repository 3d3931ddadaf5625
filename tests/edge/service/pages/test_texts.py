import json
import re
import shutil
import subprocess
import sys

import pytest

from edge.capture.progress import ADVICE
from edge.languages import LANGUAGES, TEXTS, operator_texts
from edge.methods.advice import BY_SCREEN, BY_WHY
from edge.service.app import PAGES
from edge.service.measurement_worker import STOPS
from edge.station.operations.rounds import REGISTER_ONLY

EDGE = PAGES.parents[1]
CATALOGUES = {path.stem: json.loads(path.read_bytes()) for path in TEXTS.glob("*.json")}
TRANSLATIONS = LANGUAGES[1:]
BLANK = re.compile(r"\{\w+\}")


def blanks(texts):
    return {key: set(BLANK.findall(text)) for key, text in texts.items() if isinstance(text, str)}


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_the_kiosk_has_every_text_with_the_same_blanks(language):
    assert blanks(CATALOGUES[language]) == blanks(CATALOGUES["en"])
    assert "machine-translated" in CATALOGUES[language]["language.note"]


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_every_literal_of_the_operators_pages_has_an_entry_with_the_same_blanks(language):
    """ESLint sees to it that `t` and `parts` are given nothing but literals."""
    scripts = "".join(path.read_text("utf-8") for path in PAGES.rglob("*.js"))
    literals = map(json.loads, re.findall(r'\b(?:t|parts)\(\s*("(?:[^"\\]|\\.)*")', scripts))
    assert blanks(CATALOGUES[language]["operator"]) == blanks({each: each for each in literals})


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_code_has_a_text(language):
    needed = {f"reason.{code}" for code in [*BY_SCREEN, *BY_WHY, REGISTER_ONLY]}
    needed |= {f"problem.{code}" for code in [*ADVICE, *STOPS, "probe_fault"]}
    needed |= {f"problem.{code}.title" for code in ADVICE}
    assert {
        key for key, text in CATALOGUES[language].items() if text and key.startswith(("reason", "problem"))
    } == needed


def test_in_french_a_finger_prick_cannot_be_taken_for_an_injection():
    assert re.findall(r"piqûre(?!s? au doigt).{0,20}", (TEXTS / "fr.json").read_text("utf-8"), re.IGNORECASE) == []


def test_the_chinese_is_all_translated():
    chinese = CATALOGUES["zh-Hant"]
    texts = {key: text for key, text in chinese.items() if isinstance(text, str)}
    texts |= chinese["operator"] | operator_texts("zh-Hant")["messages"]
    assert [key for key, text in texts.items() if not re.search("[\u4e00-\u9fff]", text)] == []


def test_a_new_language_is_one_file(tmp_path):
    shutil.copytree(EDGE, tmp_path / "edge")
    (tmp_path / TEXTS.relative_to(EDGE.parent) / "sw.json").write_text('{"language.name": "Kiswahili"}')
    (tmp_path / "site").mkdir()
    (tmp_path / "site/settings.yaml").write_text("language: sw")
    texts = "from edge.languages import kiosk_texts as texts; print(*map(texts('sw').get, ['language.name', 'done']))"
    enrol = ["-m", "edge", "people", "add", "1", "--language", "sw", "--data", "site", "--json"]
    said = [
        subprocess.check_output([sys.executable, *each], cwd=tmp_path, text=True) for each in (["-c", texts], enrol)
    ]
    assert (said[0], json.loads(said[1])["language"]) == ("Kiswahili Done\n", "sw")


def test_the_operator_has_words_for_every_reason():
    listed = re.search(
        r"const reasons = \(\) => \(\{(.*?)\}\);", (PAGES / "operator/words.js").read_text("utf-8"), re.DOTALL
    )[1]
    assert set(re.findall(r"^  (\w+):", listed, re.MULTILINE)) == {*BY_SCREEN, *BY_WHY}


def test_no_script_turns_text_into_markup():
    scripts = {path.name: path.read_text("utf-8") for path in PAGES.rglob("*.js")}
    assert "dom.js" in scripts
    assert [
        name for name, text in scripts.items() if re.search(r"(inner|outer|Adjacent|set)HTML|\.write\(", text)
    ] == []
