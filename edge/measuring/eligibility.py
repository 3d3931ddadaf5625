"""Which candidate's number a person can be shown today, or why none's."""

from dataclasses import astuple, dataclass, field, replace
from typing import Any

from edge.clock.clock import Moment
from edge.measuring import holds, learning_due, ledger
from edge.measuring.deciding import RULES
from edge.measuring.learning_due import ROUNDS_TO_TRAIN as ROUNDS_TO_TRAIN
from edge.measuring.methods.interface import MethodStatus, Subject, next_round_is_simulated
from edge.measuring.methods.registry import METHODS
from edge.measuring.showing import BLINDED
from edge.measuring.with_models import WithModels
from edge.methods.advice import BY_WHY
from edge.methods.result import MethodName
from edge.store import pulses, rounds, study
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
    blinded: bool = False
    """The station is in a blinded study, so `told` and `as_json` say nothing that depends on a model."""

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
        """The status that gives the `reason` when no candidate is chosen.

        It is none of the models that the station is trying out by itself, until one has been proven.
        """
        if held := [each for each in self.method_statuses if each.obstacle == holds.HOLD]:
            return held[0]
        once_proven = [each for each in self.method_statuses if each.verdict and each.verdict.proof.once_proven]
        installed = [each for each in self.method_statuses if not each.local]
        return next(iter(once_proven + [each for each in installed if each.obstacle != "no_models"]), installed[-1])

    @property
    def why(self) -> str | None:
        """The true reason why no candidate is chosen.

        Where nothing that is installed applies to the person, it is that of the station's own most advanced candidate.
        """
        if self.chosen or self.blocked.obstacle not in ("no_models", "medication"):
            return None if self.chosen else self.blocked.why
        own = {each.why for each in self.method_statuses if each.local and each.candidate}
        return next((rule.why for rule in reversed(RULES) if rule.why in own), self.blocked.why)

    @property
    def pretested(self) -> MethodStatus:
        return self.of(next(name for name, method in METHODS.items() if method.has_pretest))

    @property
    def personal(self) -> MethodStatus:
        return self.of(next(name for name, method in METHODS.items() if method.is_personal))

    @property
    def told(self) -> tuple[str | None, str | None]:
        """The `reason` and the `why` that the site is given."""
        if self.blinded:
            return BLINDED, BLINDED
        return None if self.chosen else self.blocked.obstacle, self.why

    def as_json(self) -> dict[str, Any]:
        reason, why = self.told
        unknown = {"state": BLINDED, "message": None, "time": None, "next_at": ROUNDS_TO_TRAIN}
        return {
            "method": self.chosen and self.chosen.method,
            "reason": reason,
            "why": why,
            "advice": why and BY_WHY[why],
            **{name: (MethodStatus(name, BLINDED) if self.blinded else self.of(name)).as_json() for name in METHODS},
            "methods": list(METHODS),
            "training_rounds": self.training_rounds,
            "training_rounds_needed": ROUNDS_TO_TRAIN,
            "learning": unknown if self.blinded else self.learning,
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
    unsettled = any(each.unsettled for each in method_statuses)  # Settling one can put the person on hold.
    with station.database.reading() as connection:
        blinded = study.is_blinded(connection)
        judged = tuple(_with_records(connection, subject, each, unsettled, blinded) for each in method_statuses)
    return Eligibility(
        judged, training_rounds(station, person, simulated), learning_due.status(station, person, simulated), blinded
    )


def training_rounds(station: WithModels, person: Person, simulated: bool) -> int:
    """Days with a clear round and a fasting finger prick."""
    with station.database.reading() as connection:
        return rounds.count_for_training(connection, person.id, simulated)


def _with_records(
    connection: Connection, subject: Subject, method_status: MethodStatus, unsettled: bool, blinded: bool
) -> MethodStatus:
    """Add what the ledger, the register and the settings say to the method's own facts."""
    if method_status.candidate is None:
        return method_status
    personal = METHODS[method_status.method].is_personal and not method_status.local
    on_trial = method_status.active_calibration.identity if personal and method_status.active_calibration else None
    account = LedgerKey(method_status.candidate, subject.simulated)
    verdict = ledger.verdict(connection, account, subject.now, subject.person.id, on_trial)
    facts = replace(
        method_status.facts,
        research=subject.station.settings.research,
        date_certain=subject.now.certain,
        unsettled=unsettled,
        blinded=blinded,
        on_hold=holds.on_hold(connection, subject.person.id, *astuple(account)),
        upgrading=bool(pulses.backlog(connection, 1)),
        catching_up=verdict.catching_up,
        proven=verdict.proof.proven,
        not_useful=verdict.proof.not_useful,
        setback=verdict.proof.setback,
        range_factor=verdict.factor,
        on_trial=verdict.on_trial,
        stopped=verdict.stopped,
    )
    return replace(method_status, verdict=verdict).given(facts)
