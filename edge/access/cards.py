"""The codes on people's and operators' cards. A station keeps only their hashes."""

import hashlib
import secrets
import unicodedata

CODE_DIGITS = 12
"""Digits, because a scanner types them the same on most keyboard layouts, and a touch screen needs only ten keys."""


def code_hash(code: str) -> str:
    digits = "".join(str(unicodedata.decimal(each)) for each in code if each.isdecimal())
    return hashlib.sha256(digits.encode()).hexdigest()


def new_code() -> str:
    digits = f"{secrets.randbelow(10**CODE_DIGITS):0{CODE_DIGITS}d}"
    return " ".join(digits[start : start + 4] for start in range(0, CODE_DIGITS, 4))
