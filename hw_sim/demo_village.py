"""The story of `serve --demo`: twelve simulated people come every day, and the station's evidence grows."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from edge.clock.clock import Clock
from edge.clock.system_clock import SystemClock
from edge.measuring import measuring
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from edge.station.station import Station
from edge.store import people, rounds
from hw_sim.cohort import Cohort, SimulatedPerson

_COHORT = Cohort(seed=3, correlation=0.9)
VILLAGERS: dict[str, SimulatedPerson] = {f"village-{number:02}": _COHORT.person(number) for number in range(1, 13)}


class _AheadClock(SystemClock):
    """Another clock, some whole days on."""

    def __init__(self, actual: SystemClock) -> None:
        self._actual, self.ahead = actual, timedelta()

    def boot(self) -> str:
        return self._actual.boot()

    def synchronized(self) -> bool:
        return self._actual.synchronized()

    def now(self) -> datetime:
        return self._actual.now() + self.ahead

    def uptime_s(self) -> float:
        return self._actual.uptime_s() + self.ahead.total_seconds()


class Village:
    """Simulated people who visit the demo station day after day.

    It takes over the station's clock. In a folder where days were played before, it goes on from the last.
    """

    def __init__(self, station: Station) -> None:
        self._station, self._clock = station, _AheadClock(station.clock.system)
        with station.database.reading() as connection:
            for newest in rounds.newest(connection, None, 1):
                self._clock.ahead = max(newest.day - self._clock.now().date(), timedelta())
        station.clock = Clock(self._clock, station.settings.battery_clock, station.settings.time_zone)

    @contextmanager
    def yesterday(self) -> Iterator[None]:
        """Set the clock to yesterday, so that a new folder's finger pricks do not hold back today's estimates."""
        self._clock.ahead -= timedelta(1)
        try:
            yield
        finally:
            self._clock.ahead += timedelta(1)

    def visits_so_far(self, person_id: str) -> int:
        with self._station.database.reading() as connection:
            return len(rounds.newest(connection, person_id, -1))

    def next_day(self, operator: str) -> None:
        """Move the clock on a day, on which everyone is measured and then has a finger prick."""
        station = self._station
        self._clock.ahead += timedelta(1)
        for number, (person_id, body) in enumerate(VILLAGERS.items(), 1):
            with station.database.reading() as connection:
                enrolled = people.find(connection, person_id)
            if not enrolled:  # On medication, so that the shared demo models give them no number.
                enrolment.enrol(station, person_id, "oral", f"Villager {number}")
            visit = body.visits(self.visits_so_far(person_id) + 1)[-1]
            entry = measuring.measure(station, person_id, visit.round(), prick_follows=True)
            enter_prick(station, entry.round.uuid, visit.references_mgdl[0], operator)
