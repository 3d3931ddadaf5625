"""The two stories of `serve --demo`: simulated people come every day, until the station's evidence gives an answer.

In `number`, twelve people's pulse follows their glucose. In `stop`, thirty people's does not. The station is told
nothing of which it is.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from edge.clock.clock import Clock
from edge.clock.system_clock import SystemClock
from edge.errors import InputError
from edge.measuring import measuring
from edge.measuring.pricks import enter_prick
from edge.register import enrolment
from edge.station.operations.rounds import refuse_if_register_only
from edge.station.station import Station
from edge.store import people, rounds
from hw_sim.cohort import Cohort, SimulatedPerson

_LINKED, _UNLINKED = Cohort(seed=3, correlation=0.9), Cohort(seed=3, correlation=0)
VILLAGERS: dict[str, SimulatedPerson] = {f"village-{number:02}": _LINKED.person(number) for number in range(1, 13)}
STORIES = {"number": VILLAGERS, "stop": {f"hamlet-{number:02}": _UNLINKED.person(number) for number in range(1, 31)}}
"""Each story's people, by their IDs."""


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

    It takes over the station's clock. In a folder where days were played before, it goes on from the last, in the
    same story.
    """

    def __init__(self, station: Station) -> None:
        self._station, self._clock = station, _AheadClock(station.clock.system)
        with station.database.reading() as connection:
            for newest in rounds.newest(connection, None, 1):
                self._clock.ahead = max(newest.day - self._clock.now().date(), timedelta())
            begun = [name for name, bodies in STORIES.items() if people.find(connection, min(bodies))]
        self.story = begun[0] if begun else None
        station.clock = Clock(self._clock, station.settings.battery_clock, station.settings.time_zone)

    @contextmanager
    def yesterday(self) -> Iterator[None]:
        """Set the clock to yesterday, so that a new folder's finger pricks do not hold back today's estimates."""
        self._clock.ahead -= timedelta(1)
        try:
            yield
        finally:
            self._clock.ahead += timedelta(1)

    def choose(self, story: str) -> None:
        """One station's evidence is of one site, so the story stays once a day of it has been played."""
        if story != self.story and self.days_played():
            raise InputError("story_begun", "This demo has begun its other story; start it again in a new folder.")
        self.story = story

    def days_played(self) -> int:
        return self.visits_so_far(max(STORIES[self.story])) if self.story else 0

    def visits_so_far(self, person_id: str) -> int:
        with self._station.database.reading() as connection:
            return len(rounds.newest(connection, person_id, -1))

    def next_day(self, operator: str) -> None:
        """Move the clock on a day, on which everyone is measured and then has a finger prick."""
        station = self._station
        refuse_if_register_only(station)
        self.story = self.story or "number"
        self._clock.ahead += timedelta(1)
        for number, (person_id, body) in enumerate(STORIES[self.story].items(), 1):
            with station.database.reading() as connection:
                enrolled = people.find(connection, person_id)
            if not enrolled:  # On medication, so that the shared demo models give them no number.
                enrolment.enrol(station, person_id, "oral", f"Villager {number}")
            visit = body.visits(self.visits_so_far(person_id) + 1)[-1]
            entry = measuring.measure(station, person_id, visit.round(), prick_follows=True)
            enter_prick(station, entry.round.uuid, visit.references_mgdl[0], operator)
