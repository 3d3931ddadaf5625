"""Stored rounds as operators see them."""

from dataclasses import dataclass, field, replace
from typing import Any

from edge.capture.progress import ADVICE
from edge.grades import ALERTING, RESTING_BPM, Beyond, Grade, Levels
from edge.measuring.showing import blinded, in_blinded_study
from edge.measuring.suspension import agrees
from edge.methods import advice
from edge.methods.result import Result
from edge.records import Records
from edge.register import enrolment
from edge.store import pulses, readings, results, rounds, study
from edge.store.database import Connection
from edge.store.readings import Reading
from edge.store.results import Basis, StoredResult
from edge.store.rounds import Prick, StoredRound


@dataclass(frozen=True)
class HistoryEntry:
    round: StoredRound
    results: tuple[StoredResult, ...]
    pricks: tuple[Prick, ...]
    """Oldest first. The last one stands."""
    unlike: bool = False
    """Its pulse is unlike the person's own, and nobody has vouched for the finger."""
    warnings: dict[str, str] = field(default_factory=dict)
    """About the finger prick that was just entered. They are not stored."""
    reading: Reading | None = None
    """Its finger prick, as the register has it."""
    second: Reading | None = None
    """A second finger prick, if it has one."""
    in_blinded_study: bool = False
    """Then only `results` says what the models made of it, and nothing may be shown from there."""

    @property
    def beyond(self) -> Beyond | None:
        return self.reading.beyond if self.reading else None

    @property
    def estimate_grade(self) -> Grade | None:
        """Release 0.1 stored none, so its estimates are graded by the consensus levels."""
        if not (shown := self.measurement) or not (glucose_mgdl := shown.result.glucose_mgdl):
            return None
        return shown.basis.grade or Levels().grade(round(glucose_mgdl))

    @property
    def measurement(self) -> StoredResult | None:
        """What the round was taken for. While it is `blind`, that has no numbers."""
        found = self._measured
        if found and self.in_blinded_study:
            return StoredResult(found.kind, self._as_told(found.result), Basis(found.basis.day), uuid=found.uuid)
        return replace(found, result=blinded(found.result)) if found and self.blind else found

    def _as_told(self, result: Result) -> Result:
        if not self.in_blinded_study:
            return result
        return in_blinded_study(result, self.round.simulated, check_asked=self.reading is None)

    @property
    def _measured(self) -> StoredResult | None:
        return next((each for each in self.results if each.kind == "measurement"), None)

    @property
    def blind(self) -> bool:
        """No number of the round may be shown yet, since its finger prick could then be copied from it."""
        return self.reading is None and self._measured is not None and self._measured.basis.blind

    @property
    def awaits_check(self) -> bool:
        """It has a number, which is kept back until its finger prick is in."""
        return self.blind and self._measured is not None and self._measured.result.glucose_mgdl is not None

    @property
    def result(self) -> Result | None:
        """What the person was shown; for a calibration round, how it last ended."""
        outcomes = [each for each in self.results if each.kind != "check"]
        shown = self.measurement or (outcomes[-1] if outcomes else None)
        return self._as_told(shown.result) if shown else None

    @property
    def agreed(self) -> bool | None:
        """Whether the estimate, shown or only checked, was within 20% of the finger prick."""
        estimates = [mgdl for each in self.results if (mgdl := each.result.glucose_mgdl) and not each.basis.hidden]
        reference_mgdl = self.round.reference_mgdl
        return (
            agrees(estimates[0], reference_mgdl) if estimates and reference_mgdl and not self.in_blinded_study else None
        )

    def as_json(self) -> dict[str, Any]:
        """A result's keys and the round's. It holds per-model estimates, so it is not for the kiosk."""
        stored = self.round
        pretests = [each.result for each in self.results if each.kind == "pretest" and stored.reference_mgdl]
        pretests = [] if self.in_blinded_study else pretests
        unfinished = Result(stored.person, None, "withheld", stored.simulated, reason="pretest")
        result = self.result or self._as_told(unfinished)
        return result.as_json() | {
            "advice": advice.from_codes(result, self.estimate_grade in ALERTING, ADVICE),
            "round": stored.uuid,
            "time": stored.time.isoformat(),
            "time_certain": stored.time_certain,
            "usable": stored.usable,
            "reference_mgdl": stored.prick_mgdl and round(stored.prick_mgdl, 1),
            "fasting": stored.fasting,
            "beyond": self.beyond,
            "alert": self.reading.grade if self.reading else None,
            "estimate_alert": self.estimate_grade,
            "version": self.reading.version if self.reading else "",
            "reading": self.reading and self.reading.uuid,
            "second": self.second and self.second.as_json(),
            "unusual_pulse_bpm": unusual_pulse_bpm(result),
            "agreed": self.agreed,
            "unlike_pulse": self.unlike,
            "warnings": self.warnings,
            "pretest": {"status": pretests[-1].status, "reason": pretests[-1].reason} if pretests else None,
            "pricks": [
                {
                    "glucose_mgdl": each.glucose_mgdl and round(each.glucose_mgdl, 1),
                    **({"beyond": each.beyond} if each.beyond else {}),
                    "fasting": each.fasting,
                    "time": each.time.isoformat(),
                    "operator": each.operator,
                }
                for each in self.pricks
            ],
        }


def unusual_pulse_bpm(result: Result) -> int | None:
    """A clear minute's pulse rate, if it is too slow or too fast for someone at rest."""
    rates = (
        round(each.heart_rate_bpm) for each in result.replicates if each.heart_rate_bpm and not each.quality_reasons
    )
    return next((each for each in rates if not RESTING_BPM[0] <= each <= RESTING_BPM[1]), None)


def entry_of(connection: Connection, stored: StoredRound) -> HistoryEntry:
    pulse = pulses.get(connection, stored.number)
    return HistoryEntry(
        stored,
        tuple(results.of_round(connection, stored.number)),
        tuple(rounds.pricks(connection, stored.number)),
        pulse is not None and pulse.likeness == "unlike",
        reading=readings.of_round(connection, stored.number),
        second=readings.second_of(connection, stored.uuid),
        in_blinded_study=study.is_blinded(connection),
    )


def find_entry(station: Records, round_id: str) -> HistoryEntry:
    with station.database.reading() as connection:
        return entry_of(connection, rounds.get(connection, round_id))


def history(station: Records, person_id: str | None, limit: int = -1, before: str | None = None) -> list[HistoryEntry]:
    """One person's rounds or everyone's, newest first. `before` is a round's ID, to page on from."""
    person = None if person_id is None else enrolment.find(station, person_id).id
    with station.database.reading() as connection:
        number = rounds.get(connection, before).number if before else None
        return [entry_of(connection, each) for each in rounds.newest(connection, person, limit, number)]
