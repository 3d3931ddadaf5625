"""Carrying safety state into a database that is about to be restored.

A restore takes the records back in time. Whatever stopped a number, or took away someone's access, must not go back
with them. Each such thing is a stored fact, and here the station's facts are joined with the backup's. Either side may
be the newer, as when a new card is given an old backup first.
"""

import json
from dataclasses import replace
from datetime import datetime

from edge.access import audit
from edge.backups.whole_station import WholeStation
from edge.clock import clock
from edge.measuring import ledger, suspension
from edge.register.holding import follow as follow_reading
from edge.store import (
    agreements,
    alerts,
    holds,
    marks,
    operators,
    outbox,
    people,
    readings,
    revoked,
    rounds,
    set_aside,
    tables,
)
from edge.store import ledger as stored_ledger
from edge.store.database import Connection, station_uuid
from edge.store.people import Person
from edge.store.rounds import Prick


def carry_over(station: WholeStation, current: Connection, restored: Connection, older: bool) -> list[str]:
    """Return the IDs of those who had been erased, and are so again.

    `older` says that the backup is this station's, from before it kept a list of what was revoked.
    """
    for table in ("revoked", "first_start", "set_aside"):
        tables.add_missing_rows(current, restored, table)
    tables.add_missing_rows(current, restored, "agreements", ours_win=True)
    gone = {*people.erased(current), *people.erased(restored)}
    erased = [person_id for uuid in gone if (person_id := people.erase(restored, uuid))]
    operators.carry_over(current, restored, older)
    _carry_time(station, current, restored)
    audit.carry_over(current, restored)
    stored_ledger.reserve_positions(restored, stored_ledger.last_position(current))
    if station_uuid(current) == station_uuid(restored):
        ledger.carry_over(current, restored)
    kept = {each.uuid for each in people.search(restored)}
    for person in people.search(current):
        if person.uuid in kept:
            _carry_person(current, restored, person)
        elif person.uuid not in gone:
            set_aside.put(restored, person.uuid, person, _safety_state(current, person))
        for reading in readings.newest(current, person.id) if person.uuid not in gone else []:
            if readings.find(restored, reading.uuid):
                _carry_correction(restored, reading)
            elif reading.earlier:
                set_aside.put(restored, reading.uuid, person, json.dumps(vars(replace(reading, person=""))))
    _take_back(restored)
    revoked.take_cards(restored)
    _pass_on_suspensions(current, restored)
    outbox.queue_everything(restored)
    return erased


def _carry_time(station: WholeStation, current: Connection, restored: Connection) -> None:
    clock.carry_over(current, restored)
    if (now := station.clock.now(current)).certain:
        clock.note(restored, now)


def _pass_on_suspensions(current: Connection, restored: Connection) -> None:
    """Keep suspensions in force through a restore.

    No pretest that the restore puts in the place of a suspended one may give numbers.
    """
    for checked, other in agreements.later_than_pretests(restored):
        takes_its_place = not (rounds.exists(restored, checked) and rounds.exists(current, other))
        if takes_its_place and suspension.keeps_missing(agreements.of_calibration(restored, checked, True)):
            agreements.pass_on(restored, checked, other)


def _carry_person(current: Connection, restored: Connection, person: Person) -> None:
    """Keep a person's card, medication, alerts and holds as they are now."""
    card = people.code_of(current, person)
    if card and not revoked.has(restored, "card", card):
        people.set_code(restored, person, card)
    people.carry_medication(current, restored, person)
    closed = {each.uuid for each in alerts.of_person(restored, person.id, -1) if each.closed}
    for alert in alerts.of_person_in_order(current, person.id):
        if alert.closed or alert.uuid not in closed:
            alerts.put(restored, alert)
    for hold in holds.of_person(current, person.id):
        holds.add(restored, hold)


def _carry_correction(restored: Connection, ours: readings.Reading) -> None:
    """A finger prick that the backup has too keeps its later value."""
    theirs = readings.find(restored, ours.uuid)
    if theirs is None or (theirs.entered, theirs.earlier, _value(theirs)) == (ours.entered, ours.earlier, _value(ours)):
        return
    later = theirs.earlier[len(ours.earlier) :]
    if later and later[0]["time"] == ours.entered and theirs.earlier[: len(ours.earlier)] == ours.earlier:
        return
    readings.put(restored, reading := replace(ours, person=theirs.person, round=theirs.round))
    follow_reading(restored, reading)
    if theirs.round:
        entered = datetime.fromisoformat(ours.entered)
        prick = Prick(ours.glucose_mgdl, ours.fasting, entered, ours.operator, ours.beyond)
        rounds.add_prick(restored, theirs.round, prick)
        stored = rounds.get(restored, ours.uuid)
        ledger.score_day(restored, stored)
        if stored.reference_mgdl is None:
            agreements.remove(restored, stored)


def _value(reading: readings.Reading) -> tuple[object, ...]:
    return reading.glucose_mgdl, reading.beyond, reading.fasting


def _safety_state(current: Connection, person: Person) -> str:
    stopped = [(each.reading, each.day, each.after_round) for each in holds.of_person(current, person.id)]
    scores = stored_ledger.estimates_of(current, person.id)
    return json.dumps({"medication": person.medication, "holds": stopped, "scores": scores})


def _take_back(restored: Connection) -> None:
    """Give the people and finger pricks that an earlier restore left out the state that they had then."""
    for uuid, text in set_aside.take_returned(restored, "people"):
        person, facts = people.by_uuid(restored, uuid), json.loads(text)
        for reading, day, after_round in facts["holds"]:
            holds.add(restored, holds.Hold(reading, person.id, day, after_round))
        ledger.attribute(restored, facts["scores"], person.id)
        if person.medication == "none":
            newest = marks.last(restored)
            when = newest.time if newest else datetime.now().astimezone()
            people.correct(restored, person, replace(person, medication=facts["medication"]), when, "restore")
    for _, text in set_aside.take_returned(restored, "readings"):
        facts = json.loads(text)
        _carry_correction(restored, readings.Reading(**facts | {"earlier": tuple(facts["earlier"])}))
