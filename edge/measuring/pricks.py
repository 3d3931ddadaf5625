"""Entering, joining, correcting and withdrawing the finger prick of a stored round."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from edge.errors import InputError
from edge.grades import Value
from edge.measuring import ledger, suspension
from edge.measuring.eligibility import eligibility_of
from edge.measuring.history import HistoryEntry, entry_of, find_entry
from edge.measuring.methods.interface import MethodStatus
from edge.measuring.settling import settle
from edge.measuring.suspension import agrees
from edge.measuring.with_models import WithModels
from edge.messages import Message
from edge.methods import own_pulse
from edge.register import enrolment, pairing, register
from edge.store import agreements, facts, outbox, people, pulses, readings, rounds
from edge.store.database import Connection
from edge.store.readings import Reading
from edge.store.rounds import Prick, StoredRound

WARNINGS: dict[str, str] = {
    own_pulse.NAME: Message("prick.unlike_pulse"),
    "pretest_disagrees": Message("prick.pretest_disagrees"),
}

_UNLIKE_TO_RESTART = 2


def enter_prick(
    station: WithModels,
    round_id: str,
    glucose_mgdl: Value | None,
    operator: str,
    *,
    fasting: bool | None = True,
    pretest: bool = False,
    own_finger: bool = False,
    ask_first: bool = False,
    version: str | None = None,
    joining: Reading | None = None,
) -> HistoryEntry:
    """Store a round's finger prick: mg/dL, HI or LO, or None to withdraw it. The old value is kept, and all follows.

    The round becomes a pretest when `pretest` says so, or when the person is unmedicated and has no valid one. A round
    whose pulse is unlike the person's own is used only with `own_finger` or `pretest`, which vouch for the finger.
    With `ask_first`, a `pretest` that draws one of the `WARNINGS` is not made; the finger prick is stored all the same.

    `fasting=None` keeps what was stored. `version` is that of the finger prick which the caller saw, or "" if they saw
    none; the change is then refused if another was made since. A caller who gives no `version` may not know of a
    finger prick that was joined to the round, so another value leaves that one standing as a plain reading.

    `joining` is for `join_prick`.
    """
    glucose_mgdl, beyond = register.split(None if glucose_mgdl is None else register.checked(glucose_mgdl))
    entry = find_entry(station, round_id)
    stored, person = entry.round, enrolment.find(station, entry.round.person)
    fasting = stored.fasting if fasting is None else fasting
    if not (glucose_mgdl or beyond or stored.prick_mgdl or entry.beyond):
        raise InputError("no_prick", Message("error.no_prick"))
    suitable = stored.usable and fasting and glucose_mgdl is not None and stored.medication == "none"
    if pretest and not suitable:
        raise InputError("no_pretest", Message("error.no_pretest"))
    broken = settle(station, person, stored.simulated)
    before = eligibility_of(station, person, stored.simulated, broken=broken).pretested
    entry = replace(find_entry(station, stored.uuid), round=replace(stored, prick_mgdl=glucose_mgdl, fasting=fasting))
    replacing = pretest and not stored.pretest
    held_back = ask_first and bool(
        doubts_about(replace(entry, unlike=entry.unlike and not own_finger), before, replacing)
    )
    pretest = pretest and not held_back
    vouched = entry.unlike and (own_finger or pretest)
    if suitable and not _may_be_valid(before) and (vouched or (stored.reference_mgdl is None and not entry.unlike)):
        pretest = True
    with station.database.writing() as connection:
        stored = rounds.get(connection, stored.uuid)
        if joining:
            _join(station, connection, stored, joining)
        else:
            prick = Prick(glucose_mgdl, fasting, station.clock.now(connection).time, operator, beyond)
            _change(station, connection, stored, prick, version)
        if vouched:
            _confirm_finger(connection, stored)
        if pretest:
            rounds.make_pretest(connection, stored.number)
    ledger.catch_up(station.database)
    settle(station, person, stored.simulated)
    entry = find_entry(station, stored.uuid)
    return replace(entry, warnings=doubts_about(entry, before, replacing))


def _change(
    station: WithModels, connection: Connection, stored: StoredRound, prick: Prick, version: str | None
) -> None:
    old = readings.of_round(connection, stored.number)
    if old and (old.glucose_mgdl, old.beyond, old.fasting) == (prick.glucose_mgdl, prick.beyond, prick.fasting):
        return
    facts.check_version(old.version if old else "", version)
    another = (prick.glucose_mgdl or prick.beyond) not in (None, old and (old.glucose_mgdl or old.beyond))
    if old and another and version is None and not old.withdrawn and readings.was_joined(connection, old):
        register.keep(station, connection, replace(old, round=None, round_uuid=None), "joined")
        pulses.unask(connection, stored.number)
    store_prick(station, connection, stored, prick)


def join_prick(station: WithModels, round_id: str, reading: Reading) -> HistoryEntry:
    """Make a plain reading the finger prick of a round of the same visit. All follows as if it were entered there."""
    value = reading.beyond or reading.glucose_mgdl
    return enter_prick(station, round_id, value, reading.operator, fasting=reading.fasting, joining=reading)


def pair(station: WithModels, person_id: str, when: pairing.Instant) -> HistoryEntry | None:
    """Join the last finger prick of a visit to its last round, if each is still alone. Return the round if so.

    A round with no clear pulse takes none, so that the next try can.
    """
    with station.database.reading() as connection:
        stored = pairing.waiting_round(connection, person_id, when)
        reading = stored and pairing.latest_prick(connection, person_id, pairing.of_round(connection, stored))
    if stored and stored.usable and reading:
        with suppress(InputError):  # One of them has a partner already, or has just been changed.
            return join_prick(station, stored.uuid, reading) if reading.round is None else None
    return None


def pair_round(station: WithModels, entry: HistoryEntry) -> HistoryEntry:
    """Give a round that has just been recorded the finger prick that was entered before or during it."""
    with station.database.reading() as connection:
        when = pairing.of_round(connection, entry.round)
    return pair(station, entry.round.person, when) or entry


def _join(station: WithModels, connection: Connection, stored: StoredRound, reading: Reading) -> None:
    before, now = entry_of(connection, stored), readings.get(connection, reading.uuid)
    facts.check_version(now.version, reading.version)
    theirs = now.person == people.get(connection, stored.person).id and not now.imported
    if (
        before.reading
        or now.round
        or now.second_of
        or not (theirs and pairing.of_reading(now).is_near(pairing.of_round(connection, stored)))
    ):
        raise InputError("cannot_join", Message("error.cannot_join"))
    joined = replace(now, round=stored.number, round_uuid=stored.uuid, simulated=stored.simulated)
    register.keep(station, connection, joined, "joined")
    if stored.simulated != now.simulated:
        outbox.add(connection, stored.number, "correction")
    if before.awaits_check:
        outbox.add(connection, stored.number, "estimate")
    follow_round(connection, stored, reading.uuid)


def follow_round(connection: Connection, stored: StoredRound, joined: str | None = None) -> None:
    """Hold a round's estimates against the finger prick that it now has, or has lost."""
    agreements.remove(connection, stored)
    suspension.compare(connection, rounds.get(connection, stored.uuid))
    ledger.score_day(connection, stored, joined)


def store_prick(station: WithModels, connection: Connection, stored: StoredRound, prick: Prick) -> None:
    """Add it to the round, the outbox, the evidence and the register."""
    before = entry_of(connection, stored)
    outbox.add(connection, stored.number, "correction" if before.reading else "prick")
    register.record_for_round(station, connection, stored, prick)
    if before.awaits_check:
        outbox.add(connection, stored.number, "estimate")
    follow_round(connection, stored)


def correct_reading(
    station: WithModels,
    reading_id: str,
    value: Value | None,
    operator: str,
    fasting: bool | None = True,
    version: str | None = None,
) -> Reading:
    """Correct any finger prick by its ID in the register, or withdraw it with None. The rest is as in `enter_prick`."""
    with station.database.reading() as connection:
        old = readings.get(connection, reading_id)
    if not old.round_uuid:
        return register.correct_loose(station, old.uuid, value, operator, fasting, version)
    version = old.version if version is None else version
    corrected = enter_prick(station, old.round_uuid, value, operator, fasting=fasting, version=version).reading
    assert corrected is not None
    return corrected


def doubts_about(entry: HistoryEntry, pretested: MethodStatus, as_pretest: bool) -> dict[str, str]:
    """Pick the `WARNINGS` that a round's finger prick draws. `pretested` is as it stood before that."""
    key, reference_mgdl = pretested.active_calibration and pretested.active_calibration.key, entry.round.reference_mgdl
    earlier = [each.result.unscreened_mgdl for each in entry.results if key and each.calibration == key]
    disagrees = any(each and reference_mgdl and not agrees(each, reference_mgdl) for each in earlier)
    present = {
        own_pulse.NAME: entry.unlike and reference_mgdl is not None,
        "pretest_disagrees": as_pretest and _may_be_valid(pretested) and disagrees and not entry.in_blinded_study,
    }
    return {name: WARNINGS[name] for name, found in present.items() if found}


def _may_be_valid(pretested: MethodStatus) -> bool:
    """A pretest that only waits for the date is not replaced unasked, which would wipe out its misses."""
    return pretested.calibrated or pretested.unsettled or pretested.obstacle == "clock"


def _confirm_finger(connection: Connection, stored: StoredRound) -> None:
    """A pulse that was unlike the person's own on their last days too has changed for good, as with a new sensor."""
    latest = pulses.of_person(connection, stored.person, stored.simulated, (date.min, stored.day), 20)
    earlier = {each.day: each.likeness for each in latest if each.day < str(stored.day)}
    last = list(earlier.values())[-_UNLIKE_TO_RESTART:]
    changed = len(last) == _UNLIKE_TO_RESTART and set(last) <= {"unlike", "confirmed"}
    pulses.set_likeness(connection, stored.number, "restart" if changed else "confirmed")
