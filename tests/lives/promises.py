"""What must hold after every step of a life. Each promise yields a sentence for each way in which it is broken."""

import json
from functools import cache
from uuid import UUID, uuid5

from edge.station.eligibility import eligibility_of
from edge.station.follow_up import chart_facts
from edge.station.history import find_entry

from edge.station import enrolment, operators
from tests.lives.diary import is_alarming
from tests.lives.sites import URGENT_ALERTS, owned, records_in_backup

PROMISES = {}


def promise(check):
    PROMISES[check.__name__] = check
    return check


def _compared(life, kind, stored):
    """Hold the stored values of one kind, by key, against the diary's for the people who are there."""
    diary, people = life.diary, life.here.people()
    for key in (key for key in diary.keys(kind) if key[1] in people):
        if key not in stored and not (kind in ("prick", "alert") and diary.may_be_deleted(key, life.true_time)):
            yield f"{people[key[1]]}'s {kind} {diary.latest(key)} is gone."
        elif key in stored and stored[key] not in diary.latest(key):
            yield f"{people[key[1]]}'s {kind} is {stored[key]!r}, and was last {diary.latest(key)}."
    for key in (key for key in stored if key not in diary):
        yield f"{people[key[1]]} has the {kind} {stored[key]!r}, which nobody entered."


def _by_key(life, kind, query):
    return {(kind, *row[:2]): row[2] for row in life.here.query(query)}


@promise
def people_and_rounds_are_the_backups_and_those_added_since(life):
    records, erased = life.here.records, life.diary.erased()
    people, enrolled = set(life.here.people()), records.people - erased
    if people != enrolled:
        yield f"{len(enrolled - people)} people are gone, and {len(people - enrolled)} should not be there."
    stored, expected = set(_by_key(life, "round", owned("rounds", "usable"))), records.rounds
    if gone := [
        key for key in expected - stored if key[1] in people and not life.diary.may_be_deleted(key, life.true_time)
    ]:
        yield f"{len(gone)} rounds are gone."
    if stored - expected:
        yield f"{len(stored - expected)} rounds are not the backup's."


@cache
def _records_in_copy(path, _changed):
    return records_in_backup(path)


@promise
def erasing_takes_that_person_and_nobody_else_from_the_copies(life):
    for kept, held in life.here.copies:
        holds = _records_in_copy(kept.path, kept.path.stat().st_mtime_ns)
        erased = kept.diary.erased() | life.diary.erased() | life.here.erased_here
        if lost := {person for _, person, _ in held - holds} - erased:
            yield f"A copy in before-restore/ has lost records of {len(lost)} who were never erased."
        if {person for _, person, _ in holds} & kept.diary.erased():
            yield "A copy in before-restore/ still holds someone who was erased."


@promise
def each_finger_prick_is_there_with_its_latest_value(life):
    yield from _compared(life, "prick", _by_key(life, "prick", owned("readings", "glucose_mgdl")))


@promise
def a_finger_prick_has_one_history(life):
    for person, uuid, earlier, mgdl, number in life.here.query(owned("readings", "earlier glucose_mgdl round")):
        notes = life.diary.history(("prick", person, uuid))
        entered = [note.value and round(note.value) for note in notes]
        lists = [[*(each["glucose_mgdl"] for each in json.loads(earlier)), mgdl]]
        if number and len(notes) > 1:
            lists.append([each.glucose_mgdl for each in find_entry(life.station, uuid).pricks])
        in_order = all(len(note.replaces) == place for place, note in enumerate(notes))
        for values in ([each and round(each) for each in values] for values in lists):
            if values != entered if in_order else sorted(values, key=str) != sorted(entered, key=str):
                yield f"A finger prick was entered as {entered}, and is listed as {values}."


@promise
def each_alert_is_raised_and_stays_as_it_was_left(life):
    yield from _compared(life, "alert", _by_key(life, "alert", URGENT_ALERTS))
    sources = {row[3] for row in life.here.query(URGENT_ALERTS)}
    for key, mgdl in _by_key(life, "prick", owned("readings", "glucose_mgdl")).items():
        if is_alarming(mgdl) and key[2] not in sources and not life.diary.may_be_deleted(key, life.true_time):
            yield f"A finger prick of {mgdl} has no alert."


@promise
def details_and_hba1c_have_their_latest_values(life):
    for kind in ("name", "medication"):
        yield from _compared(
            life, kind, {(kind, uuid): value for uuid, value in life.here.query(f"SELECT uuid, {kind} FROM people")}
        )
    people, stored = life.here.people(), {}
    for uuid in {key[1] for key in life.diary.keys("hba1c")} & set(people):
        values = chart_facts(life.station, enrolment.find(life.station, people[uuid]))["hba1c"]
        stored |= {("hba1c", uuid, each["day"]): each["percent"] for each in values}
    yield from _compared(life, "hba1c", stored)


@promise
def no_number_contradicts_the_days_finger_prick(life):
    for entry, person, diary in life.seen.numbers:
        today = [key for key in diary.keys("prick", person) if diary.history(key)[0].time >= life.steady_since]
        standing = [key for key in today if diary.latest(key) != {None}]
        last, shown = max(standing, key=lambda key: diary.history(key)[0].time, default=None), entry.result.glucose_mgdl
        if last and all(
            mgdl and abs(shown - mgdl) > 0.2 * mgdl and max(shown, mgdl) >= 70 for mgdl in diary.latest(last)
        ):
            yield f"{entry.round.person} was shown {shown:.0f} after a finger prick of {diary.latest(last)}."


@promise
def no_number_is_shown_to_a_real_finger_or_to_someone_who_was_stopped(life):
    for entry, person, diary in life.seen.numbers:
        suspended = entry.result.method == "implicit" and diary.suspended(person)
        if suspended or diary.on_hold(person) or not entry.round.simulated:
            yield f"{entry.round.person} was shown {entry.result.glucose_mgdl:.0f}."
    for uuid, person in life.here.people().items():
        held, suspended = life.diary.on_hold(uuid), life.diary.suspended(uuid)
        if held or suspended:
            eligibility = eligibility_of(life.station, enrolment.find(life.station, person), True)
            if (held and eligibility.chosen) or (suspended and eligibility.of("implicit").obstacle is None):
                yield f"{person} is {'on hold' if held else 'suspended'}, and could be shown a number."


@promise
def a_lost_proof_stays_lost_until_there_are_new_finger_pricks(life):
    lost_on = {note.value for note in life.diary.history(("proof lost", life.here.records.home))}
    if lost_on and life.evidence_entered() in lost_on and life.proof() == "proven":
        yield "The site model is proven again."


@promise
def nothing_revoked_is_back(life):
    diary, station = life.diary, life.station
    for key in diary.keys("card"):
        valid = set() if key[1] in diary.erased() else diary.latest(key)
        if any(enrolment.identify(station, note.value) for note in diary.history(key) if note.value not in valid):
            yield "A card that was replaced or erased works again."
    if {each.person for each in station.learned.installed()} - set(life.here.people().values()):
        yield "Personal models are installed for someone who is not enrolled."
    if ("untrusted", life.here.name) in diary and life.first_days.spare_key in station.bundle_store.keys.fingerprints():
        yield "A key that was untrusted is trusted again."


@promise
def only_the_sites_own_operators_can_sign_in(life):
    own = {key[2]: life.diary.latest(key) for key in life.diary.keys("password", life.here.name)}
    present = set(operators.hashes(life.station))
    for name in present - set(own):
        yield f"{name} has joined {life.here.name}'s operators."
    for name, passwords in own.items():
        if not any(operators.verify(life.station, name, each) if each else name not in present for each in passwords):
            yield f"{name}'s way in is not as it was left."


@promise
def a_restore_of_another_sites_backup_names_that_site(life):
    if life.seen.restore:
        _, backup, review = life.seen.restore
        if life.here.name not in backup.records.keepers and not any(backup.made_at in each for each in review):
            yield f"The review does not name {backup.made_at}."


@promise
def a_restore_that_takes_something_away_says_so(life):
    if life.seen.restore:
        (before, backup, review), erased = life.seen.restore, life.diary.erased()
        left = [
            key for key in before.rounds - backup.records.rounds if not life.diary.may_be_deleted(key, life.true_time)
        ]
        if not review and {*(key[1] for key in left), *(before.people - backup.records.people)} - erased:
            yield "People or rounds left the station, and the review is empty."


@promise
def a_server_gets_only_its_own_sites_patients(life):
    patients = json.dumps(life.here.server.of_type("Patient"))
    others = [
        key for key in life.diary.keys("home") if life.diary.latest(key) != {life.here.name} and key[1] in patients
    ]
    if others:
        yield f"{life.here.name}'s server has {len(others)} of the other site's patients."


@promise
def a_server_gets_each_finger_prick_once_with_its_latest_value(life):
    held = [
        (each["identifier"][0]["value"], each["valueQuantity"]["value"])
        for each in life.here.server.of_type("Observation")
        if each["code"]["coding"][0]["system"] == "http://loinc.org" and each["status"] != "entered-in-error"
    ]
    for uuid, mgdl in (life.seen.uploaded or {}).items():
        name = str(uuid5(UUID(uuid), "prick"))
        if (values := [round(value) for each, value in held if name in each]) != ([round(mgdl)] if mgdl else []):
            yield f"The server has {values} for a finger prick of {mgdl}."


@promise
def a_repeated_save_stores_once_and_a_stale_one_is_refused(life):
    for expected, outcome in life.seen.saves:
        if outcome != expected:
            yield f"A save came to {outcome}, and not to {expected}."
