"""Puts the commands that work on a station into its audit trail."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import typer

from edge.cli.output import errors
from edge.cli.site import open_station, operator_name
from edge.errors import GlucoedgeError

_COMMANDS_BY_ACTION = {
    "view_person": ("people show", "history", "readings", "recompute", "evidence"),
    "list_people": ("people list", "alerts", "alerts list", "follow-up"),
    "view_audit": ("audit",),
    "enrol": ("people add",),
    "edit_person": ("people edit",),
    "new_card": ("people code",),
    "measure": ("measure", "calibrate"),
    "enter_prick": ("reading", "prick"),
    "add_hba1c": ("hba1c",),
    "close_alert": ("alerts close",),
    "import": ("import",),
    "confirm_date": ("clock confirm",),
    "change_settings": ("backup-key",),
    "save_operator": ("operators add", "operators card"),
    "remove_operator": ("operators remove",),
    "export": ("export",),
    "upload": ("upload",),
    "erase_person": ("people erase",),
    "install_models": ("models install",),
    "roll_back_models": ("models rollback",),
    "remove_models": ("models remove",),
    "trust_key": ("models trust",),
    "untrust_key": ("models untrust",),
    "back_up": ("backup",),
    "restore": ("restore",),
}
ACTION_OF = {command: action for action, commands in _COMMANDS_BY_ACTION.items() for command in commands}

_EDITED = ("name", "medication", "language", "hba1c", "target")


def audit_commands(app: typer.Typer, group: str = "") -> None:
    for each in app.registered_commands:
        assert each.callback is not None
        name = f"{group} {each.name or each.callback.__name__.replace('_', '-')}".strip()
        each.callback = _audited(name, each.callback)
    if app.registered_callback and app.registered_callback.callback:
        app.registered_callback.callback = _audited(group, app.registered_callback.callback)
    for inner in app.registered_groups:
        assert inner.typer_instance is not None
        audit_commands(inner.typer_instance, str(inner.name))


def _audited(command: str, run: Callable[..., Any]) -> Callable[..., Any]:
    if command not in ACTION_OF:
        return run

    @functools.wraps(run)
    def audited(**given: Any) -> Any:
        passes_on = "context" in given and given["context"].invoked_subcommand
        previews = given.get("yes") is False
        if passes_on or previews:
            return run(**given)
        with _recording(command, given):
            return run(**given)

    return audited


@contextmanager
def _recording(command: str, given: dict[str, Any]) -> Iterator[None]:
    """What was printed before Ctrl+C, a closed pipe or a withheld result's status has been seen, and so counts."""
    from edge.access import audit
    from edge.models.bundle_store import BundleStore

    action, person, code = ACTION_OF[command], None, None
    bundle_store = audit.bundle_store_state(BundleStore(given["data"])) if audit.KIND_OF[action] == "install" else None
    if action == "erase_person":
        with suppress(GlucoedgeError, OSError), open_station(given["data"]) as station:
            person = audit.person_named(station, given)
    try:
        yield
    except (typer.Exit, BrokenPipeError) as error:
        code = "refused" if action == "import" and isinstance(error, typer.Exit) else None
        raise
    except KeyboardInterrupt:
        code = None if audit.KIND_OF[action] == "view" else "interrupted"
        raise
    except Exception as error:
        code = error.code if isinstance(error, GlucoedgeError) else "error"
        raise
    finally:
        try:
            with open_station(given["data"], damaged_ok=True) as station:
                person = person or audit.person_named(station, given)
                changed = (
                    ""
                    if bundle_store is None
                    else audit.bundle_store_change(bundle_store, audit.bundle_store_state(station.bundle_store))
                )
                detail = " ".join(filter(None, [changed, code or _detail(command, given)]))
                if person or action != "view_person":
                    facts: dict[str, Any] = {"person": person, "detail": detail, "failed": code is not None}
                    audit.store(station, audit.event(station, action, operator_name(), audit.COMMAND, **facts))
        except (GlucoedgeError, OSError) as error:
            if not code and getattr(error, "code", None) != "no_station":
                errors.print(f"Warning: this is missing from the audit trail. {getattr(error, 'message', error)}")


def _detail(command: str, given: dict[str, Any]) -> str:
    """Describe a command for the audit trail. Never a path, since a file may be named after its person."""
    from edge.access.operators import stored_name

    match command.split():
        case ["export"]:
            return str(given["kind"])
        case ["people", "edit"]:
            return ", ".join(name for name in _EDITED if given[name] is not None)
        case ["operators", "remove"]:
            return stored_name(given["name"])
        case ["operators", verb]:
            return f"{stored_name(given['name'])}: {'password' if verb == 'add' else 'pin'}"
        case ["backup-key"]:
            return "backup_key"
    return ""
