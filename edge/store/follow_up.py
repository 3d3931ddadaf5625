"""Queries over the whole register: who needs to be seen, and what a month came to."""

from datetime import date
from typing import Any

from edge.spelling import folded
from edge.store.database import Connection
from edge.store.readings import LATEST_FIRST, STANDING

_LAST = f"SELECT number FROM readings WHERE person = people.id AND {STANDING} {LATEST_FIRST} LIMIT 1"
_IN_TARGET = """coalesce(
    round(glucose_mgdl) BETWEEN round(coalesce(target_low_mgdl, :low)) AND round(coalesce(target_high_mgdl, :high)), 0
)"""
_ALERTING = "grade IN ('very_low', 'low', 'very_high')"
_FOLLOWED = "status = 'active' AND merged_into IS NULL"
_LAST_SEEN = f"""coalesce(nullif(max(
    coalesce((SELECT time FROM readings WHERE number = ({_LAST})), ''),
    coalesce((SELECT time FROM rounds WHERE person = people.id ORDER BY number DESC LIMIT 1), '')
), ''), enrolled, '')"""


def overdue(connection: Connection, seen_before: date, after: str, limit: int, by_urgency: bool = False) -> list[str]:
    """The IDs of those whose last finger prick and round, or with neither their enrolment, were before that day.

    `by_urgency` puts first those whose last finger prick raised an alert, then those on insulin, then the longest away.
    """
    alerting = f"coalesce((SELECT {_ALERTING} FROM readings WHERE number = ({_LAST})), 0)"
    order = f"{alerting} DESC, medication = 'insulin' DESC, {_LAST_SEEN}," if by_urgency else ""
    rows = connection.execute(
        f"""SELECT id FROM people WHERE folded_id > :after AND {_FOLLOWED} AND {_LAST_SEEN} < :day
        ORDER BY {order} folded_id LIMIT :limit""",
        {"after": folded(after), "day": str(seen_before), "limit": limit},
    )
    return [row[0] for row in rows]


def out_of_range(
    connection: Connection, band_mgdl: tuple[float, float], after: str, limit: int, by_urgency: bool = False
) -> list[str]:
    """The IDs of those whose last finger prick is outside their own target band, or else outside this one.

    `by_urgency` puts the lows first, from the lowest, and then the rest from the highest.
    """
    order = ""
    if by_urgency:
        low, value = "coalesce(grade LIKE '%low', 0)", "coalesce(glucose_mgdl, iif(beyond = 'LO', 0, 1000))"
        order = f"{low} DESC, iif({low}, 1, -1) * {value},"
    rows = connection.execute(
        f"""SELECT id FROM people CROSS JOIN readings ON readings.number = ({_LAST})
        WHERE folded_id > :after AND {_FOLLOWED} AND (NOT {_IN_TARGET} OR {_ALERTING})
        ORDER BY {order} folded_id LIMIT :limit""",
        {"after": folded(after), "low": band_mgdl[0], "high": band_mgdl[1], "limit": limit},
    )
    return [row[0] for row in rows]


def not_followed(connection: Connection) -> int:
    """How many people have died, moved or left."""
    query = "SELECT count(*) FROM people WHERE status != 'active' AND merged_into IS NULL"
    return int(connection.execute(query).fetchone()[0])


def month(connection: Connection, name: str, band_mgdl: tuple[float, float]) -> dict[str, Any]:
    """Count a month's finger pricks.

    `name` is YYYY-MM. `in_target` counts the people whose last finger prick of the month was in their band.
    """
    values = {"first": name, "last": f"{name}~", "low": band_mgdl[0], "high": band_mgdl[1]}
    within = "time BETWEEN :first AND :last"

    def count(query: str) -> int:
        return int(connection.execute(f"SELECT count(*) FROM {query}", values).fetchone()[0])

    by_grade = f"SELECT coalesce(grade, 'in_range'), count(*) FROM readings WHERE {within} AND {STANDING} GROUP BY 1"
    grades = dict.fromkeys(("very_low", "low", "in_range", "high", "very_high"), 0)
    grades |= dict(map(tuple, connection.execute(by_grade, values)))
    pricked = f"FROM readings INDEXED BY readings_by_time WHERE {within} AND {STANDING}"
    recorded = f"FROM rounds JOIN people ON id = person WHERE {within}"
    raised = f"alerts WHERE {within} AND kind NOT IN ('confirm', 'check')"
    return {
        "month": name,
        "enrolled": count("people WHERE enrolled BETWEEN :first AND :last AND merged_into IS NULL"),
        "people_seen": count(f"(SELECT person {pricked} UNION SELECT coalesce(merged_into, id) {recorded})"),
        "readings": sum(grades.values()),
        "grades": grades,
        "in_target": count(
            f"""(SELECT person, glucose_mgdl, max(time) {pricked} GROUP BY person)
            JOIN people ON id = person WHERE {_IN_TARGET}"""
        ),
        "alerts_raised": count(raised),
        "alerts_open": count(f"{raised} AND closed IS NULL"),
        "rounds": count(f"rounds WHERE {within}"),
        "estimates": count(
            f"""rounds JOIN results ON round = rounds.number
            WHERE {within} AND kind = 'measurement' AND glucose_mgdl IS NOT NULL"""
        ),
    }
