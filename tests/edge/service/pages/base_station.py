"""`serve` on an empty station with no time source, where importing any extra fails. Its people's link ends one day."""

import sys
from collections import Counter
from itertools import count
from types import SimpleNamespace

for extra in ("distributed", "h5py", "keras", "matplotlib", "pandas", "sklearn", "tensorflow"):
    sys.modules[extra] = None

from edge.cli.main import main  # noqa: E402
from edge.clock import system_clock  # noqa: E402
from edge.measuring import estimating  # noqa: E402
from hw_sim import demo_station  # noqa: E402
from hw_sim.cohort import Cohort  # noqa: E402


class EmptyStation(demo_station.DemoStation):
    cohort, visits = Cohort(seed=21, correlation=0.97, link_ends_at=10), Counter()

    def describe(self):
        return {"people": [], "finger_prick": self._prick}

    def _fill(self, station):
        return {}

    def _next_visit(self, person_id):
        self.visits[person_id] += 1
        return self.cohort.person(int(person_id)).visits(self.visits[person_id])[-1]


draws = count(1)  # Every fifth round is a check, so that chance cannot hide all of one person's numbers.
estimating.secrets = SimpleNamespace(randbelow=lambda limit: next(draws) % limit)
system_clock.has_time_source = lambda: False
demo_station.DemoStation = EmptyStation
main()
