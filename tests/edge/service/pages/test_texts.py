import json
import re

import pytest

from edge.capture.progress import ADVICE
from edge.methods.advice import BY_OBSTACLE, BY_SCREEN
from edge.service.app import PAGES
from edge.service.desk import STOPS
from edge.station.settings import Language

CATALOGUES = {path.stem: json.loads(path.read_bytes()) for path in (PAGES / "texts").glob("*.json")}
ENGLISH, CHINESE = CATALOGUES["en"], CATALOGUES["zh-Hant"]


def blanks(catalogue):
    return {key: set(re.findall(r"\{\w+\}", text)) for key, text in catalogue.items()}


def test_every_language_has_the_same_keys_and_blanks():
    assert set(CATALOGUES) == set(Language.__args__)
    assert blanks(CHINESE) == blanks(ENGLISH)


@pytest.mark.parametrize("language", sorted(CATALOGUES))
def test_every_code_has_a_text(language):
    needed = {f"reason.{code}" for code in [*BY_SCREEN, *BY_OBSTACLE]}
    needed |= {f"problem.{code}" for code in [*ADVICE, *STOPS, "probe_fault"]}
    needed |= {f"problem.{code}.title" for code in ADVICE}
    assert {
        key for key, text in CATALOGUES[language].items() if text and key.startswith(("reason", "problem"))
    } == needed


def test_the_chinese_is_all_translated_and_says_by_what():
    assert [key for key, text in CHINESE.items() if not re.search("[\u4e00-\u9fff]", text)] == []
    assert "machine-translated" in CHINESE["language.note"]


def test_the_operator_has_words_for_every_reason():
    listed = re.search(
        r"const reasons = \(\) => \(\{(.*?)\}\);", (PAGES / "operator/words.js").read_text("utf-8"), re.DOTALL
    )[1]
    assert set(re.findall(r"^  (\w+):", listed, re.MULTILINE)) >= {*BY_SCREEN, *BY_OBSTACLE}


def test_no_script_turns_text_into_markup():
    scripts = {path.name: path.read_text("utf-8") for path in PAGES.rglob("*.js")}
    assert "dom.js" in scripts
    assert [
        name for name, text in scripts.items() if re.search(r"(inner|outer|Adjacent|set)HTML|\.write\(", text)
    ] == []
