"""What the engine made of a round. A result is never changed, only joined by later ones."""

import json
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, Literal
from uuid import uuid4

from edge.grades import Grade
from edge.methods.result import ReplicateResult, Result
from edge.methods.screening import Screen
from edge.methods.site import Baseline
from edge.store import people
from edge.store.database import Connection
from edge.store.rounds import WITH_PRICK, StoredRound

Kind = Literal["measurement", "pretest", "renewal", "check"]
"""A renewal is how a calibration round ended when it was no pretest. A check is the estimate that a calibration would
have given: it is held against the finger prick, and never shown to the person."""


@dataclass(frozen=True)
class Basis:
    """All that a result rests on besides the recordings and the bundle. Days are in ISO form."""

    day: str
    research: bool = False
    confirmed_on: str | None = None
    pretest_round: str | None = None
    reference_mgdl: float | None = None
    """The pretest's finger prick as it stood then."""
    hba1c_percent: float | None = field(default=None, repr=False)
    """What a pretest derived. It never leaves the station's code."""
    baseline: Baseline | None = field(default=None, repr=False)
    """The site model as it stood for this person."""
    screens: tuple[Screen, ...] = ()
    """The station's own screens. These and the next four are applied to the method's result."""
    range_factor: float | None = None
    unvalidated: bool | None = None
    check_asked: bool = False
    grade: Grade | None = None
    """Of the estimate, by the site's levels then."""
    hidden: bool = False
    """The candidate was not proven, so nobody may see its estimate."""
    blind: bool = False
    """Nobody may see any number of the round until it has a finger prick."""
    prick_follows: bool = False
    """Its finger prick counts although a number was seen, as in a replayed study or with a demo bundle."""


@dataclass(frozen=True)
class StoredResult:
    kind: Kind
    result: Result
    basis: Basis
    calibration: str | None = None
    """What the estimate rests on: the pretest round's ID, or the personal bundle's name for its models."""
    uuid: str = field(default_factory=lambda: str(uuid4()))


def _result(facts: dict[str, Any]) -> Result:
    replicates = [
        ReplicateResult(**each | {name: tuple(each[name]) for name in ("estimates_mgdl", "quality_reasons")})
        for each in facts["replicates"]
    ]
    parts: dict[str, Any] = {
        "replicates": tuple(replicates),
        "screens": tuple(Screen(**each) for each in facts["screens"]),
        "range_mgdl": facts["range_mgdl"] and tuple(facts["range_mgdl"]),
    }
    return Result(**facts | parts)


def _basis(facts: dict[str, Any]) -> Basis:
    line = facts.get("baseline")
    baseline = line and Baseline(tuple(line["slopes"]), line["intercept"], tuple(line["usual_mgdl"]))
    screens = tuple(Screen(**each) for each in facts.get("screens", ()))
    parts: dict[str, Any] = {"baseline": baseline, "screens": screens}
    return Basis(**facts | parts)


def add(connection: Connection, round_number: int, new: StoredResult) -> None:
    texts = [json.dumps(asdict(part), default=lambda scalar: scalar.item()) for part in (new.result, new.basis)]
    row = [new.uuid, round_number, new.kind, new.calibration, new.result.glucose_mgdl, *texts]
    connection.execute("INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row)


def of_round(connection: Connection, round_number: int) -> list[StoredResult]:
    """A round's results, oldest first."""
    query = "SELECT kind, result, basis, calibration, uuid FROM results WHERE round = ? ORDER BY number"
    return [
        StoredResult(kind, _result(json.loads(result)), _basis(json.loads(basis)), calibration, uuid)
        for kind, result, basis, calibration, uuid in connection.execute(query, [round_number])
    ]


STILL_BLIND = """coalesce(json_extract(basis, '$.blind'), 0)
    AND NOT EXISTS (SELECT 1 FROM readings WHERE readings.round = results.round)"""
"""The condition for a result whose numbers wait for a finger prick."""
_OF_THE_DAY = f"""rounds INDEXED BY rounds_by_person JOIN results ON results.round = rounds.number
    WHERE kind = 'measurement' AND person IN ({people.OF_ONE_PERSON.format("id", "?1")}) AND substr(time, 1, 10) = ?2"""


def number_seen(connection: Connection, stored: StoredRound) -> bool:
    """Whether a number of another round of this person and day was on show, so that a finger prick is not blind."""
    query = f"""SELECT rounds.number, json_extract(basis, '$.prick_follows'),
        json_extract(result, '$.replicates[0].estimates_mgdl[0]') IS NOT NULL AND NOT ({STILL_BLIND})
        FROM {_OF_THE_DAY}"""
    rows = connection.execute(query, [people.get(connection, stored.person).id, str(stored.day)]).fetchall()
    counts_anyway = {number for number, prick_follows, _ in rows if prick_follows}
    on_show = {number for number, _, seen in rows if seen}
    return stored.number not in counts_anyway and bool(on_show - counts_anyway - {stored.number})


def check_waits(connection: Connection, person: str, day: date) -> bool:
    """Whether a round of this person on this day was drawn for a check, and has no finger prick yet."""
    query = f"SELECT 1 FROM {_OF_THE_DAY} AND json_extract(result, '$.check_asked') AND {STILL_BLIND}"
    return connection.execute(query, [person, str(day)]).fetchone() is not None


def measured_before(connection: Connection, stored: StoredRound, bundle_sha256: str) -> bool:
    """Whether this bundle gave the measurement of an earlier round of the same person."""
    query = """SELECT 1 FROM rounds JOIN results ON round = rounds.number WHERE person = ? AND rounds.number < ?
        AND kind = 'measurement' AND json_extract(result, '$.bundle_sha256') = ?"""
    return connection.execute(query, [stored.person, stored.number, bundle_sha256]).fetchone() is not None


@dataclass(frozen=True)
class Comparison:
    round_uuid: str
    day: str
    mark: int
    estimate_mgdl: float
    reference_mgdl: float


def comparisons(connection: Connection, calibration: str, with_simulated: bool) -> list[Comparison]:
    """Each estimate from this calibration that has a fasting finger prick beside it, oldest first."""
    rows = connection.execute(
        f"""SELECT rounds.uuid, substr(rounds.time, 1, 10), mark, results.glucose_mgdl, prick.glucose_mgdl,
            min(results.number)
        FROM results JOIN rounds ON rounds.number = results.round
        {WITH_PRICK}
        WHERE calibration = ? AND results.glucose_mgdl IS NOT NULL AND prick.glucose_mgdl IS NOT NULL AND fasting
            AND (? OR NOT simulated)
        GROUP BY results.round ORDER BY results.round""",
        [calibration, with_simulated],
    )
    return [Comparison(*row[:5]) for row in rows]
