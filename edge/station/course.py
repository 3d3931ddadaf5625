"""Which method a person can be measured by today, or why by none."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from edge.errors import GlucoedgeError, RefusedError
from edge.methods import screening
from edge.methods.advice import BY_OBSTACLE
from edge.models.bundle import Bundle
from edge.models.terms import Method
from edge.station import clock
from edge.station.calibrations import Footing, agrees, implicit_footing, personal_footing
from edge.station.clock import Moment
from edge.station.station import Station
from edge.store import rounds
from edge.store.people import Person

ROUNDS_TO_TRAIN = 12

_log = logging.getLogger("glucoedge")


@dataclass(frozen=True)
class Standing:
    """How one method stands for one person."""

    method: Method
    obstacle: str | None
    """A key of BY_OBSTACLE. None when the method can be used."""
    bundle: Bundle | None = None
    """Set when the station may run it on this person, whether or not they are calibrated."""
    footing: Footing | None = None
    day: date | None = None
    """The day to which the footing's age is counted."""

    def as_json(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"obstacle": self.obstacle, "since": None, "days_left": None, "agreements": []}
        if (footing := self.footing) and self.day:
            days_left = footing.bundle.description.limits.valid_days - (self.day - footing.since).days
            facts |= {
                "since": footing.since.isoformat(),
                "days_left": None if self.obstacle else days_left,
                "agreements": [agrees(each.estimate_mgdl, each.reference_mgdl) for each in footing.comparisons],
            }
        return facts


@dataclass(frozen=True)
class Course:
    deduction: Standing
    implicit: Standing
    training_rounds: int

    @property
    def chosen(self) -> Standing | None:
        return next((each for each in (self.deduction, self.implicit) if each.obstacle is None), None)

    @property
    def blocked(self) -> Standing:
        """With none chosen, the method whose obstacle best explains that."""
        return self.implicit if self.deduction.obstacle == "no_models" else self.deduction

    def as_json(self) -> dict[str, Any]:
        reason = None if self.chosen else self.blocked.obstacle
        return {
            "method": self.chosen and self.chosen.method,
            "reason": reason,
            "advice": reason and BY_OBSTACLE[reason],
            "deduction": self.deduction.as_json(),
            "implicit": self.implicit.as_json(),
            "training_rounds": self.training_rounds,
            "training_rounds_needed": ROUNDS_TO_TRAIN,
        }


def course_of(station: Station, person: Person, simulated: bool | None = None, now: Moment | None = None) -> Course:
    """`simulated` is whether the next round will be. Left out, it is taken to be like the person's last one."""
    now = now or station.now()
    if simulated is None:
        with station.database.reading() as connection:
            simulated = any(each.simulated for each in rounds.newest(connection, person.id, 1))

    def standing(
        method: Method, find: Callable[[], Bundle | None], footing_of: Callable[..., Footing | None]
    ) -> Standing:
        try:
            if (bundle := find()) is None:
                return Standing(method, "no_models")
            station.shelf.keys.check(bundle)
            if obstacle := _obstacle(station, bundle, simulated):
                return Standing(method, obstacle)
            footing = footing_of(station, person.id, bundle, simulated)
        except GlucoedgeError as error:
            if not is_bundle_fault(error):
                raise
            return Standing(method, "bundle_unusable")
        return _in_time(station, method, footing, now) if footing else Standing(method, "pretest", bundle)

    implicit = Standing("implicit", "medication")
    if person.medication == "none":
        implicit = standing("implicit", station.shelf.implicit, implicit_footing)
    deduction = standing("deduction", lambda: station.shelf.personal(person.id), personal_footing)
    return Course(deduction, implicit, training_rounds(station, person, simulated))


def training_rounds(station: Station, person: Person, simulated: bool) -> int:
    """Days with a clear round and a fasting finger prick."""
    with station.database.reading() as connection:
        return rounds.count_for_training(connection, person.id, simulated)


def is_bundle_fault(error: GlucoedgeError) -> bool:
    """A bundle that cannot be used is logged, and must not keep the round from being recorded."""
    found = isinstance(error, RefusedError) or error.code in ("bundle_missing", "bad_index", "bad_key")
    if found:
        _log.error("An installed bundle cannot be used: %s", error.code)
    return found


def _obstacle(station: Station, bundle: Bundle, simulated: bool) -> str | None:
    terms, settings = bundle.description, station.settings
    obstacles = {
        "bundle_unusable": bool(bundle.lacks()),
        "demo_bundle": terms.demo and not (simulated or settings.allow_demo),
        "validation": terms.history is not None and not screening.validation(terms.history, terms.limits).passed,
        "skill": not (screening.skill(terms.skill).passed or settings.research),
    }
    return next((name for name, present in obstacles.items() if present), None)


def _in_time(station: Station, method: Method, footing: Footing, now: Moment) -> Standing:
    limits = footing.bundle.description.limits
    with station.database.reading() as connection:
        day = clock.day_for_age(connection, now, footing.since_mark)
        age_days = (day - footing.since).days
        obstacles = {
            "suspended": footing.suspended,
            "age": age_days > limits.valid_days,
            "clock": not clock.can_tell_age(connection, now, footing.since_mark),
        }
    obstacle = next((name for name, present in obstacles.items() if present), None)
    if obstacle is None and now.time.date() < footing.since:
        obstacle = "age"
    return Standing(method, obstacle, footing.bundle, footing, day)
