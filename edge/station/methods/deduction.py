"""Deduction Learning on a station: a person's own bundle, brought from elsewhere or learned here."""

from datetime import date

import numpy as np

from edge.methods.own_pulse import for_simulated_people
from edge.methods.pulse_summary import summarize
from edge.methods.result import Result
from edge.methods.screening import Screen
from edge.models.bundle import Bundle
from edge.models.shelf import Shelf
from edge.models.terms import DEDUCTION
from edge.station.calibrations import Footing, personal_footing, recordings_of
from edge.station.ledger import IMPORTED
from edge.station.methods.bundled import BundledMethod, open_bundle_of
from edge.station.methods.interface import Standing, Subject
from edge.station.pulse_history import RoundPulse
from edge.station.station import Station
from edge.store import learning
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound


class Deduction(BundledMethod):
    name = DEDUCTION
    title = "Deduction Learning"
    source = "Lu et al. 2022"
    needs = "Personal models are trained, then tested, once a person has 12 days with a round and a finger prick."
    is_personal = True

    def standings(self, subject: Subject) -> list[Standing]:
        return [self.standing(subject), self.standing(subject, local=True)]

    def find(self, shelf: Shelf, subject: Subject) -> Bundle | None:
        if shelf is subject.station.learned:
            with subject.station.database.reading() as connection:
                last = learning.get(connection, subject.person.id)
                if last is None or last.simulated != subject.simulated or learning.outdated(connection, last):
                    return None
        return shelf.personal(subject.person.id)

    def footing(self, subject: Subject, bundle: Bundle) -> Footing:
        return personal_footing(subject.station, subject.person.id, bundle, subject.simulated)

    def imported_candidate(self, bundle: Bundle) -> str:
        """One for everyone's, since one person gives too few finger pricks."""
        return f"{IMPORTED}{self.name}"

    def own_pulse(self, standing: Standing, pulse: RoundPulse) -> Screen | None:
        """Of a bundle from elsewhere only the anchor is known, so the station's rounds count if they are like it."""
        assert standing.bundle is not None and standing.bundle.anchor_vectors is not None  # noqa: PT018  It `runs`.
        simulated = standing.bundle.description.demo and all(each.simulated for each in pulse.replicates)
        judge = for_simulated_people() if simulated else pulse.judge
        if standing.local or judge is None:
            return pulse.screen
        seen = [np.mean([summarize(vectors) for vectors in standing.bundle.anchor_vectors], axis=0)]
        for each in pulse.own:
            if each.likeness != "own" or judge.judge(each.summary, np.array(seen)).passed:
                seen.append(each.summary)
        return judge.judge(pulse.summary, np.array(seen))

    def again(self, station: Station, stored: StoredRound, old: StoredResult) -> Result:
        day, confirmed_on = date.fromisoformat(old.basis.day), date.fromisoformat(old.basis.confirmed_on or "")
        bundle = open_bundle_of((station.shelf, station.learned), old.result)
        with station.engine(bundle, old.basis.research) as engine:
            return engine.measure(stored.person, recordings_of(station, stored), day, confirmed_on=confirmed_on)
