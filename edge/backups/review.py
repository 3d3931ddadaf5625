"""What an administrator should look at after a restore. It is kept, and the station warns, until someone has read it.

It is a file of its own, so that the next restore does not take it back.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from edge.atomic import replacing
from edge.records import Records
from edge.store import alerts, people, readings, rounds
from edge.store.database import Connection
from edge.store.union import United

FILE_NAME = "review.json"
_MOST_NAMED = 20
_MOST_KEPT = 20
_WORDS = {
    "another_site": "This backup is from another station, {site}, and this one is {own}. Its operators, keys and "
    "settings were not taken, and nothing is uploaded. To undo this, restore {kept}. If this station replaces that "
    "one, restore the backup again as a replacement.",
    "replacement": "This station now stands in for {site}, whose backup this is.",
    "site_left": "The records of another station have left, and those of {site} are back.",
    "remains": "The database was damaged, and what remained of it is in {path}.",
    "unknown_since": "This station cannot know what happened after the backup was made. Erase again anyone who was "
    "erased since, and replace cards that were lost. Enter later finger pricks and changes of medication before anyone "
    "is measured.",
    "check_operators": "Review who can sign in, and change any password that is old: {names}.",
    "check_keys": "Review the keys that are trusted to sign models: {keys}.",
    "people_left": "People who are not in the backup have left the station, with their finger pricks: {count} ({ids}). "
    "They are in {kept}.",
    "alerts_left": "Open alerts of people who are not in the backup: {count}. They are in the records that were kept.",
    "rounds_left": "Rounds that are not in the backup have left the station: {count}. They are in {kept}.",
    "pricks_stayed": "Finger pricks that were entered or corrected after the backup, and have stayed: {count}.",
    "disputed": "The backup and this station had each changed a finger prick or the medication of these people. The "
    "more cautious value stands; check it: {ids}.",
    "cards_replaced": "These people's cards had been replaced, so give them new ones: {ids}.",
    "settings_replaced": "The settings were damaged, and are now the backup's; check them.",
    "settings_lost": "The settings were damaged, and are now the defaults; set the unit and the rest.",
    "settings_not_taken": "These settings of the backup were not taken: {settings}.",
    "upload_not_taken": "The backup's station sent its records to a FHIR server, and this one sends none; set upload.",
    "retention_not_taken": "The backup's station had a retention limit, and this one keeps everything; check that.",
    "key_not_taken": "The backup's station encrypted its backups, and this one does not; set a key.",
    "models_damaged": "Some models or their list were damaged; install any that are no longer in use.",
    "key_damaged": "A trusted key was damaged; trust it again if it is no longer listed.",
}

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
        staying = {each.uuid for each in people.search(restored)}
        gone = [each.id for each in people.search(current) if each.uuid not in staying]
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
    def listed(value: object) -> object:
        return ", ".join(value[:_MOST_NAMED] + ["…"] * (len(value) > _MOST_NAMED)) if isinstance(value, list) else value

    ordered = sorted(findings, key=lambda each: list(_WORDS).index(each["code"]))
    return [
        _WORDS[each["code"]].format_map({name: listed(value) for name, value in each["values"].items()})
        for each in ordered
    ]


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
