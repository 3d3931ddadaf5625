"""A diabetes programme's figures for a month, by the definitions of Simple (simpledotorg/simple-server).

The window is the month and the two before it. docs/register.md has each rule.
"""

from collections import Counter
from typing import Any

from edge.store.database import Connection
from edge.store.readings import STANDING

_FASTING_MGDL, _OTHER_MGDL, _HBA1C_PERCENT = (126, 200), (200, 300), (7, 9)
"""Where the middle band and the worst band begin."""
_BANDS = ("controlled", "middle_band", "worst_band")
_LAST_PRICK = f"""SELECT number FROM readings WHERE person = people.id AND time < :end AND {STANDING}
    ORDER BY time DESC, number DESC LIMIT 1"""
_LAST_HBA1C = "SELECT max(day) FROM hba1c WHERE person = people.id AND day < :end"
_EVERYONE = f"""SELECT
    min(
        coalesce(enrolled, '~'),
        coalesce((SELECT min(time) FROM readings WHERE person = people.id AND {STANDING}), '~'),
        coalesce((SELECT time FROM rounds WHERE person = people.id ORDER BY number LIMIT 1), '~')
    ) AS first,
    (SELECT time FROM facts WHERE subject = people.uuid AND kind = 'enrolment') AS added,
    (
        SELECT json_extract(content, '$.value') FROM facts
        WHERE subject = people.uuid AND kind = 'status' AND time < :end ORDER BY sequence DESC LIMIT 1
    ) AS status,
    (SELECT time FROM rounds WHERE person = people.id AND +time < :end ORDER BY number DESC LIMIT 1) AS recorded,
    prick.time AS pricked, glucose_mgdl, beyond, fasting, lab.day AS tested, percent
FROM people LEFT JOIN readings AS prick ON prick.number = ({_LAST_PRICK})
LEFT JOIN hba1c AS lab ON lab.person = people.id AND lab.day = ({_LAST_HBA1C})
WHERE merged_into IS NULL"""


def _months_on(month: str, count: int) -> str:
    year, number = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + count, 12)
    return f"{year:04}-{number + 1:02}"


def figures(connection: Connection, month: str) -> dict[str, Any]:
    """Count people as they stood at the end of a month, given as YYYY-MM."""
    end, window, year = (_months_on(month, count) for count in (1, -2, -11))
    counts = Counter[str]()
    for row in connection.execute(_EVERYONE, {"end": end}):
        # Someone who was imported has no day of enrolment, so their first record stands for it.
        enrolled = row["first"] if row["first"] != "~" else row["added"] or ""
        seen = max(row["recorded"] or "", row["pricked"] or "", row["tested"] or "")
        if enrolled >= end:
            continue
        if row["status"] not in (None, "active"):
            group = "not_followed"
        elif enrolled < year and seen < year:
            group = "lost"
        elif enrolled >= window:
            group = "new"
        else:
            group = "missed_visit" if seen < window else _band(row, window)
        counts[group] += 1
    cared_for = {name: counts[name] for name in (*_BANDS, "not_measured", "missed_visit")}
    others = {name: counts[name] for name in ("new", "lost", "not_followed")}
    return {"since": window, "registered": counts.total(), "under_care": sum(cared_for.values())} | cared_for | others


def _band(row: Any, window: str) -> str:
    """By the latest measure in the window. Of a finger prick and an HbA1c of one day, the worse counts."""
    measures = []
    if row["pricked"]:
        mgdl = round(row["glucose_mgdl"] or (1000 if row["beyond"] == "HI" else 0))
        limits = _FASTING_MGDL if row["fasting"] else _OTHER_MGDL
        measures.append((row["pricked"][:10], sum(mgdl >= each for each in limits)))
    if row["tested"]:
        measures.append((row["tested"], sum(row["percent"] >= each for each in _HBA1C_PERCENT)))
    day, band = max(measures, default=("", 0))
    return _BANDS[band] if day >= window else "not_measured"
