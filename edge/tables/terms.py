"""What a table's cells say of glucose, medication, and yes or no. Studies and imports read them alike."""

import re
from typing import Literal

from edge.tables.cells import plain
from edge.units import Unit

Beyond = Literal["HI", "LO"]

HIGHEST_MMOL = 33.3
METER_MGDL = (19.8, 600)
"""Meters read 1.1 to 33.3 mmol/L, which is 20 to 600 mg/dL."""
HBA1C_PERCENT = (3, 20)

YES = {"yes", "y", "true", "1", "x", "si", "sí", "oui", "ja", "sim", "verdadero", "vrai", "wahr", "是", "✓", "✔"}
NO = {"no", "n", "false", "0", "non", "nein", "nao", "não", "falso", "faux", "falsch", "否"}
NO_MEDICATION = {
    *("none", "nil", "unmedicated", "no medication", "no medications", "no meds", "no treatment"),
    *("ninguno", "ninguna", "aucun", "aucune", "keine", "無", "无", *NO),
}

INSULINS = (
    r"insulin|glargin|detemir|degludec|lispro|aspart\b|glulisin|isophane|nph\b|lantus|levemir|tresiba|toujeo|basaglar"
    r"|humalog|humulin|novolin|novolog|novorapid|novomix|mixtard|actrapid|insulatard|apidra|insuman|胰島素|胰岛素"
)
TABLETS = (
    r"oral|orales|oraux|other|tablets?|tabs?|pills?|oha|oads?|pastillas?|comprim\w+|non insulin|metformin\w*|mtf"
    r"|glucophage|gli[bcmpq]\w+|glyburide|\w+(gliptin|gliflozin|glitazon|glinid|glutid)[ae]?|acarbose|januvia|janumet"
    r"|sul(f|ph)onylureas?|jardiance|ozempic|diamicron|daonil|amaryl|tolbutamide|exenatide|tirzepatide|\w*口服\w*"
)
_INSULIN = re.compile(
    r"(?<!no )(?<!non-)(?<!non )(?<!not on )(?<!off )(?<!sin )(?<!sans )(?<!without )(?<!stopped )"
    rf"(?<![a-z])({INSULINS})"
)
_SUFFIX = re.compile(r" ?(mg ?/? ?dl|mg ?%|mmol( ?/? ?l)?|g ?/ ?l)$", re.IGNORECASE)
# "High" and "Low" are left out, since they may be someone's opinion of a number.
_BEYOND: dict[str, Beyond] = {
    **dict.fromkeys(("hi", ">600", ">33.3", ">33,3"), "HI"),
    **dict.fromkeys(("lo", "<20", "<1.1", "<1,1"), "LO"),
}


def without_unit(cell: str) -> str:
    return _SUFFIX.sub("", plain(cell))


def beyond_range(cell: str) -> Beyond | None:
    """HI or LO, if that is what the meter showed."""
    return _BEYOND.get(without_unit(cell).lower().replace(" ", ""))


def is_beyond(cell: str) -> bool:
    """HI, LO, or a bound such as >500, since meters' ranges differ."""
    return bool(beyond_range(cell) or re.fullmatch(r"[<>≤≥]=? ?\d+([.,]\d+)?", without_unit(cell)))


def names_insulin(text: str) -> bool:
    return bool(_INSULIN.search(text.lower()))


def unit_named(text: str) -> Unit | None:
    return "mmol/L" if "mmol" in text.lower() else "mg/dL" if "mg" in text.lower() else None
