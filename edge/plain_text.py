"""Checking text that a user typed, before it is stored."""

import unicodedata

from edge.errors import InputError
from edge.messages import Message

LONGEST_ID = 64
_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def plain_text(text: str, what: str, longest: int, field: str | None = None) -> str:
    """Any script is welcome. What would disturb a terminal, or reorder the text around it, is not."""
    text = unicodedata.normalize("NFC", text).strip() if len(text) < 4 * longest else text
    if len(text) > longest:
        raise InputError("too_long", Message("error.too_long", what=what, most=longest)).about(field)
    if any(unicodedata.category(each) in ("Cc", "Cs", "Zl", "Zp") or each in _DIRECTION_OVERRIDES for each in text):
        raise InputError("bad_text", Message("error.bad_text", what=what)).about(field)
    return text
