"""The evidence: scoring stored estimates against finger pricks, and reading what the scores have proven.

Every candidate estimates every usable round, and the estimate is stored before the finger prick is known. When the
finger prick comes, the estimate is scored against two rivals that cannot see today's pulse: the best guess, and the
same model on the person's previous pulse. The scores of all people are multiplied into a bet, which a model with no
skill is unlikely ever to win. edge/evidence has the arithmetic, and docs/evidence.md the figures.

| a candidate is | when                                                            | shown                          |
|----------------|-----------------------------------------------------------------|--------------------------------|
| unproven       | it is new, or its lead has gone, or 90 days pass with no check  | to nobody                      |
| proven         | its evidence of a useful lead has reached the threshold         | if its range is narrow enough  |
| not useful     | its lead is shown to be too small                               | to nobody                      |
| stopped        | it keeps failing one person                                     | to everyone but that person    |

Only a check, whose finger prick was entered before any number of that day was seen, gives an answer. Every other
fasting finger prick can count against an estimate, and so can changing one.

Each line of the ledger holds a candidate's state after that score, so reading takes no longer as scores pile up. A
late or corrected finger prick changes its own line, and the states of all later lines are worked out again. Where
those are many, that is done in steps between other writes, and the candidate shows nothing until it is finished.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from edge.clock import clock
from edge.clock.clock import Moment
from edge.evidence.betting import score
from edge.evidence.proof import PersonalRecord, Proof, Score
from edge.evidence.ranges import LATEST_ERRORS, WIDEST_FACTOR, widest_range_factor
from edge.grades import PLAUSIBLE_MGDL
from edge.locking import exclusive_lock
from edge.store import estimates, ledger, people, pulses, readings, results, rounds
from edge.store.database import Connection, Database
from edge.store.ledger import LedgerKey, Line
from edge.store.readings import Reading
from edge.store.rounds import StoredRound

IMPORTED = "imported:"
"""Begins the name of a candidate from elsewhere."""
THRESHOLD = 60.0
"""A third of 5% each: for the site model, for the networks that the station trains, and for all imported bundles."""
TRIAL_SCORES = 3

_LINES_AT_ONCE = 300


@dataclass(frozen=True)
class Verdict:
    """What the ledger says of one candidate today, for the site and perhaps for one person."""

    proof: Proof
    threshold: float
    factor: float | None
    """Of the 90% range. None with too few scores."""
    check_due: bool
    """There has been a long gap, so checks come before numbers."""
    stopped: bool = False
    """It has kept failing this person."""
    on_trial: bool = False
    """This person's imported bundle has yet to beat both rivals itself. Other people's cannot vouch for it."""
    catching_up: bool = False
    """The scores are being worked through again, so nothing else here can be relied on."""

    @property
    def obstacle(self) -> str | None:
        if not self.proof.proven or self.factor is None or self.on_trial:
            return "skill"
        return "range" if self.factor > WIDEST_FACTOR else None


def threshold_of(connection: Connection, account: LedgerKey) -> float:
    """The evidence that a candidate needs to be proven.

    The k-th imported candidate gets 1/(k(k + 1)) of their budget, so that any number of them stay within it.
    """
    known = ledger.thresholds(connection, account.simulated)
    if account.candidate in known or not account.candidate.startswith(IMPORTED):
        return known.get(account.candidate, THRESHOLD)
    place = 1 + sum(name.startswith(IMPORTED) for name in known)
    return THRESHOLD * place * (place + 1)


def verdict(
    connection: Connection, account: LedgerKey, now: Moment, person: str | None = None, on_trial: str | None = None
) -> Verdict:
    """Read what a candidate has proven.

    `on_trial` is the calibration of a personal bundle that must earn its own scores.
    """
    threshold, proof, day = threshold_of(connection, account), Proof(), now.time.date()
    for last in ledger.latest(connection, account, 1):
        day = clock.day_for_age(connection, now, last.mark)
        proof = last.proof.on(day, threshold)
    catching_up = account in ledger.out_of_date(connection)
    if catching_up or pulses.backlog(connection, 1):
        proof = replace(proof, proven=False)
    found = Verdict(
        proof,
        threshold,
        widest_range_factor(*_errors(connection, account, ledger.END)),
        proof.check_due(day),
        catching_up=catching_up,
    )
    if person is None:
        return found
    lines = ledger.latest(connection, account, LATEST_ERRORS if on_trial else 1, person=person)
    own = [each.score for each in lines if each.calibration == on_trial and each.score.asked]
    leads = sum(each.against_guess for each in own), sum(each.against_previous for each in own)
    passed = len(own) >= TRIAL_SCORES and min(leads) > 0
    merged = [ledger.latest(connection, account, 1, person=each.id) for each in people.merged_into(connection, person)]
    stopped = any(each[-1].personal.stopped for each in (lines, *merged) if each)
    return replace(found, stopped=stopped, on_trial=bool(on_trial) and not passed)


def score_day(connection: Connection, stored: StoredRound, joined: str | None = None) -> None:
    """Bring the ledger up to date with this person's finger pricks on this round's day.

    `joined` is the `uuid` of a plain reading that has just become this round's finger prick.
    """
    _score_day(connection, stored.person, stored.simulated, stored.day, joined)


def score_reading(connection: Connection, reading: Reading) -> None:
    """The same, for a finger prick that has no round."""
    for simulated in (False, True):
        for record in _records(connection, reading.person):
            _score_day(connection, record, simulated, reading.day)


def _records(connection: Connection, person: str) -> list[str]:
    """The IDs of all of one person's records."""
    kept = people.get(connection, person).id
    return [kept, *(each.id for each in people.merged_into(connection, kept))]


def _score_day(connection: Connection, person: str, simulated: bool, day: date, joined: str | None = None) -> None:
    """Score each candidate once: on the first round to get a fasting finger prick, or else against a plain reading."""
    if not (made := estimates.of_day(connection, person, simulated, day)):
        return
    records = _records(connection, person)
    plain = [each for each in readings.of_day(connection, records[0], day) if each.fasting and not each.round]
    plain = [each for each in plain if not each.imported and each.simulated <= simulated]
    beside = ((number, estimate, readings.of_round(connection, number)) for number, estimate in made)
    pairs = [
        (number, estimate, each) for number, estimate, each in beside if each and each.fasting and not each.withdrawn
    ]
    pairs += [(number, estimate, each) for number, estimate in made for each in plain]
    possible = [line for pair in pairs if (line := _line(connection, simulated, *pair))]
    old = {line.account: line for line in ledger.of_estimates(connection, (each.uuid for _, each in made))}
    # Two records of one person still give one score a day.
    others = (
        each
        for record in records
        if record != person
        for _, each in estimates.of_day(connection, record, simulated, day)
    )
    scored = {line.account for line in ledger.of_estimates(connection, (each.uuid for each in others))}
    was_plain = {each.uuid for each in plain} | ({joined} if joined else set())
    for account in {*old, *(line.account for line in possible if line.account not in scored)}:
        before = old.get(account)
        new = _standing(before, [line for line in possible if line.account == account], was_plain)
        if new is not before:
            if before:
                ledger.remove(connection, before)
            _add(connection, new)
            _replay(connection, account, min(new.position, (before or new).position))


def _standing(before: Line | None, possible: list[Line], plain: set[str]) -> Line:
    """The line for a day, given the one that it had and those that its finger pricks give now, best first."""
    if before is None or (before.reading in plain and possible and possible[0].score.asked > before.score.asked):
        return possible[0]
    now = next(
        (line.score for line in possible if (line.estimate, line.reading) == (before.estimate, before.reading)), None
    )
    score = before.score.changed_to(now)
    if before.reading in plain and possible and possible[0].reading not in plain:
        score = score.changed_to(possible[0].score)
    return before if score == before.score else replace(before, score=score)


def catch_up(database: Database) -> None:
    """Finish working out states that are out of date, unless another thread or process is already doing so."""
    with database.reading() as connection:
        if not ledger.out_of_date(connection):
            return
    with suppress(BlockingIOError), exclusive_lock(database.path.with_name("ledger.lock"), BlockingIOError()):
        while True:
            with database.step() as connection:
                if not (accounts := ledger.out_of_date(connection)):
                    return
                _replay(connection, *accounts.popitem())


def attribute(connection: Connection, estimate_uuids: Iterable[str], person: str | None) -> None:
    """Count these estimates' scores in this person's own record, or in nobody's. The site's evidence stays as it is."""
    first = dict[LedgerKey, int]()
    for line in ledger.of_estimates(connection, estimate_uuids):
        if line.person != person:
            ledger.put(connection, replace(line, person=person))
            first[line.account] = min(line.position, first.get(line.account, ledger.END))
    for account, position in first.items():
        _replay(connection, account, position)


def _add(connection: Connection, line: Line) -> None:
    if line.account.candidate not in ledger.thresholds(connection, line.account.simulated):
        ledger.open_account(connection, line.account, threshold_of(connection, line.account))
    ledger.put(connection, line)


def _line(
    connection: Connection, simulated: bool, number: int, estimate: estimates.StoredEstimate, reading: Reading
) -> Line | None:
    stored, pulse = rounds.by_number(connection, number), pulses.get(connection, number)
    if not (stored and pulse and estimate.scorable) or estimate.previous is None:
        return None
    level = math.log(reading.glucose_mgdl or PLAUSIBLE_MGDL[reading.beyond == "HI"])
    scores = score_of(stored.day, level, estimate.level, estimate.previous, pulse)
    if reading.beyond:  # An ordinary number beside HI or LO is as wrong as one can be, whatever the guess was.
        scores = replace(scores, asked=False, against_guess=-1.0, against_previous=-1.0)
    elif not reading.round or reading.earlier or results.number_seen(connection, stored):
        scores = replace(scores, asked=False)
    facts = LedgerKey(estimate.candidate, simulated), number, stored.person, estimate.calibration, stored.mark
    return Line(estimate.uuid, *facts, scores, Proof(), PersonalRecord(), reading.uuid)


def score_of(day: date, level: float, estimate: float, previous: float, pulse: pulses.Pulse) -> Score:
    """Score an estimate against its two rivals.

    `level` is the finger prick's. All else was stored before it was known.
    """
    against = (score(level, estimate, rival, pulse.unit) for rival in (pulse.guess, previous))
    return Score(day, pulse.asked, next(against), next(against), level - estimate, level - pulse.guess)


def _errors(connection: Connection, account: LedgerKey, before: int) -> tuple[list[float], list[float]]:
    """The latest errors of the checks, and of all scores."""
    latest = partial(ledger.latest_errors, connection, account, LATEST_ERRORS, before)
    return latest(checks_only=True), latest()


def _replay(connection: Connection, account: LedgerKey, position: int) -> None:
    """Work out the states of the next lines from this position on, and note any that are left for `catch_up`."""
    position = min(position, ledger.out_of_date(connection).get(account, position))
    threshold, records = threshold_of(connection, account), dict[str, PersonalRecord]()
    proof = next((line.proof for line in ledger.latest(connection, account, 1, position)), Proof())
    of_checks, of_all = _errors(connection, account, position)
    lines = ledger.scores_from(connection, account, position, _LINES_AT_ONCE)
    for estimate, _, person, scored in lines:
        before = (
            records.get(person) or ledger.personal_before(connection, account, position, person) if person else None
        )
        personal = (before or PersonalRecord()).after(scored, proof, widest_range_factor(of_checks, of_all))
        records[person or ""], proof = personal, proof.after(scored, threshold)
        of_all.append(scored.error)
        of_checks += [scored.error] * scored.asked
        ledger.set_states(connection, estimate, proof, personal)
    ledger.set_out_of_date(connection, account, lines[-1][1] + 1 if len(lines) >= _LINES_AT_ONCE else None)
