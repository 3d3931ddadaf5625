"""Puts the routes' calls into the audit trail."""

from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from threading import Lock, Thread
from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from pydantic import TypeAdapter

from edge.access import audit, operators
from edge.access.cards import code_hash
from edge.errors import GlucoedgeError
from edge.service.errors import log_failure
from edge.station.station import Station
from edge.store.audit import AuditEvent

_ROUTES_BY_ACTION = {
    "sign_in": "sign_in",
    "sign_in_by_card": "sign_in_by_card",
    "confirm_password": "confirm_password",
    "sign_out": "sign_out",
    "view_person": "read_person person_rounds list_readings person_alerts call_to_kiosk read_evidence",
    "list_people": "list_people all_rounds list_alerts find_duplicates people_to_see",
    "view_audit": "read_audit",
    "enrol": "enrol",
    "edit_person": "correct_person",
    "new_card": "replace_card",
    "enter_prick": "set_prick add_reading",
    "change_prick": "withdraw_prick correct_reading withdraw_reading",
    "add_hba1c": "add_hba1c",
    "close_alert": "close_alert",
    "import": "import_spreadsheet",
    "confirm_date": "confirm_date",
    "set_up": "set_up",
    "change_settings": "change_site_settings",
    "save_operator": "add_operator change_operator",
    "remove_operator": "remove_operator",
    "export": "export_table export_readings export_fhir export_study",
    "upload": "retry_uploads",
    "erase_person": "erase_person",
    "install_models": "install_models",
    "roll_back_models": "roll_back",
    "back_up": "back_up_to_drive export_backup",
    "delete_backup": "delete_backup",
    "restore": "restore_from_drive restore_from_upload",
}
ACTION_OF = {route: action for action, routes in _ROUTES_BY_ACTION.items() for route in routes.split()}
"""By the name of the route's function."""

_WITH_FIELDS = ("edit_person", "change_settings", "save_operator")
_WAYS_IN = ("sign_in", "sign_in_by_card", "set_up")
_NOT_A_TRY = ("signed_out", "password_needed", "not_own_screen")
_PATIENCE_S = 1.0
_MOST_WAITING = 10_000


class AuditWriter:
    """Stores events without holding up an answer. While the disk is full or the database busy, they wait in memory."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._waiting = deque[AuditEvent]()
        self._writing = Lock()
        self.stalled = False

    def add(self, event: AuditEvent | None) -> None:
        if event and len(self._waiting) < _MOST_WAITING:
            self._waiting.append(event)
        self.flush()

    def flush(self) -> None:
        if self._waiting and self._writing.acquire(timeout=0 if self.stalled else _PATIENCE_S):
            thread = Thread(target=self._write, name="audit", daemon=True)
            thread.start()
            thread.join(_PATIENCE_S)

    def _write(self) -> None:
        try:
            while batch := list(self._waiting):
                audit.store(self._station, *batch)
                for _ in batch:
                    self._waiting.popleft()
            self.stalled = False
        except Exception as error:  # noqa: BLE001  It is tried again with the next request.
            if not self.stalled:
                log_failure("The audit trail", error)
            self.stalled = True
        finally:
            self._writing.release()


async def audited(request: Request) -> AsyncIterator[None]:
    """A dependency of every route. It stores the call's event before the answer is sent."""
    if not (action := ACTION_OF.get(request.scope["route"].name)):
        yield
        return
    service, code = request.app.state.context, None
    installing = audit.KIND_OF[action] == "install"
    bundle_store = (
        await run_in_threadpool(audit.bundle_store_state, service.station.bundle_store) if installing else None
    )
    try:
        yield
    except Exception as error:
        code = error.code if isinstance(error, GlucoedgeError) else "error"
        raise
    finally:
        # FastAPI has read the body of such a route already. Any other may be a large upload.
        body = {}
        if request.scope["route"].body_field:
            with suppress(ValueError):
                body = await request.json()
        try:
            call = service.station, request, action, body if isinstance(body, dict) else {}, code, bundle_store
            await run_in_threadpool(lambda: service.audit.add(_event(*call)))
        except Exception as error:  # noqa: BLE001  The action is done, and its answer must get through.
            log_failure("The audit trail", error)


def _event(
    station: Station,
    request: Request,
    action: str,
    body: dict[str, Any],
    code: str | None,
    bundle_store: set[str] | None,
) -> AuditEvent | None:
    session = getattr(request.state, "session", None)
    if code in _NOT_A_TRY or not (session or action in _WAYS_IN):
        return None
    if action == "import" and not TypeAdapter(bool).validate_python(not code and request.query_params.get("store", 0)):
        return None
    operator = session.account.name if session else _claimed_operator(station, action, body)
    erased = action == "erase_person" and code in (None, "erase_unfinished")
    person = request.path_params["uuid"] if erased else _person(station, request, body)
    if action == "view_person" and person is None:
        return None
    if code == "too_many_attempts":
        action, operator = "barred", None
    detail = code or _detail(station, request, action, body, bundle_store)
    place = request.client.host if request.client else ""
    return audit.event(station, action, operator, place, person=person, detail=detail, failed=code is not None)


def _person(station: Station, request: Request, body: dict[str, Any]) -> str | None:
    """Find whom a request is about. `person` is an ID in some routes, and a `uuid` in others."""
    given = body.get("id") or body.get("person") if body else request.query_params.get("person")
    return audit.person_named(station, request.path_params or {"person": given, "uuid": given})


def _claimed_operator(station: Station, action: str, body: dict[str, Any]) -> str | None:
    """Find who tried to sign in.

    Only a name that is an operator's: anything else that was typed may be a password, or a patient's name.
    """
    if action == "sign_in_by_card":
        card = code_hash(str(body.get("code")))
        return next((each.name for each in operators.accounts(station) if each.card_hash == card), None)
    name = operators.stored_name(str(body.get("administrator" if action == "set_up" else "name")))
    return next((each.name for each in operators.accounts(station) if each.name == name), None)


def _detail(
    station: Station, request: Request, action: str, body: dict[str, Any], bundle_store: set[str] | None
) -> str:
    """Describe a call for the audit trail. It succeeded, so the names of its fields are the API's own."""
    if bundle_store is not None:
        return audit.bundle_store_change(bundle_store, audit.bundle_store_state(station.bundle_store))
    if "/exports/" in request.url.path:
        return request.url.path.rpartition("/")[2]
    fields = sorted(name for name, value in body.items() if action in _WITH_FIELDS and value is not None)
    if action in ("save_operator", "remove_operator"):
        whose = operators.stored_name(request.query_params.get("name") or body["name"])
        given = [each for each in fields if each != "name" and (body[each] or each == "administrator")]
        return f"{whose}: {', '.join(given)}" if given else whose
    return ", ".join(fields)
