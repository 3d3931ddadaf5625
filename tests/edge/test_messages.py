import ast
import copy
import json
import pickle
from pathlib import Path

import pytest

import edge
from edge import grades, languages
from edge.backups import backup_settings
from edge.capture.progress import ADVICE
from edge.languages import BLANK, LANGUAGES, TEXTS, message_texts, operator_texts
from edge.messages import Message, from_stored, joined, renamed, to_stored, translated
from edge.methods import advice
from edge.methods.result import IF_UNWELL, ReplicateResult, Result
from edge.methods.screening import Screen
from edge.settings import Settings

EDGE = Path(edge.__file__).parent


def nodes(pattern, kind):
    trees = [ast.parse(path.read_bytes()) for path in EDGE.glob(pattern)]
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def calls(pattern, *names):
    """The code and the values' names of each call that gives its code as a literal."""
    return [
        (call.args[0].value, {each.arg for each in call.keywords})
        for call in nodes(pattern, ast.Call)
        if ast.unparse(call.func) in names and isinstance(call.args[0], ast.Constant)
    ]


def warning_names(pattern, among):
    """The keys of the table of conditions that has this one."""
    tables = [{each.value for each in node.keys if isinstance(each, ast.Constant)} for node in nodes(pattern, ast.Dict)]
    return next(names for names in tables if among in names)


def blanks(messages):
    return {
        code: [set(BLANK.findall(each)) for each in ([text] if isinstance(text, str) else text)]
        for code, text in messages.items()
    }


def written(language):
    return json.loads((TEXTS / f"{language}.json").read_bytes())["messages"]


def test_the_source_and_the_catalogue_have_the_same_codes_and_values():
    warnings = warning_names("station/upkeep.py", "disk_low") | warning_names("backups/backup_log.py", "backup_old")
    used = [
        *calls("**/*.py", "Message"),
        *((f"warning.{name}", set()) for name in (*warnings, "study_rejoined")),
        *((code, set()) for code in written("en") if code.removeprefix("name.setting_") in Settings.model_fields),
        *((f"review.{code}", names) for code, names in calls("backups/*.py", "review.note", "self.note")),
        *((f"review.{code}", set()) for code in backup_settings._WARNED_OF.values()),
    ]
    listed = {code: set().union(*names) for code, names in blanks(written("en")).items()}
    assert [(code, names) for code, names in used if listed.get(code) != names] == []
    assert listed.keys() - dict(used).keys() == {f"error.bad_reference{each}" for each in grades._BY_UNIT.values()}


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_each_language_has_every_code_with_the_same_sentences_and_blanks(language):
    assert blanks(written(language)) == blanks(written("en"))


def test_a_value_is_never_read_as_wording():
    message = Message("error.alert_closed", operator="St. Mary; {operator} \\1")
    assert message == "St. Mary; {operator} \\1 has already closed this alert; nothing was changed."
    assert translated({"said": [message]}, "fr")["said"][0].startswith("St. Mary; {operator} \\1 a déjà")
    assert translated(str(message.encode(), "utf-8"), "fr") == message


@pytest.mark.parametrize(
    "again", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each)), lambda each: from_stored(to_stored(each))]
)
def test_a_message_can_still_be_translated_once_copied_or_stored(again):
    message = joined(Message("upload.answered", status=422), Message("upload.said", explanation='["No". Not this'))
    assert again(message) == message
    assert translated(again(message), "es") == translated(message, "es") != message
    assert again("The server answered 500.") == "The server answered 500."


def test_a_renamed_value_is_translated_with_its_message():
    message = renamed(Message("error.bad_backup", path=Path("/a/upload")), "/a/upload", Message("name.the_file"))
    assert message.startswith("The file is damaged")
    assert translated(message, "fr").startswith("Le fichier est endommagé")


def test_the_operators_texts_give_each_sentence_by_its_english():
    assert operator_texts("fr")["messages"]["Make one."] == "Faites-en une."
    assert operator_texts("en") == {"operator": {}, "messages": {}}


def test_a_language_file_keyed_by_english_sentences_is_still_used(tmp_path, monkeypatch, request):
    (tmp_path / "en.json").write_bytes((TEXTS / "en.json").read_bytes())
    sentences = {"Make one.": "Tengeneza moja.", "The server answered {blank}.": "Seva ilijibu {blank}."}
    (tmp_path / "sw.json").write_text(json.dumps({"messages": sentences}))
    monkeypatch.setattr(languages, "TEXTS", tmp_path)
    request.addfinalizer(message_texts.cache_clear)
    assert translated([Message("upload.answered", status=503), Message("warning.backup_old")], "sw") == [
        "Seva ilijibu 503.",
        "There has been no backup for over 3 days. Tengeneza moja.",
    ]


MOVED = {
    "screens": (Screen("quality", None, None, False, 1),),
    "replicates": (ReplicateResult(6000, 0, None, (), ("motion",)),),
}


@pytest.mark.parametrize(
    ("facts", "unusual", "sentences"),
    [
        ({"reason": "quality", **MOVED}, False, [advice.BY_SCREEN["quality"], ADVICE["motion"], IF_UNWELL]),
        ({"reason": "medication"}, False, [advice.BY_WHY["medication"], IF_UNWELL]),
        ({"reason": "medication", "rule": "unproven"}, False, [advice.BY_WHY["unproven"], IF_UNWELL]),
        ({"glucose_mgdl": 110, "check_asked": True}, False, [advice.CHECK]),
        ({"glucose_mgdl": 75, "check_asked": True}, True, [advice.CONFIRM]),
        ({"glucose_mgdl": 60}, False, [advice.CONFIRM]),
    ],
)
def test_stored_advice_is_worded_from_its_codes(facts, unusual, sentences):
    status = "withheld" if "reason" in facts else "estimated"
    words = advice.from_codes(Result("1", None, status, False, advice="Older words.", **facts), unusual, ADVICE)
    assert words == " ".join(sentences)
    assert translated(words, "fr") == " ".join(translated(sentences, "fr")) != words
