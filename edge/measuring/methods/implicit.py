"""Implicit HbA1c on a station: one bundle for everyone who takes no medication, and a pretest for each of them."""

from datetime import date

from edge.measuring.calibrations import ActiveCalibration, implicit_calibration, models_hash, recordings_of
from edge.measuring.deciding import RuleFacts
from edge.measuring.ledger import IMPORTED
from edge.measuring.methods.bundled import BundledMethod
from edge.measuring.methods.interface import MethodStatus, Subject
from edge.measuring.with_models import WithModels
from edge.messages import Message
from edge.methods import screening
from edge.methods.result import Result
from edge.models.bundle import Bundle
from edge.models.bundle_store import BundleStore
from edge.models.terms import IMPLICIT
from edge.store import rounds, unsettled
from edge.store.results import StoredResult
from edge.store.rounds import StoredRound


class Implicit(BundledMethod):
    name = IMPLICIT
    title = "Implicit HbA1c"
    page_name = "Shared models"
    source = "Chu et al. 2023"
    needs = Message("method.implicit_needs")
    has_pretest = True

    def method_statuses(self, subject: Subject) -> list[MethodStatus]:
        if subject.person.medication != "none":
            return [MethodStatus(self.name, None).given(RuleFacts(medication_excluded=True))]
        return [self.method_status(subject)]

    def find(self, bundle_store: BundleStore, subject: Subject) -> Bundle | None:
        return bundle_store.implicit()

    def active_calibration(self, subject: Subject, bundle: Bundle) -> ActiveCalibration | None:
        return implicit_calibration(subject.station, subject.person.id, bundle, subject.simulated)

    def people_to_settle(self, station: WithModels) -> list[str]:
        if (bundle := station.bundle_store.implicit()) is None:
            return []
        station.bundle_store.keys.check(bundle)
        terms = bundle.description
        with station.database.reading() as connection:
            return unsettled.with_pretests(
                connection, bundle.sha256, terms.limits.valid_days, not screening.skill(terms.skill).passed
            )

    def imported_candidate(self, bundle: Bundle) -> str:
        """Other models are another candidate, and the same ones stay the same however often they are installed."""
        return f"{IMPORTED}{self.name}:{models_hash(bundle)[:12]}"

    def again(self, station: WithModels, stored: StoredRound, old: StoredResult) -> Result:
        basis, recordings = old.basis, recordings_of(station, stored)
        day, reference_mgdl = date.fromisoformat(basis.day), basis.reference_mgdl or 0
        with station.engine(station.bundle_store.open(old.result.bundle_sha256 or ""), basis.research) as engine:
            if basis.pretest_round is None:
                return engine.calibrate(stored.person, recordings, day, reference_mgdl).result
            with station.database.reading() as connection:
                pretest = rounds.get(connection, basis.pretest_round)
            calibration = engine.calibrate(stored.person, recordings_of(station, pretest), pretest.day, reference_mgdl)
            return engine.measure(stored.person, recordings, day, calibration)
