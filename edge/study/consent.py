"""Who takes part in the study. Care never depends on it: it decides only what goes into a packet.

A consent belongs to one record, so a mistaken merge sends nobody else's rounds. It covers the record's earlier rounds
too, except those from before a withdrawal.
"""

from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from edge.errors import InputError
from edge.messages import Message
from edge.plain_text import LONGEST_ID, plain_text
from edge.records import Records
from edge.store import facts, people, study
from edge.store.database import Connection
from edge.store.facts import Fact
from edge.study import membership
from edge.study.fields import checked_fields


def standing(connection: Connection, study_id: str, person_uuid: str | None = None) -> dict[str, Fact]:
    """By its `uuid`, the consent of each record that has one, or of one record.

    Where two copies of a station disagree, a withdrawal ends every consent that was given without knowing of it.
    """
    ended: dict[str, set[str]] = {}
    for each in study.of_kind(connection, "withdrawal", study_id):
        ended.setdefault(each.content["record"], set()).add(each.content["consent"])
    return {
        str(each.person): each
        for each in study.consents(connection, person_uuid)
        if each.content["study"] == study_id and ended.get(each.content["record"], set()) <= {*each.content["follows"]}
    }


def give(
    station: Records,
    person_id: str,
    operator: str,
    code: str | None = None,
    answers: Mapping[str, object] | None = None,
) -> None:
    """Record a consent, or amend the code and answers of the one that stands. What is not given stays as it was."""
    code = code and plain_text(code, Message("name.participant"), LONGEST_ID, "participant")
    with station.database.writing() as connection:
        member, person = membership.required(connection), people.get(connection, person_id)
        membership.refuse_another_sites(connection)
        terms, now = membership.terms_of(member), station.clock.now(connection)
        everyone = standing(connection, member.study)
        old = everyone.get(person.uuid)
        content: dict[str, Any] = dict(old.content) if old else {"code": None, "fields": {}}
        code = content["code"] if code is None else code or None
        code_hash = terms.hashed("code", code)
        if code and not code_hash:
            raise InputError("bad_participant", Message("error.bad_participant")).about("participant")
        for uuid, each in everyone.items():
            holder = people.id_of(connection, uuid)
            if code_hash and each.content["code_hash"] == code_hash and holder not in (None, person.id):
                raise InputError("participant_taken", Message("error.participant_taken", id=holder)).about(
                    "participant"
                )
        fields = checked_fields(
            content["fields"] | dict(answers or {}), terms.fields, now.time.year if now.certain else None
        )
        content |= {"code": code, "code_hash": code_hash, "fields": fields}
        if old is None:
            record = terms.hashed("record", person.uuid)
            ended = [each.content for each in study.of_kind(connection, "withdrawal", member.study)]
            follows = [
                each for each in ended if each["record"] == record or (code_hash and each["code_hash"] == code_hash)
            ]
            content |= {
                "study": member.study,
                "record": record,
                "version": terms.consent_version,
                "given": now.time.isoformat(),
                "certain": now.time_certain,
                "operator": operator,
                "follows": [each["consent"] for each in follows],
                "since": study.place_now(connection) if any(each["record"] == record for each in follows) else (0, 0),
            }
        if old is None or content != old.content:
            subject = old.subject if old else str(uuid4())
            facts.add(connection, "consent", subject, person.uuid, content, operator, now.time.isoformat())


def withdraw(station: Records, person_id: str, operator: str) -> int:
    """Withdraw every consent of a person's records, and return how many. The next packet tells the office."""
    with station.database.writing() as connection:
        person, now = people.get(connection, person_id), station.clock.now(connection)
        time = now.time.isoformat() if now.time_certain else None
        records = (person, *people.merged_into(connection, person.id))
        return sum(study.withdraw(connection, each.uuid, operator, time) for each in records)


def described(station: Records, person_id: str) -> dict[str, Any] | None:
    """How a person stands in the study: `state` is none, given or withdrawn. None if the station was never in one."""
    with station.database.reading() as connection:
        if (member := study.latest(connection)) is None:
            return None
        person = people.get(connection, person_id)
        merged = people.merged_into(connection, person.id)
        found = [
            each for record in (person, *merged) for each in standing(connection, member.study, record.uuid).values()
        ]
        if not found:
            ever = any(each.content["study"] == member.study for each in study.consents(connection, person.uuid))
            return {"state": "withdrawn" if ever else "none"}
    content = found[0].content
    return {
        "state": "given",
        "covers_new_rounds": found[0].person == person.uuid,
        "participant": content["code"],
        "time": content["given"],
        **{name: content[name] for name in ("version", "operator", "fields")},
    }
