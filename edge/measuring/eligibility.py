"""Which candidate's number a person can be shown today, or why none's."""

from dataclasses import astuple, dataclass, field, replace
from typing import Any

from edge.clock.clock import Moment
from edge.measuring import holds, learning_due, ledger
from edge.measuring.learning_due import ROUNDS_TO_TRAIN as ROUNDS_TO_TRAIN
from edge.measuring.methods.interface import Exemption, MethodStatus, Subject, next_round_is_simulated
from edge.measuring.methods.registry import METHODS
from edge.measuring.with_models import WithModels
from edge.methods import screening
from edge.methods.advice import BY_OBSTACLE
from edge.methods.result import MethodName
from edge.store import rounds
from edge.store.database import Connection
from edge.store.ledger import LedgerKey
from edge.store.people import Person


@dataclass(frozen=True)
class Eligibility:
    """Every candidate's status for one person. Each method's is also an attribute, under the method's name."""

    method_statuses: tuple[MethodStatus, ...]
    training_rounds: int
    learning: dict[str, Any] = field(default_factory=dict)
    """How the training of their personal networks stands."""

    def __getattr__(self, name: Any) -> MethodStatus:
        if name not in METHODS:
            raise AttributeError(name)
        return self.of(name)

    def of(self, method: MethodName) -> MethodStatus:
        """That of the method's candidate which is nearest to being shown."""
        return min(
            (each for each in self.method_statuses if each.method == method),
            key=lambda each: (each.obstacle is not None, not each.calibrated, each.obstacle == "no_models"),
        )

    @property
    def showable(self) -> list[MethodStatus]:
        """Best first: the proven ones by the width of their range, or else the first that is exempt."""
        free = [each for each in self.method_statuses if each.obstacle is None]
        proven = [each for each in free if not each.exemption]
        return sorted(proven, key=lambda each: (each.verdict and each.verdict.factor) or 0) or free[:1]

    @property
    def chosen(self) -> MethodStatus | None:
        return next(iter(self.showable), None)

    @property
    def blocked(self) -> MethodStatus:
        """The status whose obstacle best explains why no candidate is chosen.

        What the station is trying out by itself explains nothing until it has once been proven.
        """
        if held := [each for each in self.method_statuses if each.obstacle == holds.HOLD]:
            return held[0]
        once_proven = [each for each in self.method_statuses if each.verdict and each.verdict.proof.once_proven]
        installed = [each for each in self.method_statuses if not each.local]
        return next(iter(once_proven + [each for each in installed if each.obstacle != "no_models"]), installed[-1])

    @property
    def pretested(self) -> MethodStatus:
        return self.of(next(name for name, method in METHODS.items() if method.has_pretest))

    @property
    def personal(self) -> MethodStatus:
        return self.of(next(name for name, method in METHODS.items() if method.is_personal))

    def as_json(self) -> dict[str, Any]:
        reason = None if self.chosen else self.blocked.obstacle
        return {
            "method": self.chosen and self.chosen.method,
            "reason": reason,
            "advice": reason and BY_OBSTACLE[reason],
            **{name: self.of(name).as_json() for name in METHODS},
            "methods": list(METHODS),
            "training_rounds": self.training_rounds,
            "training_rounds_needed": ROUNDS_TO_TRAIN,
            "learning": self.learning,
        }


def eligibility_of(
    station: WithModels,
    person: Person,
    simulated: bool | None = None,
    now: Moment | None = None,
    broken: frozenset[str] = frozenset(),
) -> Eligibility:
    """Work out what a person can be shown today. It only reads, and runs no models.

    `simulated` is whether the next round will be. Left out, it is taken to be like the person's last one. `broken` is
    what `settle` has just returned, if it was called.
    """
    simulated = next_round_is_simulated(station, person) if simulated is None else simulated
    subject = Subject(station, person, simulated, now or station.now(), broken)
    method_statuses = [each for method in METHODS.values() for each in method.method_statuses(subject)]
    if any(each.unsettled for each in method_statuses):  # Settling one candidate can put the person on hold for all.
        method_statuses = [replace(each, obstacle=each.obstacle or "skill") for each in method_statuses]
    with station.database.reading() as connection:
        judged = tuple(_with_proof(connection, subject, each) for each in method_statuses)
    return Eligibility(
        judged, training_rounds(station, person, simulated), learning_due.status(station, person, simulated)
    )


def training_rounds(station: WithModels, person: Person, simulated: bool) -> int:
    """Days with a clear round and a fasting finger prick."""
    with station.database.reading() as connection:
        return rounds.count_for_training(connection, person.id, simulated)


def _with_proof(connection: Connection, subject: Subject, method_status: MethodStatus) -> MethodStatus:
    """Add what the ledger says. This is the one place where a candidate is let through."""
    if method_status.candidate is None:
        return method_status
    personal = METHODS[method_status.method].is_personal and not method_status.local
    on_trial = method_status.active_calibration.identity if personal and method_status.active_calibration else None
    account = LedgerKey(method_status.candidate, subject.simulated)
    verdict = ledger.verdict(connection, account, subject.now, subject.person.id, on_trial)
    missing = verdict.obstacle or (None if subject.now.certain else "clock")
    exemption = _exemption(subject, method_status)
    if exemption == "research" and not missing:
        exemption = None
    if exemption:
        missing = None
    if verdict.stopped and exemption != "demo":
        missing = missing or "suspended"
    if not (method_status.obstacle or missing) and holds.on_hold(connection, subject.person.id, *astuple(account)):
        missing = holds.HOLD
    return replace(method_status, obstacle=method_status.obstacle or missing, verdict=verdict, exemption=exemption)


def _exemption(subject: Subject, method_status: MethodStatus) -> Exemption | None:
    terms = None if method_status.local or method_status.bundle is None else method_status.bundle.description
    if terms and terms.demo and subject.simulated and screening.skill(terms.skill).passed:
        return "demo"
    return "research" if subject.station.settings.research else None
