"""What the register says against a person's estimates: a hold, and the latest finger pricks.

After a low, a very high, HI or LO, or a miss by more than 40%, the person is on hold. That ends for a candidate once
its unseen estimates have agreed with their finger pricks on two later days.
"""

from dataclasses import replace
from datetime import date, timedelta
from itertools import takewhile

from edge.clock.clock import Moment
from edge.measuring.deciding import RoundFacts, RuleFacts, decide
from edge.measuring.suspension import agrees
from edge.methods.screening import Screen
from edge.records import Records
from edge.register.register import todays_prick
from edge.store import holds, ledger, readings
from edge.store.database import Connection

HOLD, DISAGREES = "hold", "prick_disagrees"
DAYS_TO_AGREE = 2
RECENT_DAYS = 14


def on_hold(connection: Connection, person: str, candidate: str, simulated: bool) -> bool:
    if (hold := holds.latest(connection, person)) is None:
        return False
    agreed, tested = 0, set[date]()
    for number, day, estimate_mgdl in holds.estimates_after(connection, hold, candidate, simulated):
        fasting = [each for each in readings.of_day(connection, person, day) if each.fasting]
        pricks = [each for each in fasting if each.round == number] or [each for each in fasting if not each.round]
        # Only a day's first test counts, or measuring until one agrees would do.
        if pricks and day not in tested and not holds.on_day(connection, person, day):
            tested.add(day)
            agreed += all(each.glucose_mgdl and agrees(estimate_mgdl, each.glucose_mgdl) for each in pricks)
        if agreed >= DAYS_TO_AGREE:
            return False
    return True


def objection(
    station: Records,
    connection: Connection,
    person: str,
    account: ledger.LedgerKey,
    now: Moment,
    estimate_mgdl: float,
    before: RuleFacts | None = None,
) -> Screen | None:
    """Decide again with the estimate, since a finger prick may have been entered during the round.

    `before` is what was known when the round began. The screen is named by the rule that withholds the number.
    """
    today = todays_prick(station, connection, person, now)
    prick = (today.glucose_mgdl or today.beyond) if today else None
    facts = replace(
        before or RuleFacts(),
        on_hold=on_hold(connection, person, account.candidate, account.simulated),
        round=RoundFacts(estimate_mgdl=estimate_mgdl, todays_prick=prick, recent_mgdl=_recent(connection, person, now)),
    )
    return Screen(rule.code, None, None, False) if (rule := decide(facts).rule) else None


def _recent(connection: Connection, person: str, now: Moment) -> tuple[float, ...]:
    today = now.time.date()
    lately = readings.between(connection, person, str(today - timedelta(RECENT_DAYS)), str(today))
    untested = takewhile(lambda each: not each.round, (each for each in reversed(lately) if each.fasting))
    return tuple(each.glucose_mgdl for each in untested if each.glucose_mgdl)[2::-1]
