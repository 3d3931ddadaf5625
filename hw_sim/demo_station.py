"""A station with simulated people in it, for `serve --demo`."""

from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from threading import Lock
from typing import Any

from afe4490.source import Source
from edge.errors import InputError
from edge.measuring import measuring
from edge.register import enrolment
from edge.station import upkeep
from edge.station.station import Station
from edge.store import marks, people, readings, rounds
from edge.store.people import Medication
from hw_sim.cohort import Cohort, SimulatedPerson, SimulatedVisit
from hw_sim.demo import IMPLICIT_BUNDLE, NEWCOMER, PERSONAL_BUNDLE, REGULAR, TRAINED_ROUNDS, finger_at
from hw_sim.demo_village import STORIES, Village
from hw_sim.faults import Fault
from hw_sim.sensor import open_simulated

_OPERATOR = "demo"
_CAST: dict[str, tuple[SimulatedPerson, str, Medication, str]] = {
    REGULAR.id: (REGULAR, "Demo A", "oral", "has models of their own"),
    NEWCOMER.id: (NEWCOMER, "Demo B", "none", "has done a pretest"),
    "sim-003": (Cohort().person(3), "Demo C", "none", "is new, and needs a finger prick"),
}
_VILLAGER = {
    "number": ("village-02", "gets numbers once the site model is proven"),
    "stop": ("hamlet-02", "has a pulse that says nothing of glucose"),
}
"""The one of each story's people who has a card at the kiosk."""
_MOST_TRIES = 8
_VISITS = 100


class DemoStation:
    """The station of `serve --demo`.

    Each round is a person's next simulated visit. Whoever else is enrolled gets a simulated body too.
    """

    def __init__(self, station: Station, speed: float) -> None:
        self._sensor = open_simulated(speed=speed)
        self._bodies = {person_id: body for person_id, (body, *_) in _CAST.items()}
        self._visits = Counter({REGULAR.id: TRAINED_ROUNDS})
        self._prick: dict[str, Any] | None = None
        self._station, self._village, self._one_day = station, Village(station), Lock()
        self._serving = False
        self._codes = self._fill(station)
        self._serving = True

    def open_sensor(self) -> Source:
        return self._sensor

    def before_round(self, person_id: str) -> None:
        visit = self._next_visit(person_id)
        self._prick = {"person": person_id, "glucose_mgdl": visit.references_mgdl[0]}
        self._sensor.insert_finger(finger_at(visit))

    def act(self, action: str) -> None:
        sensor = self._sensor
        actions: dict[str, Callable[[], object]] = {
            "pull-finger": sensor.pull_finger,
            "insert-finger": sensor.insert_finger,
            "shake": lambda: sensor.inject(Fault("motion", size=8)),
            "hold-still": lambda: sensor.mend("motion"),
            "unplug": sensor.unplug,
            "plug-in": sensor.plug_in,
            "next-day": self._next_day,
            "story-number": lambda: self._choose("number"),
            "story-stop": lambda: self._choose("stop"),
        }
        actions[action]()

    def describe(self) -> dict[str, Any]:
        cast = [
            {"id": person_id, "name": name, "code": self._codes[person_id], "note": note}
            for person_id, (_, name, _, note) in _CAST.items()
        ]
        cast += [
            {"id": person_id, "name": "Villager 2", "code": self._codes[person_id], "note": note}
            for person_id, note in _VILLAGER.values()
            if person_id in self._codes
        ]
        village = self._village
        return {"people": cast, "finger_prick": self._prick, "story": village.story, "days": village.days_played()}

    def _choose(self, story: str) -> None:
        with self._one_day:
            self._village.choose(story)

    def _next_day(self) -> None:
        with self._one_day:
            self._village.next_day(_OPERATOR)
            assert self._village.story
            if (person_id := _VILLAGER[self._village.story][0]) not in self._codes:
                self._codes[person_id] = enrolment.replace_code(self._station, person_id)

    def _next_visit(self, person_id: str) -> SimulatedVisit:
        if body := next((bodies[person_id] for bodies in STORIES.values() if person_id in bodies), None):
            number = self._village.visits_so_far(person_id) + 1
        else:
            body = self._bodies.setdefault(person_id, Cohort().person(len(self._bodies) + 1))
            self._visits[person_id] += 1
            number = (self._visits[person_id] - 1) % _VISITS + 1
        with self._station.database.reading() as connection:
            pricked = readings.of_day(connection, person_id, self._station.now().time.date())
        if pricked and pricked[-1].glucose_mgdl and self._serving:  # Their glucose is what today's finger prick said.
            return body.visit_at(pricked[-1].glucose_mgdl, number)
        return body.visits(number)[-1]

    def _fill(self, station: Station) -> dict[str, str]:
        """Everything goes through the station's own functions. A folder that was filled before keeps its records."""
        with station.database.reading() as connection:
            present = {person.id for person in people.search(connection)}
            dated = marks.last(connection) is not None
            real = not all(each.simulated for each in rounds.in_order(connection, None))
        if real or (not present & set(_CAST) and (present or station.bundle_store.installed())):
            raise InputError("station_not_empty", f"{station.data} is not a demo's folder; name a new one with --data.")
        with nullcontext() if present or dated else self._village.yesterday():
            return self._enrol(station, present)

    def _enrol(self, station: Station, present: set[str]) -> dict[str, str]:
        if not (now := station.now()).certain:
            upkeep.confirm_date(station, now.time.date(), now.time.time(), _OPERATOR, sure=True)
        if not present:
            station.bundle_store.install(IMPLICIT_BUNDLE)
            station.bundle_store.install(PERSONAL_BUNDLE)
        codes = {}
        for person_id, (_, name, medication, _) in _CAST.items():
            if person_id in present:
                codes[person_id] = enrolment.replace_code(station, person_id)
                continue
            codes[person_id] = enrolment.enrol(station, person_id, medication, name)[1]
            if person_id in (REGULAR.id, NEWCOMER.id) and not station.settings.register_only:
                self._calibrate(station, person_id)
        return codes

    def _calibrate(self, station: Station, person_id: str) -> None:
        """Calibrate a demo person.

        The personal bundle was trained long ago, so it too needs a finger prick that it agrees with.
        """
        for _ in range(_MOST_TRIES):
            visit = self._next_visit(person_id)
            entry = measuring.calibrate(station, person_id, visit.round(), visit.references_mgdl[0], _OPERATOR)
            if entry.result and entry.result.status == "calibrated":
                return
