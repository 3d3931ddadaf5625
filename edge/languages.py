"""The languages of the pages: one for each file in edge/service/pages/texts, named by its BCP 47 tag."""

import json
import re
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

TEXTS = Path(__file__).parent / "service/pages/texts"
LANGUAGES = ("en", *sorted(path.stem for path in TEXTS.glob("[!.]*.json") if path.stem != "en"))
BLANK = re.compile(r"\{(\w+)\}")

if TYPE_CHECKING:
    Language = str
else:
    Language = Literal[LANGUAGES]


def _read(language: Language) -> dict[str, Any]:
    catalogue: dict[str, Any] = json.loads((TEXTS / f"{language}.json").read_bytes())
    return catalogue


def kiosk_texts(language: Language) -> dict[str, str]:
    """The kiosk's texts by key. One that the language lacks is in English."""
    return {key: text for key, text in (_read("en") | _read(language)).items() if isinstance(text, str)}


@cache
def message_texts(language: Language) -> dict[str, list[str]]:
    """The sentences of each of the daemon's messages, by its code. One that the language lacks is in English.

    A language's file may give a sentence by its English wording instead, as those of release 0.2 do.
    """
    own = {key: [text] if isinstance(text, str) else text for key, text in _read(language).get("messages", {}).items()}
    if language == "en":
        return own
    by_wording = {BLANK.sub("{}", key): key for key in own}

    def sentence(english: str) -> str:
        if (key := by_wording.get(BLANK.sub("{}", english))) is None:
            return english
        names = dict(zip(BLANK.findall(key), BLANK.findall(english), strict=False))
        return BLANK.sub(lambda blank: f"{{{names.get(blank[1], blank[1])}}}", own[key][0])

    return {code: own.get(code) or list(map(sentence, english)) for code, english in message_texts("en").items()}


def operator_texts(language: Language) -> dict[str, dict[str, str]]:
    """The texts of the `operator` pages and the sentences of the daemon's `messages`, each by its English wording."""
    messages = {
        english: text
        for code, sentences in message_texts(language).items()
        if len(sentences) == len(in_english := message_texts("en")[code])
        for english, text in zip(in_english, sentences, strict=True)
        if text != english
    }
    return {"operator": _read(language).get("operator", {}), "messages": messages}
