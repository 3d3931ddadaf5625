"""Single cells: numbers, fasting, medication and HbA1c."""

import math
import re
from functools import lru_cache
from typing import Literal

from edge.errors import InputError
from edge.tables.cells import is_missing, number, plain, reads_two_ways, shown
from edge.tables.headers import fasting_named, words
from edge.tables.terms import HBA1C_PERCENT, NO, NO_MEDICATION, YES, names_insulin

_NOT_TAKEN = re.compile(r"n d|nd|not (done|taken|tested|recorded|known)|unknown|absent|dna|missed|refused")
_DIET = re.compile(r"(diet|dieta|regime|lifestyle)( (only|alone|controlled|control|seul|sola|(and )?exercise))?")
_TABLETS = re.compile(
    r"\b(oral|orales|oraux|other|tablets?|tabs?|pills?|oha|oads?|pastillas?|comprim\w+|non insulin|metformin\w*|mtf"
    r"|glucophage|gli[bcmpq]\w+|glyburide|\w+(gliptin|gliflozin|glitazon|glinid|glutid)[ae]?|acarbose|sul(f|ph)onylureas?"
    r"|januvia|janumet|jardiance|ozempic|diamicron|daonil|amaryl|tolbutamide|exenatide|tirzepatide)\b|口服"
)
_DENIED = re.compile(r"\b(no|not|off|stopped|discontinued|refus\w+|declined|ceased|previous\w*|sin|sans|without)\b")


@lru_cache(4096)
def is_blank(cell: str) -> bool:
    """A spreadsheet's error, such as #REF! or ####, stands where a value was, so it is no blank."""
    if cell.startswith("#"):
        return cell.upper() == "#N/A"
    return is_missing(cell) or bool(_NOT_TAKEN.fullmatch(words(cell)))


def decimal(cell: str) -> float | None:
    """Read a number with a point or a comma. No glucose or HbA1c is in the thousands, so neither groups digits."""
    value = number(cell, "," if "," in plain(cell) else ".")
    if reads_two_ways(cell) and plain(cell).startswith("1") and plain(cell)[1] in ".,":
        return None  # 1,200 is more likely a laboratory's mg/dL than a meter's mmol/L.
    return value if value is not None and math.isfinite(value) else None


@lru_cache(4096)
def fasting(cell: str) -> bool | None:
    word = plain(cell).lower()
    if word in YES | NO | {"nf", "r"}:
        return word in YES
    if is_blank(cell):
        return None
    if (named := fasting_named(cell)) is None:  # A lone F may be "fasting" or "false".
        raise InputError("bad_fasting", f"{shown(cell)} does not say whether the person was fasting; write yes or no.")
    return named


@lru_cache(4096)
def medication(header: str, cell: str) -> Literal["none", "oral", "insulin"] | None:
    """Read a person's medication.

    None where the cell does not settle it. "No" under "Insulin" says nothing of tablets.
    """
    text = words(cell)
    kind = "insulin" if names_insulin(header) else "oral" if _TABLETS.search(words(header)) else None
    if kind and "medic" not in header.lower().replace("oral medic", ""):
        if plain(cell).lower() in YES:
            return "insulin" if kind == "insulin" else "oral"
        if text in NO_MEDICATION:
            return None
    if text in NO_MEDICATION or _DIET.fullmatch(text):
        return "none"
    clauses = [each for each in re.split(r"[,;+/&]| and ", plain(cell).lower()) if not _DENIED.search(words(each))]
    if any(map(names_insulin, clauses)):
        return "insulin"
    return "oral" if any(_TABLETS.search(words(each)) for each in clauses) else None


@lru_cache(4096)
def hba1c_percent(header: str, cell: str) -> float | None:
    """Read an HbA1c as a percentage.

    Where no unit is named, the value tells: a percentage is at most 20, and mmol/mol is more.
    """
    if is_blank(cell):
        return None
    value = decimal(re.sub(r" ?(%|mmol ?/ ?mol)$", "", plain(cell).lower()))
    named = next((text.lower() for text in (cell, header) if re.search("%|percent|mmol|ifcc", text.lower())), "")
    if value is not None:
        if re.search("mmol|ifcc", named) or (not named and value > HBA1C_PERCENT[1]):
            value = 0.09148 * value + 2.152 if value > 15 else 0  # The IFCC's master equation.
        if HBA1C_PERCENT[0] <= value <= HBA1C_PERCENT[1]:
            return round(value, 1)
    raise InputError("bad_hba1c", f"{header} is {shown(cell)}, which is no HbA1c in that unit; correct it.")


def denies(cell: str) -> bool:
    return words(cell) in NO_MEDICATION
