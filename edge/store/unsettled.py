"""Finding the few people, among thousands, whose calibrations may wait for models to be run."""

import json

from edge.store.database import Connection

_OWN = "NOT EXISTS (SELECT 1 FROM pulses WHERE round = later.number AND likeness = 'unlike')"
_SAME_PRICK = "abs(json_extract(basis, '$.reference_mgdl') - mgdl) < 1e-6"


def with_pretests(connection: Connection, bundle_sha256: str, valid_days: int, needs_research: bool) -> list[str]:
    """Whose newest pretest this bundle has not judged, or has not held against all of their later finger pricks.

    With `needs_research`, a pretest that was judged with the bundle's skill screen counts as not judged.
    """
    rows = connection.execute(
        f"""WITH pretests AS (
            SELECT rounds.number, rounds.uuid, rounds.person, training_day AS day, readings.glucose_mgdl AS mgdl,
                rounds.simulated AS faked,
                (SELECT simulated FROM rounds WHERE person = people.id ORDER BY number DESC LIMIT 1) AS simulated
            FROM rounds JOIN people ON people.id = rounds.person JOIN readings ON readings.round = rounds.number
            WHERE pretest AND training_day IS NOT NULL AND people.medication = 'none' AND merged_into IS NULL
        ), judged AS MATERIALIZED (
            SELECT *, (
                SELECT iif(
                    json_extract(result, '$.bundle_sha256') = :bundle AND {_SAME_PRICK}
                        AND json_extract(basis, '$.research') >= :research,
                    json_extract(result, '$.status'), NULL
                ) FROM results WHERE round = pretests.number AND kind = 'pretest' ORDER BY number DESC LIMIT 1
            ) AS status FROM pretests WHERE simulated OR NOT faked
        ), newest AS (
            SELECT *, max(number) FROM judged WHERE status IS NOT 'withheld' GROUP BY person
        )
        SELECT person FROM newest WHERE status IS NULL OR EXISTS (
            SELECT 1 FROM rounds AS later WHERE person = newest.person AND number > newest.number
            AND training_day BETWEEN day AND date(day, :valid) AND simulated <= newest.simulated AND {_OWN} AND (
                SELECT {_SAME_PRICK} FROM results WHERE calibration = newest.uuid AND round = later.number
                ORDER BY number DESC LIMIT 1
            ) IS NOT 1
        )""",
        {"bundle": bundle_sha256, "valid": f"+{valid_days} days", "research": needs_research},
    )
    return [row[0] for row in rows]


def with_learned_bundles(connection: Connection, sha256_by_person: dict[str, str]) -> list[str]:
    """Who has a finger prick from after their training, on a round that their learned bundle has not estimated."""
    rows = connection.execute(
        f"""SELECT learning.person FROM json_each(?) AS bundle JOIN learning ON learning.person = bundle.key
        WHERE EXISTS (
            SELECT 1 FROM rounds AS later JOIN readings ON readings.round = later.number
            WHERE later.person = learning.person AND training_day IS NOT NULL AND {_OWN}
            AND (later.number > last_round OR entered > learning.time) AND NOT EXISTS (
                SELECT 1 FROM results
                WHERE round = later.number AND json_extract(result, '$.bundle_sha256') = bundle.value
            )
        )""",
        [json.dumps(sha256_by_person)],
    )
    return [row[0] for row in rows]
