"""Deduction Learning on a station: a person's own bundle, brought from elsewhere or learned here."""

from datetime import date

import numpy as np

from edge.measuring.calibrations import ActiveCalibration, personal_calibration, recordings_of
from edge.measuring.ledger import IMPORTED
from edge.measuring.methods.bundled import BundledMethod, open_bundle_of
from edge.measuring.methods.interface import MethodStatus, Subject
from edge.measuring.pulse_history import RoundPulse
from edge.measuring.with_models import WithModels
from edge.messages import Message
from edge.methods.own_pulse import for_simulated_people
from edge.methods.pulse_summary import summarize
from edge.methods.result import Result
from edge.methods.screening import Screen
from edge.models.bundle import Bundle
from edge.models.bundle_store import BundleStore
from edge.models.terms import DEDUCTION
from edge.store import learning, unsettled
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound


class Deduction(BundledMethod):
    name = DEDUCTION
    title = "Deduction Learning"
    page_name = "Personal models"
    source = "Lu et al. 2022"
    needs = Message("method.deduction_needs")
    is_personal = True

    def method_statuses(self, subject: Subject) -> list[MethodStatus]:
        return [self.method_status(subject), self.method_status(subject, local=True)]

    def find(self, bundle_store: BundleStore, subject: Subject) -> Bundle | None:
        if bundle_store is subject.station.learned:
            with subject.station.database.reading() as connection:
                last = learning.get(connection, subject.person.id)
                if last is None or last.simulated != subject.simulated or learning.outdated(connection, last):
                    return None
        return bundle_store.personal(subject.person.id)

    def active_calibration(self, subject: Subject, bundle: Bundle) -> ActiveCalibration:
        return personal_calibration(subject.station, subject.person.id, bundle, subject.simulated)

    def people_to_settle(self, station: WithModels) -> list[str]:
        """Bundles from elsewhere are installed one by one, so there are few enough to look at each."""
        imported, learned = (
            {each.person: each.sha256 for each in bundle_store.installed() if each.person and each.state == "in_use"}
            for bundle_store in (station.bundle_store, station.learned)
        )
        with station.database.reading() as connection:
            return [*imported, *unsettled.with_learned_bundles(connection, learned)]

    def imported_candidate(self, bundle: Bundle) -> str:
        """One for everyone's, since one person gives too few finger pricks."""
        return f"{IMPORTED}{self.name}"

    def own_pulse(self, method_status: MethodStatus, pulse: RoundPulse) -> Screen | None:
        """Screen the pulse against the person's own.

        Of a bundle from elsewhere only the anchor is known, so the station's rounds count if they are like it.
        """
        assert method_status.bundle is not None and method_status.bundle.anchor_vectors is not None  # noqa: PT018  It `runs`.
        simulated = method_status.bundle.description.demo and all(each.simulated for each in pulse.replicates)
        judge = for_simulated_people() if simulated else pulse.judge
        if method_status.local or judge is None:
            return pulse.screen
        seen = [np.mean([summarize(vectors) for vectors in method_status.bundle.anchor_vectors], axis=0)]
        for each in pulse.own:
            if each.likeness != "own" or judge.judge(each.summary, np.array(seen)).passed:
                seen.append(each.summary)
        return judge.judge(pulse.summary, np.array(seen))

    def again(self, station: WithModels, stored: StoredRound, old: StoredResult) -> Result:
        day, confirmed_on = date.fromisoformat(old.basis.day), date.fromisoformat(old.basis.confirmed_on or "")
        bundle = open_bundle_of((station.bundle_store, station.learned), old.result)
        with station.engine(bundle, old.basis.research) as engine:
            return engine.measure(stored.person, recordings_of(station, stored), day, confirmed_on=confirmed_on)
