"""What keeps a station going unattended: room on the disk, the retention limit, and a report of its health."""

from datetime import date, time, timedelta
from typing import Any

from edge import disk
from edge.access import audit
from edge.backups import backup_log, damage, review
from edge.clock import clock, retention_date
from edge.clock.clock import Moment
from edge.messages import Message
from edge.register import moving
from edge.station.station import Station
from edge.store import alerts as stored_alerts
from edge.store import history, outbox, readings, rounds, space, study
from edge.store.database import Connection, counts, is_another_sites

AUDIT_STALLED = Message("warning.audit_stalled")
_RECORDS_AT_ONCE = 500


def confirm_date(station: Station, day: date, at: time | None, operator: str, sure: bool = False) -> Moment:
    def bundles() -> list[str]:
        return [
            each.sha256
            for bundle_store in (station.bundle_store, station.learned)
            for each in bundle_store.installed()
            if each.person
        ]

    with station.database.writing() as connection:
        now = station.clock.confirm(connection, day, at, operator, sure, bundles)
        moving.follow_clock(station, connection)
        return now


def past_retention(station: Station, days: int) -> dict[str, Any]:
    """How many `rounds` and `readings` a limit of so many days would delete: those from `before` that day."""
    with station.database.reading() as connection:
        day = station.clock.now(connection).time.date() - timedelta(days)
        found = {"rounds": rounds.count_before(connection, day), "readings": readings.count_before(connection, day)}
    return {"days": days, "before": str(day), **found}


def _cutoff(station: Station, connection: Connection, now: Moment) -> retention_date.Cutoff | None:
    days = station.settings.retention_days
    return retention_date.cutoff(connection, now, days) if days and not is_another_sites(connection) else None


def tidy(station: Station) -> int:
    """Note the time and apply the retention limit. Return how many rounds were deleted.

    Nothing is deleted by a date that only one source vouches for, nor while it waits to be uploaded.
    """
    disk.clear_scratch(station, timedelta(days=1).total_seconds())
    settings, now, deleted = station.settings, station.now(), 0
    if now.doubt in (None, "ahead"):
        with station.database.writing() as connection:
            clock.note(connection, now)
            moving.follow_clock(station, connection)  # A network may have come.
    with station.database.reading() as connection:
        cutoff, uploading = _cutoff(station, connection, now), settings.upload is not None
    while cutoff:
        at_once = disk.make_room_for_deleting(station)
        with station.database.step() as connection:
            count = rounds.delete_before(connection, cutoff.day, uploading, at_once, cutoff.spared)
        if not count:
            break
        deleted += count
    others = _delete_the_rest(station, cutoff, uploading) if cutoff else 0
    if cutoff and (deleted or others):
        with station.database.writing() as connection:
            history.note_retention(connection, cutoff.day, deleted + others, now.time.isoformat())
        audit.note_own(station, "retention", f"{deleted + others} records")
    if others or station.database.scrub_is_due():
        disk.make_room_for_deleting(station)
        station.database.scrub()
    space.shrink(station.database)
    return deleted


def _delete_the_rest(station: Station, cutoff: retention_date.Cutoff, uploading: bool) -> int:
    """Delete old finger pricks that have no round, and closed alerts. Return how many."""
    with station.database.step() as connection:
        deleted = history.forget_absent_before(connection, cutoff.day, cutoff.spared)
    while True:
        with station.database.step() as connection:
            count = readings.delete_before(connection, cutoff.day, uploading, cutoff.spared, _RECORDS_AT_ONCE)
            count += stored_alerts.delete_before(connection, cutoff.day, cutoff.spared, _RECORDS_AT_ONCE)
        if not count:
            return deleted
        deleted += count


def _meter_in_use(station: Station) -> str:
    from edge.study import meters  # A station in no study does without its cryptography.

    return str(meters.overview(station)["in_use"]["state"])


def health(station: Station) -> dict[str, Any]:
    free = disk.free_bytes(station)
    with station.database.reading() as connection:
        now, numbers, uploads = station.clock.now(connection), counts(connection), outbox.summary(connection)
        waiting = stored_alerts.open_counts(connection, now.time.date())
        cutoff, another_site = _cutoff(station, connection, now), is_another_sites(connection)
        backups, backup_warnings = backup_log.state(station, connection, now)
        in_study, blinded = study.current(connection) is not None, study.is_blinded(connection)
    meter = _meter_in_use(station) if in_study else None
    uploading = station.settings.upload is not None
    warnings = {
        "disk_full": free < disk.REFUSE_BELOW_BYTES,
        "disk_low": disk.REFUSE_BELOW_BYTES <= free < disk.WARN_BELOW_BYTES,
        "files_damaged": bool(damage.damaged_files(station)),
        "restore_unfinished": (station.data / damage.UNFINISHED_RESTORE).exists(),
        "restore_review": review.is_waiting(station),
        "another_site": another_site,
        "clock_unconfirmed": now.doubt == "unconfirmed",
        "clock_behind": now.doubt == "behind",
        "clock_ahead": now.doubt == "ahead",
        "clock_hour": now.certain and not now.time_certain,
        "retention_waiting": cutoff is not None and cutoff.waiting,
        **backup_warnings,
        "upload_failing": uploading and uploads["problem"] is not None,
        "upload_refused": uploading and uploads["refused"] != 0,
        "control_failed": meter == "failed",
        "control_overdue": meter == "overdue",
        "research": station.settings.research and not blinded,
        "allow_demo": station.settings.allow_demo,
    }
    return {
        "warnings": {name: Message(f"warning.{name}") for name, present in warnings.items() if present},
        "time": now.time.isoformat(),
        "time_certain": now.time_certain,
        "date_certain": now.certain,
        "free_bytes": free,
        "people": numbers["people"],
        "rounds": numbers["rounds"],
        "alerts": waiting,
        "backups": backups,
        "uploads": uploads if uploading else None,
    }
