"""Draws random lives, lives through them, and shrinks one that breaks a promise to a short example."""

import random
import traceback
from dataclasses import dataclass

from tests.lives.life import STEPS, Life
from tests.lives.promises import PROMISES

NO_STEP_FAILS = "no_step_fails"
"""The promise that a step breaks by raising an exception."""


@dataclass(frozen=True)
class Breach:
    promise: str
    steps: tuple
    """Each is a name in `STEPS` and its arguments. The last one broke the promise."""
    how: str

    def __str__(self):
        calls = (
            f"{name}({', '.join(f'{key}={value!r}' for key, value in given.items())})" for name, given in self.steps
        )
        return "\n    ".join([f"{self.promise}:", *calls, f"=> {self.how}"])


def random_life(seed, length):
    """Each life has restores, and leaves out few or many of the other steps, so that the rest meet more often."""
    chance, share = random.Random(seed), (0.8, 0.5, 0.3)[seed % 3]
    names = [name for name in STEPS if name == "restore_backup" or random.Random(f"{seed} {name}").random() < share]
    drawn = chance.choices(names, [STEPS[name][0] for name in names], k=length)
    return tuple((name, {key: chance.choice(each) for key, each in STEPS[name][1].items()}) for name in drawn)


def breaches(first_days, steps, promises):
    """Live through the steps, and return the first breach of each of these promises, by its name."""
    found = {}
    with Life(first_days) as life:
        for taken, (name, arguments) in enumerate(steps, 1):
            try:
                life.take(name, arguments)
                for promise in (each for each in promises if each in PROMISES and each not in found):
                    if how := next(PROMISES[promise](life), None):
                        found[promise] = Breach(promise, steps[:taken], how)
            except Exception:  # noqa: BLE001
                return found | {NO_STEP_FAILS: Breach(NO_STEP_FAILS, steps[:taken], traceback.format_exc(-4))}
            if set(found) == set(promises):
                break
    return found


def shrunk(breach, attempt):
    """Leave out steps, and then make arguments plainer, for as long as the promise still breaks.

    `attempt` lives through some steps, and returns the breach or None.
    """
    tried = set()
    while True:
        fresh = (steps for steps in _simpler(breach.steps) if repr(steps) not in tried and not tried.add(repr(steps)))
        if (simpler := next(filter(None, map(attempt, fresh)), None)) is None:
            return breach
        breach = simpler


def _simpler(steps):
    size = len(steps) // 2
    while size:
        yield from (steps[:start] + steps[start + size :] for start in range(0, len(steps) - 1, size))
        size //= 2
    for place, (name, arguments) in enumerate(steps):
        for key, (plainest, *_) in STEPS[name][1].items():
            if arguments[key] != plainest:
                yield (*steps[:place], (name, arguments | {key: plainest}), *steps[place + 1 :])


def search(first_days, seeds, length, promises=(*PROMISES, NO_STEP_FAILS)):
    """Yield, for each of the promises that some life breaks: the life's seed, the breach, and the same shrunk."""
    unbroken = list(promises)
    for seed in seeds:
        for promise, breach in breaches(first_days, random_life(seed, length), unbroken).items():
            if promise in unbroken:
                unbroken.remove(promise)
                yield (
                    seed,
                    breach,
                    shrunk(breach, lambda steps, one=promise: breaches(first_days, steps, [one]).get(one)),
                )
        if not unbroken:
            return
