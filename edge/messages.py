"""What the station says to people: each message is a stable code and named values.

Its wording is in the `messages` part of the catalogue, edge/service/pages/texts, in English as in every other language.
"""

import json
from functools import partial
from typing import Any, Self

from edge.languages import BLANK, Language, message_texts

_JOINED = "joined"


class Message(str):
    """A message's English, which remembers its `code` and `values` so that it can be said in another language.

    A value is kept as text, and may itself be a message. What `+`, a slice or an f-string makes of a message is plain
    English, so use `joined` and `renamed`.
    """

    __slots__ = ("code", "values")
    code: str
    values: dict[str, str]

    def __new__(cls, code: str, /, **values: object) -> Self:
        texts = {name: value if isinstance(value, str) else str(value) for name, value in values.items()}
        message = super().__new__(cls, _worded(code, texts, "en"))
        message.code, message.values = code, texts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Message, self.code, **self.values), ()


def _worded(code: str, values: dict[str, str], language: Language) -> str:
    if code == _JOINED:
        return " ".join(values.values())
    return BLANK.sub(lambda blank: values.get(blank[1], blank[0]), " ".join(message_texts(language)[code]))


def joined(*parts: str) -> Message:
    """Several messages as one. Plain text among them stays as it is."""
    return Message(_JOINED, **{str(index): part for index, part in enumerate(parts)})


def renamed(text: str, old: str, new: str) -> str:
    """The text with another name for something in it, such as a temporary file."""
    if isinstance(text, Message):
        return Message(text.code, **{name: renamed(value, old, new) for name, value in text.values.items()})
    return new if text == old else text.replace(old, new)


def translated(content: Any, language: Language) -> Any:
    """A message in that language, or a copy of lists and dictionaries with each message in them so."""
    if isinstance(content, Message):
        return _worded(content.code, translated(content.values, language), language)
    if isinstance(content, dict):
        return {key: translated(value, language) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [translated(each, language) for each in content]
    return content


def to_stored(text: str) -> str:
    """A message as its code and values, for a column of text. Plain text stays as it is."""

    def coded(part: str) -> object:
        if isinstance(part, Message):
            return [part.code, {name: coded(value) for name, value in part.values.items()}]
        return part

    return json.dumps(coded(text), ensure_ascii=False) if isinstance(text, Message) else text


def from_stored(stored: str) -> str:
    """The reverse of `to_stored`. Earlier releases stored plain English."""

    def decoded(part: Any) -> str:
        if isinstance(part, str):
            return part
        return Message(part[0], **{name: decoded(value) for name, value in part[1].items()})

    return decoded(json.loads(stored)) if stored.startswith('["') else stored
