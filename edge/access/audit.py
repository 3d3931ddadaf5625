"""The audit trail: who signed in, and who saw, changed, exported, erased, installed, backed up or restored what.

Each operation in edge/station/operations says which action it is. An event is stored after its action, in a
transaction of its own, so that a trail which cannot be written never holds up care.

A person is stored by `uuid` alone, and `detail` takes only the program's own words, operators' names and hashes. So
there is nothing to remove when someone is erased.
"""

from contextlib import suppress
from datetime import date
from typing import Any
from uuid import uuid4

from edge.errors import GlucoedgeError
from edge.records import Records
from edge.store import audit, people
from edge.store.audit import AuditEvent
from edge.store.audit import Kind as Kind

ACTIONS: dict[Kind, tuple[str, ...]] = {
    "sign_in": ("sign_in", "sign_in_by_card", "confirm_password", "barred", "sign_out"),
    "view": ("view_person", "list_people", "view_audit"),
    "change": (
        *("enrol", "edit_person", "new_card", "measure", "enter_prick", "change_prick", "add_hba1c", "close_alert"),
        *("merge_people", "unmerge_people", "move_prick", "withdraw_hba1c"),
        *("join_study", "leave_study", "give_consent", "withdraw_consent", "add_control", "withdraw_control"),
        *("import", "confirm_date", "set_up", "change_settings", "save_operator", "remove_operator"),
        "undo_import",
    ),
    "export": ("export", "upload"),
    "erasure": ("erase_person", "retention"),
    "install": ("install_models", "roll_back_models", "remove_models", "trust_key", "untrust_key"),
    "backup": ("back_up", "delete_backup"),
    "restore": ("restore", "read_review"),
}
KIND_OF: dict[str, Kind] = {action: kind for kind, actions in ACTIONS.items() for action in actions}
COMMAND, STATION = "command", "station"
"""Two places. Any other is the address of a browser or program."""

_ONCE_AN_HOUR = (*ACTIONS["view"], "barred", "upload")
"""Pages and programs repeat these by themselves."""
_WORTH_A_FAILURE = ("sign_in", "erasure", "install", "backup", "restore")


def event(
    station: Records,
    action: str,
    operator: str | None,
    place: str,
    *,
    person: str | None = None,
    detail: str = "",
    failed: bool = False,
) -> AuditEvent | None:
    """What to store, or None for a repeat, or for a failure that changed and showed nothing. `person` is a `uuid`."""
    kind = KIND_OF[action]
    if failed and kind not in _WORTH_A_FAILURE:
        return None
    with station.database.reading() as connection:
        now = station.clock.now(connection)
        when = now.time.isoformat(), now.time_certain
        new = AuditEvent(str(uuid4()), *when, kind, action, operator, place, person, detail, failed)
        return None if action in _ONCE_AN_HOUR and audit.has_within_an_hour(connection, new) else new


def store(station: Records, *events: AuditEvent | None) -> None:
    if wanted := [each for each in events if each]:
        with station.database.writing() as connection:
            for each in wanted:
                if each.action not in _ONCE_AN_HOUR or not audit.has_within_an_hour(connection, each):
                    audit.add(connection, each)


def note_own(station: Records, action: str, detail: str = "", failed: bool = False) -> None:
    """Store what the station did by itself, if there is room."""
    with suppress(GlucoedgeError):
        store(station, event(station, action, None, STATION, detail=detail, failed=failed))


def trail(
    station: Records,
    limit: int = -1,
    before: str | None = None,
    *,
    kind: Kind | None = None,
    person_id: str | None = None,
    operator: str | None = None,
    since: date | None = None,
) -> list[dict[str, Any]]:
    """List audit events.

    Newest first, each with its person's ID and name as they are now. `before` is an event's `id`.
    """
    with station.database.reading() as connection:
        person = people.get(connection, person_id).uuid if person_id else None
        return audit.newest(connection, limit, before, kind=kind, person=person, operator=operator, since=since)
