"""Bringing rounds that an earlier release stored into the evidence, oldest first, as if they came today.

The site model learns from them, but earns its evidence only on new rounds. A bundle is scored on the estimates that it
stored at the time, from the first round that was measured with it on: that round is later than its training and
stamping, which a bundle does not date.
"""

import math
from dataclasses import replace

from edge.errors import GlucoedgeError
from edge.measuring import ledger, reuse
from edge.measuring.calibrations import identity_of
from edge.measuring.methods.bundled import BundledMethod, is_bundle_fault, trained_on
from edge.measuring.methods.registry import METHODS
from edge.measuring.pulse_history import RoundPulse, round_pulse
from edge.measuring.with_models import WithModels
from edge.methods.replicate import prepare
from edge.signal.pulses import DEFAULT_DETECTOR
from edge.signal.reuse import DetrendedWave
from edge.store import estimates, pulses, results, rounds, samples
from edge.store.database import Connection
from edge.store.rounds import StoredRound

ROUNDS_IN_PASSING = 20
"""So many are taken whenever a person is settled, which keeps nobody waiting long."""


def catch_up(station: WithModels, most: int = -1) -> int:
    """Take up to `most` rounds from the backlog, or all. Return how many."""
    with station.database.reading() as connection:
        numbers = pulses.backlog(connection, most)
    for number in numbers:
        _take(station, number)
    return len(numbers)


def _take(station: WithModels, number: int) -> None:
    pulse, waves = None, []
    try:
        with station.database.reading() as connection:
            stored, recordings = rounds.by_number(connection, number), samples.get(connection, number)
    except GlucoedgeError as error:
        if error.code != "store_damaged":
            raise
        stored = None  # One damaged recording must not keep the whole site unproven.
    replicates = [prepare(each, DEFAULT_DETECTOR) for each in recordings] if stored else []
    if stored and all(each.usable for each in replicates):
        pulse = round_pulse(station.database, stored.person, stored.day, replicates, stored.time.time())
        waves = [] if stored.simulated else [DetrendedWave.of(each) for each in recordings]
    with station.database.writing() as connection:
        if not pulses.take_from_backlog(connection, number) or stored is None or pulse is None:
            return
        if any(reuse.seen_in(connection, wave) for wave in waves):
            return
        reuse.remember(connection, number, waves)
        # What the earlier release let a round calibrate stays calibrated.
        pulses.add(connection, number, replace(pulse.to_store(_was_blind(connection, stored)), likeness="own"))
        _add_estimates(station, connection, stored, pulse)
        ledger.score_day(connection, stored)


def _was_blind(connection: Connection, stored: StoredRound) -> bool:
    """Whether no number was shown before the finger prick, other than a demo's on a simulated finger."""
    shown = [each.result for each in results.of_round(connection, stored.number) if each.kind == "measurement"]
    return all(each.glucose_mgdl is None or (stored.simulated and not each.unvalidated) for each in shown)


def _add_estimates(station: WithModels, connection: Connection, stored: StoredRound, pulse: RoundPulse) -> None:
    previous = pulses.previous(connection, stored.person, stored.simulated, stored.day)
    pricked = pulses.pricked_on(connection, stored.person, stored.simulated, stored.day, stored.number)
    taken = set()
    for old in results.of_round(connection, stored.number):
        result, sha256 = old.result, old.result.bundle_sha256
        method = METHODS.get(result.method) if result.method else None
        if not (old.calibration and sha256 and result.unscreened_mgdl and isinstance(method, BundledMethod)):
            continue
        try:
            bundle = station.bundle_store.open(sha256)
        except GlucoedgeError as error:
            if error.code != "no_such_bundle" and not is_bundle_fault(error):
                raise
            continue
        candidate, identity = method.imported_candidate(bundle), identity_of(old.calibration, old.basis.reference_mgdl)
        in_use = old.kind == "measurement" or results.measured_before(connection, stored, sha256)
        if candidate in taken or not in_use:
            continue
        taken.add(candidate)
        new = estimates.StoredEstimate(
            candidate,
            identity,
            math.log(result.unscreened_mgdl),
            previous and estimates.level_of(connection, previous[0], candidate, identity),
            result.status == "estimated" and not pricked and not trained_on(bundle, pulse),
            estimates.uuid_of(stored.uuid, candidate),
        )
        estimates.add(connection, stored.number, new)
