"""Who is acting, and how an operation puts what they did into the audit trail."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from edge.access import audit
from edge.errors import GlucoedgeError
from edge.register import enrolment
from edge.station.station import Station
from edge.store.audit import AuditEvent


@dataclass(frozen=True)
class Actor:
    operator: str
    """Empty for someone who has not shown who they are."""
    place: str
    """`audit.COMMAND`, or the address of a browser or program."""
    warn: Callable[[Exception], None]
    """Told when an event is lost. The operation counts all the same."""
    queue: Callable[[AuditEvent | None], None] | None = None
    """Takes events to store them later. Without it, they are stored at once."""


@dataclass
class Entry:
    """The event of an operation that is under way, which fills in what it learns."""

    action: str
    operator: str | None
    person: str | None
    """Their `uuid`."""
    detail: str
    done: bool = False
    """The action has taken place, so an error from here on is not its failure."""
    wanted: bool = True


@contextmanager
def recorded(station: Station, by: Actor, action: str, person: str | None = None, detail: str = "") -> Iterator[Entry]:
    """Write an event when the block ends. After an error it is a failure, with the error's code."""
    entry, code = Entry(action, by.operator or None, person, detail), ""
    try:
        yield entry
    except GlucoedgeError as error:
        code = error.code
        raise
    except BaseException as error:
        entry.done |= audit.KIND_OF[action] == "view"  # What was printed before Ctrl+C or a closed pipe was seen.
        code = "error" if isinstance(error, Exception) else "interrupted"
        raise
    finally:
        if entry.wanted:
            _write(station, by, entry, "" if entry.done else code)


@contextmanager
def preparing(station: Station, by: Actor, action: str) -> Iterator[None]:
    """Write an event only if the block fails. It is for the checks that come before an operation."""
    with recorded(station, by, action) as entry:
        yield
        entry.wanted = False


def _write(station: Station, by: Actor, entry: Entry, failure: str) -> None:
    try:
        detail = f"{entry.detail} {failure}".strip()
        event = audit.event(
            station, entry.action, entry.operator, by.place, person=entry.person, detail=detail, failed=bool(failure)
        )
        if by.queue:
            by.queue(event)
        else:
            audit.store(station, event)
    except Exception as error:  # noqa: BLE001  A trail that cannot be written never holds up care.
        if not failure:
            by.warn(error)


def uuid_of(station: Station, person_id: str | None) -> str | None:
    """Look up a person for an event. An ID that is nobody's is the operation's to refuse."""
    with suppress(GlucoedgeError):
        return enrolment.find(station, person_id).uuid if person_id else None
    return None
