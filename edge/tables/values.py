"""Single cells: numbers, fasting, medication, HbA1c and status."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from edge.errors import InputError
from edge.tables.cells import is_missing, number, plain, reads_two_ways, shown
from edge.tables.headers import core, fasting_named, role_of, words
from edge.tables.terms import HBA1C_PERCENT, NO, NO_MEDICATION, TABLETS, YES, names_insulin

Taken = Literal["none", "oral", "insulin"]
RowStatus = Literal["valid", "void", "died", "moved", "left"]

_NOT_TAKEN = re.compile(r"n d|nd|not (done|taken|tested|recorded|known)|unknown|absent|dna|missed|refused")
_DIET = re.compile(r"(diet|dieta|regime|lifestyle)( (only|alone|controlled|control|seul|sola|(and )?exercise))?")
_TABLETS = re.compile(rf"\b({TABLETS})\b")
_AS_BEFORE = re.compile(
    r"""|[-–—"'“”〃]+|(the )?same( as .*)?|ditto|do\.?|idem|as (above|before)|unchanged|no change"""
)
_WITHOUT = re.compile(r"^(no|not|non|off|without)\b|\b(unmedicated|untreated)\b")
_STATUSES: dict[RowStatus, str] = {
    "valid": r"|final|(complet|amend|correct|verifi|approv|accept)(e|ed)|done|ok|valid|active|alive|under care",
    "void": r"void(ed)?|cancell?ed|(entered in )?error|deleted|invalid|rejected|control( (solution|test))?|qc",
    "died": r"died|dead|deceased",
    "moved": r"moved|migrated|transferred( out)?",
    "left": r"left|inactive|discharged",
}
FASTING_HOURS = 8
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


def tick(cell: str) -> bool | None:
    """Yes or no. None for anything else."""
    word = plain(cell).lower()
    return word in YES if word in YES or word in NO else None


def counts_hours(header: str) -> bool:
    return bool(re.search(r"\b(hours?|hrs?|h)\b", words(header)))


@lru_cache(4096)
def fasting(cell: str, header: str = "", fed: bool = False) -> bool | None:
    """Whether a cell says fasting. None if it does not say. In a column that is `fed`, yes means not fasting."""
    if is_blank(cell) or re.fullmatch(r"(before|pre) ?meal|no mark|unmarked|general", words(cell)):
        return None
    if counts_hours(header) and (hours := decimal(cell)) is not None:
        return hours >= FASTING_HOURS
    if (said := tick(cell)) is not None:
        if fed:  # Someone who is not just after a meal need not be fasting.
            return False if said else True if re.search(r"fast|\b(ate|eaten)\b", words(header)) else None
        return None if re.fullmatch(r"(before|pre) ?meal", core(header)) else said
    if (named := False if plain(cell).lower() in ("nf", "r") else fasting_named(cell)) is None:
        # A lone F may be "fasting" or "false".
        raise InputError("bad_fasting", f"{shown(cell)} does not say whether the person was fasting; write yes or no.")
    return named


@lru_cache(4096)
def kind_of_test(cell: str) -> Literal["glucose", "hba1c"] | None:
    """What a row measured, if the cell names that in words that we know whole."""
    role = role_of(cell)
    return "hba1c" if role == "hba1c" else "glucose" if role in ("glucose", "fasting", "fed") and core(cell) else None


@lru_cache(4096)
def status(cell: str) -> RowStatus | None:
    return next((each for each, pattern in _STATUSES.items() if re.fullmatch(pattern, words(cell))), None)


@lru_cache(4096)
def medication(header: str, cell: str, cautious: bool = False) -> Taken | None:
    """Read a person's medication. None where the cell does not settle it: "No" under "Insulin" says nothing of tablets.

    For a study, be `cautious`: any text but a plain "none" is medication, even "diet".
    """
    text, name = words(cell), words(header.partition("(")[0])
    drug: Taken | None = "insulin" if names_insulin(name) else "oral" if _TABLETS.search(name) else None
    if re.search(r"\bor\b|(?<!oral )medic|treat", name) or (names_insulin(name) and _TABLETS.search(name)):
        drug = None
    if _AS_BEFORE.fullmatch(cell.lower()):
        return None
    if _WITHOUT.search(name) and (said := tick(cell)) is not None:
        return "none" if said and not _TABLETS.search(name) and "insulin" not in name else "oral" if cautious else None
    if denies(cell):
        return None if drug and not cautious else "none"
    clauses = [each for each in re.split(r"[,;+/&]| and ", plain(cell).lower()) if not _DENIED.search(words(each))]
    if any(map(names_insulin, clauses)):
        return "insulin"
    if drug and (cautious or (clauses and not is_blank(cell))):  # A tick, a dose or a brand.
        return drug
    if cautious or any(_TABLETS.search(words(each)) for each in clauses):
        return "oral"
    return "none" if _DIET.fullmatch(text) else None


def medication_of_row(cells: Sequence[tuple[str, str]]) -> Taken | None:
    """The strongest that a row's filled cells name. Each comes with its header."""
    found = {medication(header, cell) for header, cell in cells}
    if found & {"insulin", "oral"}:
        return "insulin" if "insulin" in found else "oral"
    return "none" if found == {"none"} or (len(cells) > 1 and all(denies(cell) for _, cell in cells)) else None


@lru_cache(4096)
def hba1c_percent(header: str, cell: str, cautious: bool = False) -> float | None:
    """Read an HbA1c as a percentage. Where no unit is named, a value over 20 is mmol/mol.

    For a study, be `cautious`: mmol/mol must be named, and a percentage keeps all of its digits.
    """
    if is_blank(cell):
        return None
    value = decimal(re.sub(r" ?(%|mmol ?/ ?mol)$", "", plain(cell).lower()))
    named = next((text.lower() for text in (cell, header) if re.search("%|percent|mmol|ifcc", text.lower())), "")
    if value and (re.search("mmol|ifcc", named) or (not (named or cautious) and value > HBA1C_PERCENT[1])):
        value = round(0.09148 * value + 2.152, 1) if value > 15 else 0  # The IFCC's master equation.
    if value and HBA1C_PERCENT[0] <= value <= HBA1C_PERCENT[1]:
        return value if cautious else round(value, 1)
    step = "correct it, or write % or mmol/mol in the cell or the header"
    raise InputError("bad_hba1c", f"{header} is {shown(cell)}, which is no HbA1c in that unit; {step}.")


def denies(cell: str) -> bool:
    return words(cell) in NO_MEDICATION or decimal(cell) == 0
