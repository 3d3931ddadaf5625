"""What an administrator should look at after a restore. It is kept, and the station warns, until someone has read it.

It is a file of its own, so that the next restore does not take it back.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from edge.atomic import replacing
from edge.languages import message_texts
from edge.messages import Message
from edge.records import Records
from edge.store import alerts, people, readings, rounds
from edge.store.database import Connection
from edge.store.union import United

FILE_NAME = "review.json"
_MOST_NAMED = 20
_MOST_KEPT = 20

Finding = dict[str, Any]
"""A `code` and its `values`."""


class Review:
    """A restore fills it in as it goes."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []

    def note(self, code: str, applies: object = True, **values: object) -> None:
        if applies:
            self.findings.append({"code": code, "values": values})

    def compare(self, current: Connection, restored: Connection, united: United, kept: str) -> None:
        """Note what leaves the station, and what stays although the backup lacks it."""
        staying = {each.uuid for each in people.every_record(restored)}
        gone = [each.id for each in people.every_record(current) if each.uuid not in staying]
        self.note("people_left", gone, count=len(gone), ids=gone, kept=kept)
        count = sum(each.person in gone and each.kind != "check" for each in alerts.still_open(current))
        self.note("alerts_left", count, count=count)
        count = len(rounds.uuids(current) - rounds.uuids(restored))
        self.note("rounds_left", count, count=count, kept=kept)
        count = sum(readings.find(restored, uuid) is not None for uuid in united.pricks)
        self.note("pricks_stayed", count, count=count)
        whose = {
            people.id_of(restored, each.person) for each in united.disputed if each.kind in ("prick", "medication")
        }
        ids = sorted(each for each in whose if each)
        self.note("disputed", ids, ids=ids)

    def sentences(self) -> list[str]:
        return _sentences(self.findings)


def _sentences(findings: Sequence[Finding]) -> list[str]:
    """In the order of the English catalogue, which has the weightiest first."""

    def listed(value: object) -> object:
        return ", ".join(value[:_MOST_NAMED] + ["…"] * (len(value) > _MOST_NAMED)) if isinstance(value, list) else value

    said = [
        Message(f"review.{each['code']}", **{name: listed(value) for name, value in each["values"].items()})
        for each in findings
    ]
    said.sort(key=lambda each: list(message_texts("en")).index(each.code))
    return list(said)


def _read(station: Records) -> list[dict[str, Any]]:
    with suppress(OSError, ValueError):
        return list(json.loads((station.data / FILE_NAME).read_bytes())["restores"])
    return []


def _write(station: Records, restores: list[dict[str, Any]]) -> None:
    with replacing(station.data / FILE_NAME, 0o600) as file:
        file.write(json.dumps({"version": 1, "restores": restores}).encode())


def keep(station: Records, review: Review, time: str) -> None:
    if review.findings:
        _write(station, [*_read(station), {"time": time, "findings": review.findings}][-_MOST_KEPT:])


def unread(station: Records) -> list[dict[str, Any]]:
    """The `time` and the `review` of each restore that nobody has marked as read, oldest first."""
    return [{"time": each["time"], "review": _sentences(each["findings"])} for each in _read(station)]


def is_waiting(station: Records) -> bool:
    return (station.data / FILE_NAME).exists()


def mark_read(station: Records, count: int) -> None:
    """Forget the oldest `count`. One that came after the reader looked stays."""
    if later := _read(station)[count:]:
        _write(station, later)
    else:
        (station.data / FILE_NAME).unlink(missing_ok=True)


def forget_person(station: Records, person_id: str) -> None:
    """Take an erased person's ID out of the reviews."""
    if restores := _read(station):
        for values in (finding["values"] for each in restores for finding in each["findings"]):
            if person_id in values.get("ids", ()):
                values["ids"].remove(person_id)
        _write(station, restores)
