"""What the papers report of their own cohorts. None of it was measured with this software."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Published:
    source: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    remark: str


DEDUCTION = Published(
    "Lu, Yang, Chu, Hsieh and Yang (2022), Scientific Reports 12:6506",
    ("Method", "R_A", "MAE", "RMSE", "Pearson r", "Clarke A, %"),
    (
        ("DL + screening", "93.50", "12.07", "13.93", "0.81", "100"),
        ("DL", "88.21", "25.96", "36.25", "0.44", "80"),
        ("IL", "81.47", "38.38", "46.51", "0.20", "55"),
        ("Forest, features", "80.46", "40.46", "53.18", "−0.08", "60"),
        ("Forest, all", "82.13", "37.19", "48.88", "−0.018", "60"),
    ),
    "Rounds 1–12 against 13–15, for those of 30 people with diabetes who reached round 13. Unscreened DL was not "
    "significantly better than its rivals: p = 0.063 against IL, and 0.068 and 0.165 against the forests. At an S_T of "
    "0.07, 78.3% of true rounds were accepted and 31.1% of all were rejected. The paper does not compare with "
    "repeating a finger prick.",
)
IMPLICIT = Published(
    "Chu, Chang, Liaw and Yang (2023), Bioengineering 10:1207",
    ("Method", "Clarke A, %", "Clarke B, %", "Clarke C–E, %"),
    (("Implicit HbA1c", "86.9", "13.1", "0"), ("Laboratory HbA1c", "70.5", "27.9", "1.6")),
    "Trained on 747 entries, and tested on 61 pretest–test pairs of other people, 11 to 90 days apart. Wilcoxon "
    "p = 2.75 × 10⁻⁷. The paper does not compare with repeating a finger prick.",
)

BY_HEADLINE = {"deduction_screened": DEDUCTION, "implicit_screened": IMPLICIT}
