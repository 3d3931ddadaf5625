"""Bringing a backup's database up to date with this station's, before it takes that one's place.

edge/store/union.py joins the rows. What follows from them by the station's rules is worked out here.
"""

from dataclasses import dataclass
from pathlib import Path

from edge.clock import clock
from edge.grades import ALERTING
from edge.measuring import ledger, suspension
from edge.measuring.moving import follow_move
from edge.measuring.pricks import follow_round
from edge.records import Records
from edge.register import holding
from edge.store import agreements, operators, outbox, people, readings, revoked, rounds
from edge.store.database import Connection, home_uuid, homes, is_another_sites, make_home, station_uuid
from edge.store.union import United, unite


@dataclass(frozen=True)
class Origin:
    """Whose a backup is."""

    same_station: bool
    """The records that it replaces have the same identity."""
    replaces: bool
    """This station takes the place of the backup's from now on."""
    another_site: bool
    """It is not of the records that belong here, and this station does not take that site's place."""
    back_home: bool
    """It is of the records that belong here, and replaces another site's."""
    before_revocations: bool
    """It is this station's, from before that kept a list of what was revoked."""
    made_elsewhere: bool
    """It was made by a station that held these records as another site's, so its operators and keys are that one's."""

    @property
    def lends_only_records(self) -> bool:
        return self.another_site or self.made_elsewhere


def origin_of(current: Connection, restored: Connection, old_format: int | None, replacement: bool) -> Origin:
    """A station with no people is taken to replace whichever station the backup is from."""
    same = station_uuid(current) == station_uuid(restored)
    home = home_uuid(current) == station_uuid(restored)
    ours = replacement or station_uuid(restored) in homes(current)
    if not (ours or is_another_sites(current)):
        # A damaged database may have lost its identity, and still know its people.
        here = {each.uuid for each in people.every_record(current)}
        ours = not here or any(each.uuid in here for each in people.every_record(restored))
    made_elsewhere = is_another_sites(restored) and home_uuid(restored) not in homes(current)
    return Origin(same, ours and not home, not ours, home and not same, home and old_format == 1, made_elsewhere)


def join(station: Records, current: Connection, path: Path, restored: Connection, origin: Origin) -> United:
    """`current` reads the database at `path`."""
    mark_numbers = clock.carry_over(current, restored)
    if (now := station.clock.now(current)).certain:
        clock.note(restored, now)
    welcome, leaving = _operators(current, restored, origin)
    operators.keep_only(restored, welcome)
    operators.note_origin(restored)
    united = unite(restored, path, mark_numbers)
    if not origin.another_site:
        make_home(restored)
        operators.keep_only(restored, {each.name for each in operators.everyone(restored)} - leaving)
    for uuid in united.pricks:
        _follow_prick(restored, uuid)
    _pass_on_suspensions(current, restored)
    outbox.queue_everything(restored)
    return united


def _operators(current: Connection, restored: Connection, origin: Origin) -> tuple[set[str], set[str]]:
    """Name the backup's operators who may join, and ours who came with a station that this one no longer replaces."""
    if origin.another_site:
        return set(), set()
    ours, theirs = operators.everyone(current), {each.name for each in operators.everyone(restored)}
    barred = {name for name in theirs if origin.before_revocations or revoked.has(current, "operator", name)}
    welcome = set() if origin.made_elsewhere else theirs - (barred - {each.name for each in ours})
    leaving = {each.name for each in ours if each.came_with not in (None, station_uuid(restored))}
    return welcome, leaving - (set() if origin.made_elsewhere else theirs)


def _follow_prick(connection: Connection, uuid: str) -> None:
    """Hold a finger prick that is new to the backup against the backup's estimates."""
    reading = readings.find(connection, uuid)
    if reading and (reading.round or reading.grade in ALERTING):
        holding.follow(connection, reading)
    if reading and not (reading.round or reading.imported):
        ledger.score_reading(connection, reading)
    if reading and reading.round:
        follow_round(connection, rounds.get(connection, str(reading.round_uuid)), reading.uuid)
    if reading and (former := readings.places(connection, reading)):
        follow_move(connection, reading)
        for each in former:
            ledger.score_reading(connection, each)


def _pass_on_suspensions(current: Connection, restored: Connection) -> None:
    """Suspend the pretests that the restore would put in the place of a suspended one."""
    for checked, other in agreements.later_than_pretests(restored):
        takes_its_place = not (rounds.exists(restored, checked) and rounds.exists(current, other))
        if takes_its_place and suspension.keeps_missing(agreements.of_calibration(restored, checked, True)):
            agreements.pass_on(restored, checked, other)
