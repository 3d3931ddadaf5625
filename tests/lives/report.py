"""Lives random lives, and prints a short example for each promise that they break. It exits with 1 if there is one.

`python -m tests.lives.report` runs today's code, and `make test-life-on` an earlier release's.
"""

import argparse
import sys

from tests.lives.promises import PROMISES
from tests.lives.searching import NO_STEP_FAILS, search
from tests.lives.sites import first_days


def main():
    everything, parser = [*PROMISES, NO_STEP_FAILS], argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=everything, metavar="PROMISE", help="may be repeated")
    parser.add_argument("--lives", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=25)
    given = parser.parse_args()
    promises, seeds = given.only or everything, range(given.first_seed, given.first_seed + given.lives)
    broken = 0
    with first_days() as begun:
        for seed, breach, short in search(begun, seeds, given.steps, promises):
            print(f"Life {seed}, step {len(breach.steps)}, shrunk to {len(short.steps)}. {short}\n", flush=True)
            broken += 1
    print(f"Promises broken: {broken} of {len(promises)}.")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main())
