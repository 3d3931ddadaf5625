"""What of a station's records goes into its packet: all that it has of those who consent, each time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import Any
from uuid import UUID, uuid4

from edge.records import Records
from edge.store import estimates, facts, people, pulses, readings, results, rounds, samples, study
from edge.store.database import Connection, station_uuid
from edge.store.readings import Reading
from edge.store.rounds import StoredRound
from edge.store.study import HistoryPlace, Membership
from edge.study import consent, membership, meters, records
from edge.study.packet import write_packet

_NO_END = HistoryPlace(2**62, 2**62)


def write(station: Records, path: Path, warnings: Collection[str], operator: str) -> dict[str, int]:
    """Write a packet, and count its `people`, `rounds`, `pricks`, `controls` and `withdrawals`."""
    with station.database.reading() as connection:
        member = membership.required(connection, or_left=True)
        membership.refuse_another_sites(connection)
    key = membership.station_key(station)
    with station.database.reading() as connection:
        now, terms = station.clock.now(connection), membership.terms_of(member)
        rejoined = any(each.rejoined for each in study.memberships(connection) if each.study == member.study)
        header = records.Header(
            study=terms.study,
            station=UUID(station_uuid(connection)),
            name=station.settings.name[:100] or "glucoedge",
            version=version("glucoedge"),
            time=now.time,
            time_certain=now.time_certain,
            warnings=(*warnings, *["study_rejoined"] * rejoined),
            sequence=facts.last_number(connection),
            left=datetime.fromisoformat(member.left) if member.left else None,
        )
        counts = dict.fromkeys(("participant", "round", "prick", "control", "withdrawal"), 0)

        def counted() -> Iterator[records.Record]:
            for each in _Contents(connection, member, now.time.tzinfo).all():
                counts[each.kind] += not isinstance(each, records.PackedPrick) or each.participant is not None
                yield each

        write_packet(path, terms, key, header, counted())
    told = dict(zip(("people", "rounds", "pricks", "controls", "withdrawals"), counts.values(), strict=True))
    with station.database.writing() as connection:
        content = {"study": member.study, "station": member.station, "left": member.left, **told}
        facts.add(connection, "packet", str(uuid4()), None, content, operator, now.time.isoformat())
    return told


def last_packet(connection: Connection, member: Membership) -> dict[str, Any] | None:
    """The `time` of the latest, and how many `withdrawals_waiting` it did not hold."""
    written = [
        each for each in study.of_kind(connection, "packet", member.study) if each.content["station"] == member.station
    ]
    if not written:
        return None
    waiting = len(study.of_kind(connection, "withdrawal", member.study)) - written[-1].content["withdrawals"]
    return {"time": written[-1].time, "withdrawals_waiting": max(waiting, 0)}


@dataclass
class _Contents:
    connection: Connection
    member: Membership
    zone: tzinfo | None

    def __post_init__(self) -> None:
        self.terms = membership.terms_of(self.member)
        self.until = self.member.until or _NO_END

    def all(self) -> Iterator[records.Record]:
        for each in study.of_kind(self.connection, "withdrawal", self.member.study):
            yield records.Withdrawal(
                consent=each.content["consent"],
                code=each.content["code_hash"],
                time=datetime.fromisoformat(each.time or each.content["given"]),
                time_certain=each.time is not None,
            )
        yield from meters.controls(self.connection, self.terms)
        consents = consent.standing(self.connection, self.member.study)
        # In the order of the hashes, since that of the IDs would give those away.
        for uuid, given in sorted(consents.items(), key=lambda each: each[1].content["record"]):
            if record := people.record(self.connection, uuid):
                others = [each.uuid for each in people.merged_into(self.connection, record.id) if each.uuid in consents]
                yield self._participant(given, record, [consents[each].content["record"] for each in others])
                yield from self._of_record(record, given.content["record"], HistoryPlace(*given.content["since"]))

    def _participant(self, given: facts.Fact, record: people.Person, merged: list[str]) -> records.Participant:
        content = given.content
        return records.Participant(
            record=content["record"],
            code=content["code_hash"],
            consent=UUID(given.subject),
            consent_version=content["version"],
            time=datetime.fromisoformat(content["given"]),
            time_certain=content["certain"],
            operator=self.terms.hashed("operator", content["operator"]),
            fields=content["fields"],
            medication=record.medication,
            follows=content["follows"],
            merged=tuple(merged),
        )

    def _of_record(self, record: people.Person, hashed: str, since: HistoryPlace) -> Iterator[records.Record]:
        own = [
            each
            for each in rounds.in_order(self.connection, record.id)
            if each.person == record.id and since.round < each.number <= self.until.round
        ]
        sent, left, pricks = {each.uuid for each in own}, set[str | None](), []
        for uuid, (first, last) in readings.ever_of(self.connection, record.uuid).items():
            reading, history = readings.find(self.connection, uuid), facts.about(self.connection, uuid)
            if reading:
                former = readings.places(self.connection, reading, ("moved", "joined"))
                left |= {each.round_uuid for each in former} - {reading.round_uuid}
            else:
                left.add(uuid)
            if not (reading and history[-1].person == record.uuid):
                pricks.append(records.PackedPrick.gone(uuid, last))
            elif not reading.imported and (reading.round_uuid in sent or since.fact < first <= self.until.fact):
                pricks.append(self._prick(reading, history, hashed, last, sent))
        for each in own:
            yield self._round(each, hashed, each.uuid in left)
        yield from pricks

    def _prick(
        self, reading: Reading, history: list[facts.Fact], hashed: str, revision: int, sent: set[str]
    ) -> records.PackedPrick:
        time, link = datetime.fromisoformat(reading.time), reading.round_uuid or reading.second_of
        named = link or readings.round_named(history[-1])
        # Its round may have left with a restore, and still be at the office.
        link = named if named in sent or (named and not rounds.exists(self.connection, named)) else None
        corrected = [each.content for each, then in pairwise(history) if "mending" not in then.content]
        return records.PackedPrick(
            uuid=UUID(reading.uuid),
            revision=revision,
            participant=hashed,
            round=UUID(link) if link else None,
            place=2 if reading.second_of else 1,
            time=time if time.tzinfo else time.replace(tzinfo=self.zone),
            value=reading.beyond or reading.glucose_mgdl,
            fasting=reading.fasting,
            simulated=reading.simulated,
            earlier=tuple(
                records.Earlier(value=each["beyond"] or each["glucose_mgdl"], fasting=each["fasting"])
                for each in corrected
            ),
            operator=self.terms.hashed("operator", reading.operator),
            meter=self.terms.hashed("meter", reading.meter),
            lot=self.terms.hashed("lot", reading.lot),
        )

    def _round(self, stored: StoredRound, hashed: str, prick_moved: bool) -> records.Round:
        pulse, made = pulses.get(self.connection, stored.number), estimates.of_round(self.connection, stored.number)
        return records.Round(
            uuid=UUID(stored.uuid),
            participant=hashed,
            time=stored.time,
            time_certain=stored.time_certain,
            simulated=stored.simulated,
            usable=stored.usable,
            reason=None if any(each.scorable for each in made) else self._reason(stored, pulse, made),
            medication=stored.medication,
            hba1c_percent=stored.hba1c_percent,
            blind=bool(pulse and pulse.asked) and not results.number_seen(self.connection, stored),
            prick_moved=prick_moved,
            pulse=pulse
            and records.PackedPulse(
                likeness=pulse.likeness, guesses=tuple(pulse.guesses), guess=pulse.guess, unit=pulse.unit
            ),
            estimates=tuple(
                records.PackedEstimate(
                    candidate=each.candidate, level=each.level, previous=each.previous, scorable=each.scorable
                )
                for each in made
            ),
            recordings=tuple(
                records.PackedRecording.from_row(*row) for row in samples.packed(self.connection, stored.number)
            ),
        )

    def _reason(
        self, stored: StoredRound, pulse: pulses.Pulse | None, estimated: list[estimates.StoredEstimate]
    ) -> str | None:
        """Why a round has no estimate that counts."""
        made = results.of_round(self.connection, stored.number)
        if not stored.usable:
            causes = (cause for each in made for part in each.result.replicates for cause in part.quality_reasons)
            return next(causes, "duration" if any(each.result.reason == "duration" for each in made) else "quality")
        if pulse and pulse.likeness == "unlike":
            return "unlike_pulse"
        if estimated:
            return next((each.reason for each in estimated if each.reason), None)
        outcomes = (each.result.why for each in made if each.kind != "check")
        return next((each for each in outcomes if each and each != "blinded"), "no_estimate")
