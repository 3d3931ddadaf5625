"""Settling: running the models on stored rounds, and storing what follows, so that questions need only read.

New models, a corrected finger prick, a restore or an upgrade leave such work behind: a pretest to judge, a calibration
to hold against later finger pricks, an earlier release's rounds to take in. Whatever makes such a change settles
afterwards. If that is cut short, the person is promised no number until their next round, or the idle daemon, settles
them. Every step can be repeated, and runs its models outside the write lock.
"""

from collections.abc import Iterator
from itertools import islice

from edge.measuring import backlog, ledger
from edge.measuring.methods.interface import Subject, next_round_is_simulated
from edge.measuring.methods.registry import METHODS
from edge.measuring.with_models import WithModels
from edge.store import people
from edge.store.people import Person

STEPS_AT_OPENING = 100
"""A small station is settled whole by so many steps, and a large one still opens in seconds."""


def settle(station: WithModels, person: Person, simulated: bool | None = None) -> frozenset[str]:
    """Settle one person, and return the hashes of the bundles that failed to run.

    `simulated` is whether their next round will be. Left out, it is taken to be like their last one. It leaves
    the ledger's `catch_up` to the caller, since saving a finger prick must not wait for that.
    """
    backlog.catch_up(station, backlog.ROUNDS_IN_PASSING)
    return _settle(station, person, simulated, frozenset())


def settle_all(station: WithModels, most_steps: int | None = None) -> None:
    """Settle everyone who needs it. A step is one round of an earlier release, or one person."""
    for _ in islice(steps(station), most_steps):
        pass


def steps(station: WithModels) -> Iterator[None]:
    """Settle everyone, and yield after each step, so that the caller can stop there."""
    ledger.catch_up(station.database)
    while backlog.catch_up(station, 1):
        yield
    broken = frozenset[str]()
    for person_id in dict.fromkeys(each for method in METHODS.values() for each in method.unsettled_people(station)):
        with station.database.reading() as connection:
            person = people.find(connection, person_id)
        if person:
            broken = _settle(station, person, None, broken)
            yield
    ledger.catch_up(station.database)  # The steps may have changed old scores.


def _settle(station: WithModels, person: Person, simulated: bool | None, broken: frozenset[str]) -> frozenset[str]:
    simulated = next_round_is_simulated(station, person) if simulated is None else simulated
    subject = Subject(station, person, simulated, station.now(), broken)
    return broken.union(*(method.settle(subject) for method in METHODS.values()))
