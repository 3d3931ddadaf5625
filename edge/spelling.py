"""Forms of a person's ID and name in which spellings that differ only by how they were typed are equal."""

import re
import unicodedata

_ACCENTS = re.compile("[\u0300-\u036f]")


def folded(text: str) -> str:
    """IDs that differ only in case or in how a keyboard composed them are one person's."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def unaccented(text: str) -> str:
    """Remove accents, to find a name that is typed without them. Other scripts' marks are letters, and stay."""
    return folded(_ACCENTS.sub("", unicodedata.normalize("NFD", text)))
