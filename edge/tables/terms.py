"""What a table's cells say of glucose, medication, and yes or no. Studies and imports read them alike."""

import re

from edge.units import Unit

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

_INSULIN = re.compile(
    r"(?<!no )(?<!non-)(?<!non )(?<!not on )(?<!off )(?<!sin )(?<!sans )(?<!without )(?<!stopped )"
    r"\b(insulin|glargin|detemir|degludec|lispro|aspart\b|glulisin|isophane|nph\b|lantus|levemir|tresiba|toujeo"
    r"|basaglar|humalog|humulin|novolin|novolog|novorapid|novomix|mixtard|actrapid|insulatard|apidra)|胰島素|胰岛素"
)


def names_insulin(text: str) -> bool:
    return bool(_INSULIN.search(text.lower()))


def unit_named(text: str) -> Unit | None:
    return "mmol/L" if "mmol" in text.lower() else "mg/dL" if "mg" in text.lower() else None
