"""The languages of the pages: one for each file in edge/service/pages/texts, named by its BCP 47 tag."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

TEXTS = Path(__file__).parent / "service/pages/texts"
LANGUAGES = ("en", *sorted(path.stem for path in TEXTS.glob("[!.]*.json") if path.stem != "en"))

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


def operator_texts(language: Language) -> dict[str, dict[str, str]]:
    """The texts of the `operator` pages and the daemon's `messages`, each by its English wording."""
    catalogue = _read(language)
    return {part: catalogue.get(part, {}) for part in ("operator", "messages")}
